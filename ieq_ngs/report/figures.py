"""The paper's fifteen figures, in its panel layout."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .runs import Run, Runs
from .sheet import Sheet
from .style import number


class Picture(NamedTuple):
    caption: str
    draw: Callable[[Runs], Sheet]


def _by_B(runs: Sequence[Run]) -> dict[str, Run]:
    return {f"$B = {number(run.case.model.B)}$": run for run in runs}


def _by_method(runs: Sequence[Run]) -> dict[str, Run]:
    return {f"Method {run.case.method}": run for run in runs}


def _accuracy(time: Sequence[Run], space: Sequence[Run]) -> Sheet:
    sheet = Sheet(1, 2, 3.7)
    (left, right), first = sheet.axes[0], time[0]
    slopes = {1 if run.case.integrator == "bdf1" else 2: run for run in time if run.case.start != "paper"}
    title = f"In time: $P_{first.case.order}$, $h = {number(first.h)}$, $T = {number(first.case.end_time)}$"
    sheet.convergence(left, title, time, "dt", slopes)
    title = rf"In space: $\Delta t = {number(space[0].case.dt)}$, $T = {number(space[0].case.end_time)}$"
    sheet.convergence(right, title, space, "h", {run.case.order + 1: run for run in space})
    return sheet


def _energies(panels: Sequence[tuple[str, dict[str, Run]]], rows: int = 1, shared: bool = True) -> Sheet:
    columns = -(-len(panels) // rows)
    sheet = Sheet(rows, columns, 2.6 * rows + 0.3)
    for ax, (title, runs) in zip(sheet.axes.flat, panels, strict=False):
        if shared:
            ax.sharey(sheet.axes[0, 0])
        sheet.energy(ax, title, runs)
    return sheet


def _energy_and_mass(runs: Sequence[Run]) -> Sheet:
    sheet, named = Sheet(1, 2, 2.9), _by_method(runs) if len(runs) > 1 else {"": runs[0]}
    sheet.energy(sheet.axes[0, 0], "Energy", named)
    sheet.mass(sheet.axes[0, 1], named)
    return sheet


def _series(runs: Sequence[Run], spread: bool = False) -> Sheet:
    """The snapshots of each run in turn, three to a row."""
    fields = [
        (name * (len(runs) > 1), field) for name, run in _by_method(runs).items() for field in run.fields
    ]
    rows = -(-len(fields) // 3)
    sheet = Sheet(rows, 3, rows * (2.25 if spread else 2.1) + 0.3)
    sheet.snapshots(sheet.axes, fields, spread)
    return sheet


def _figure_02(runs: Runs) -> Sheet:
    methods = _by_method(runs("4_2/methods"))
    sheet = Sheet(2, len(methods), 4.6)
    sheet.snapshots(sheet.axes[:1], [(name, run.folder.snapshot(-1)) for name, run in methods.items()])
    for ax, (name, run) in zip(sheet.axes[1], methods.items(), strict=True):
        ax.sharey(sheet.axes[1, 0])
        sheet.energy(ax, name, {"": run})
        if ax is not sheet.axes[1, 0]:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
    return sheet


def _figure_03(runs: Runs) -> Sheet:
    return _energies([(f"BDF1-IEQ-FEM{m}", _by_B(runs("4_3/constant", method=m))) for m in (2, 3)])


def _figure_09(runs: Runs) -> Sheet:
    methods = _by_method(runs("4_6/methods"))
    rows = list(zip(*(run.fields for run in methods.values()), strict=True))
    sheet = Sheet(len(rows), len(methods), 1.75 * len(rows) + 0.3, width=5.9)
    sheet.snapshots(sheet.axes, [pair for row in rows for pair in zip(methods, row, strict=True)])
    return sheet


def _figure_11(runs: Runs) -> Sheet:
    third = [
        (f"{run.scheme}, {B}", {"": run}) for B, run in _by_B(runs("4_7/constant", method=3)[::-1]).items()
    ]
    return _energies([("BDF1-IEQ-FEM2", _by_B(runs("4_7/constant", method=2))), *third], shared=False)


def _figure_12(runs: Runs) -> Sheet:
    panels = []
    for order in 1, 2:
        meshes = [(f"$h = {number(run.h)}$", run) for run in runs("4_7/mesh", order=order)]
        panels += [(f"$P_{order}$, coarse", dict(meshes[:1])), (f"$P_{order}$, refined", dict(meshes[1:]))]
    return _energies(panels, rows=2, shared=False)


def _figure_15(runs: Runs) -> Sheet:
    panels = {"Example 4.8": runs("4_8/methods"), "Example 4.9": runs("4_9/settling")}
    return _energies([(title, _by_method(chosen)) for title, chosen in panels.items()], shared=False)


_SOLID = "The solid is u > 0.002 max|u|: its surface is beige, and its cuts at the walls show u."
FIGURES = {
    "figure_01": Picture(
        "Example 4.1, Cahn-Hilliard: L2 errors against dt and h. In (b) the schemes overlap.",
        lambda runs: _accuracy(runs("4_1/time"), runs("4_1/space")),
    ),
    "figure_02": Picture(
        "Example 4.2: the final solution and the energy of the three BDF1 schemes.", _figure_02
    ),
    "figure_03": Picture("Example 4.3: the effect of B on the energy.", _figure_03),
    "figure_04": Picture(
        "Example 4.3: solutions of BDF2-IEQ-FEM2 and BDF2-IEQ-FEM3.", lambda runs: _series(runs("4_3/bdf2"))
    ),
    "figure_05": Picture(
        "Example 4.3: the energy and mass of the two BDF2 schemes.",
        lambda runs: _energy_and_mass(runs("4_3/bdf2")),
    ),
    "figure_06": Picture(
        f"Example 4.4: solutions of BDF2-IEQ-FEM2. {_SOLID}", lambda runs: _series(runs("4_4/coarsening"))
    ),
    "figure_07": Picture(
        "Example 4.4: the energy and mass.", lambda runs: _energy_and_mass(runs("4_4/coarsening"))
    ),
    "figure_08": Picture(
        "Example 4.5, Allen-Cahn: L2 errors against dt and h. In (b) the schemes overlap.",
        lambda runs: _accuracy(runs("4_5/time"), runs("4_5/space")),
    ),
    "figure_09": Picture("Example 4.6: solutions of the three BDF1 schemes.", _figure_09),
    "figure_10": Picture(
        "Example 4.6: the energy of the three BDF1 schemes.",
        lambda runs: _energies([(run.scheme, {"": run}) for run in runs("4_6/methods")]),
    ),
    "figure_11": Picture(
        "Example 4.7: the effect of B on the energy. The inset enlarges its rise.", _figure_11
    ),
    "figure_12": Picture("Example 4.7: the effect of h on the energy of BDF1-IEQ-FEM2.", _figure_12),
    "figure_13": Picture(
        f"Example 4.8: solutions of BDF2-IEQ-FEM3. {_SOLID} The initial data vanish on the walls. "
        "The later shapes depend on how the mesh breaks their symmetry.",
        lambda runs: _series(runs("4_8/methods", method=3)),
    ),
    "figure_14": Picture(
        "Example 4.9: solutions of CN-IEQ-FEM3. Five contours divide each panel's own range evenly.",
        lambda runs: _series(runs("4_9/settling"), spread=True),
    ),
    "figure_15": Picture("The energies of Examples 4.8 and 4.9.", _figure_15),
}
