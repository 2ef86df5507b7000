"""Every figure and table: the function that makes it, its caption, and the groups of runs that it shows.

The functions are in `drawing/figures.py` and `tables.py`, and get a list of runs for each group, in this
order. They are given by name so that the workflow can be planned without importing matplotlib.
"""

from dataclasses import replace

from ..planning.plan import Item


def _figure(recipe: str, caption: str, *groups: str) -> Item:
    return Item("figure", groups, recipe=recipe, caption=caption)


def _table(
    recipe: str, caption: str, *groups: str, optional: tuple[str, ...] = (), unstable: bool = False
) -> Item:
    return Item("table", groups, optional, recipe, caption, unstable=unstable)


def _timed(table: Item) -> Item:
    return replace(table, timed=table.all_groups)


_SOLID = "The solid is u > 0.002 max|u|: its surface is beige, and its cuts at the walls show u."
FIGURES = {
    "figure_01": _figure(
        "accuracy", "Example 4.1, Cahn-Hilliard: L2 errors against Δt and h.", "4_1/time", "4_1/space"
    ),
    "figure_02": _figure(
        "last_field_and_energy",
        "Example 4.2: the final solution and the energy of the three BDF1 schemes.",
        "4_2/methods",
    ),
    "figure_03": _figure("energy_by_B", "Example 4.3: the effect of B on the energy.", "4_3/constant"),
    "figure_04": _figure(
        "snapshots", "Example 4.3: solutions of BDF2-IEQ-FEM2 and BDF2-IEQ-FEM3.", "4_3/bdf2"
    ),
    "figure_05": _figure(
        "energy_and_mass", "Example 4.3: the energy and mass of the two BDF2 schemes.", "4_3/bdf2"
    ),
    "figure_06": _figure("snapshots", f"Example 4.4: solutions of BDF2-IEQ-FEM2. {_SOLID}", "4_4/coarsening"),
    "figure_07": _figure("energy_and_mass", "Example 4.4: the energy and mass.", "4_4/coarsening"),
    "figure_08": _figure(
        "accuracy", "Example 4.5, Allen-Cahn: L2 errors against Δt and h.", "4_5/time", "4_5/space"
    ),
    "figure_09": _figure(
        "snapshots_side_by_side", "Example 4.6: solutions of the three BDF1 schemes.", "4_6/methods"
    ),
    "figure_10": _figure(
        "energy_of_each", "Example 4.6: the energy of the three BDF1 schemes.", "4_6/methods"
    ),
    "figure_11": _figure(
        "energy_by_B_with_method_3_apart",
        "Example 4.7: the effect of B on the energy. The inset enlarges its rise.",
        "4_7/constant",
    ),
    "figure_12": _figure(
        "energy_by_mesh",
        "Example 4.7: the effect of h on the energy of BDF1-IEQ-FEM2. The coarse mesh is that of Figure 11.",
        "4_7/mesh",
    ),
    "figure_13": _figure(
        "snapshots_of_method_3",
        f"Example 4.8: solutions of BDF2-IEQ-FEM3. {_SOLID} The initial data vanish on the walls.",
        "4_8/methods",
    ),
    "figure_14": _figure(
        "snapshots_with_contours",
        "Example 4.9: solutions of CN-IEQ-FEM3. Five contours divide each panel's own range evenly.",
        "4_9/settling",
    ),
    "figure_15": _figure(
        "energy_by_example", "The energies of Examples 4.8 and 4.9.", "4_8/methods", "4_9/settling"
    ),
}

_COSTS = (
    "the cost of the BDF1 schemes on one thread. Whole runs use our iterative solver, and single steps "
    "factorise their matrix. Ratios are to Method 2, with half the width of their 95% confidence interval. "
    "The paper's seconds come from another machine and an unstated mesh, so compare only the ratios."
)
_IN_TIME = "L2 errors at the end, and observed orders in time."
_IN_SPACE = "L2 errors at the end, and observed orders in space."
_LONG = "L2 errors and observed orders in space at a later time than the paper's, when u has really changed."
_RISES = (
    "every search for a rise of the computed energy, with U projected or interpolated; for BDF2, of the "
    "mean of two projected energies."
)
TABLES = {
    "table_1": _timed(_table("costs", f"Example 4.2: {_COSTS}", "4_2/cost", "4_2/direct")),
    "table_2": _timed(_table("costs", f"Example 4.6: {_COSTS}", "4_6/cost", "4_6/direct")),
    "inverse_costs": _timed(
        _table(
            "inverse_costs",
            "A step of Method 1 with the evaluated inverse of the mass matrix, against one of the augmented "
            "system. The inverse is dense, so the meshes are small. "
            "It is evaluated once, outside the timing.",
            optional=("4_2/inverse", "4_6/inverse"),
        )
    ),
    "errors_4_1_time": _table("errors_in_time", f"Example 4.1: {_IN_TIME}", "4_1/time", "4_1/cn"),
    "errors_4_1_space": _table("errors_in_space", f"Example 4.1: {_IN_SPACE}", "4_1/space"),
    "errors_4_1_long": _table("errors_in_space", f"Example 4.1: {_LONG}", optional=("4_1/long",)),
    "errors_4_5_time": _table("errors_in_time", f"Example 4.5: {_IN_TIME}", "4_5/time"),
    "errors_4_5_space": _table("errors_in_space", f"Example 4.5: {_IN_SPACE}", "4_5/space"),
    "errors_4_5_long": _table("errors_in_space", f"Example 4.5: {_LONG}", optional=("4_5/long",)),
    "rises_4_3": _table(
        "rises",
        f"Example 4.3: {_RISES}",
        *("4_3/constant", "4_3/later", "4_3/coarser", "4_3/interpolated", "4_3/mean"),
        optional=("4_3/projected",),
        unstable=True,
    ),
    "rises_4_7": _table(
        "rises",
        f"Example 4.7: {_RISES}",
        *("4_7/printed", "4_7/constant", "4_7/mesh", "4_7/shorter", "4_7/quadrature", "4_7/mean"),
        optional=("4_7/between",),
    ),
}

_SHOWN = (FIGURES | TABLES).values()
_CLAIMS = Item(
    "claims",
    groups=(
        *dict.fromkeys(group for item in _SHOWN for group in item.groups),
        *("4_2/logarithm", "4_3/laws", "4_6/laws", "4_9/logarithm"),
    ),
    optional=tuple(group for item in _SHOWN for group in item.optional),
    timed=tuple(group for item in _SHOWN for group in item.timed),
)
_MESH_CHECK = _table(
    "mesh_check",
    "How far a finer mesh moves the runs behind the figures. The energy's change is its largest at any time, "
    "as a share of its whole fall. That of u is the largest root mean square at the vertices in any "
    "snapshot, as a share of the range of u.",
    optional=tuple(f"4_{number}/finer" for number in range(1, 10)),
)
ITEMS = FIGURES | TABLES | {"claims": _CLAIMS, "mesh_check": replace(_MESH_CHECK, on_request=True)}
