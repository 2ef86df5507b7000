"""The paper's figures, in its panel layout. A public function gets a list of runs for each group."""

from collections.abc import Sequence

from ...drawing.style import number
from ..runs import Run, grouped
from .sheet import Sheet


def _by_B(runs: Sequence[Run]) -> dict[str, Run]:
    return {f"$B = {number(run.case.model.B)}$": run for run in runs}


def _by_method(runs: Sequence[Run]) -> dict[str, Run]:
    return {f"Method {run.case.method}": run for run in runs}


def _of_method(runs: Sequence[Run], method: int) -> list[Run]:
    return [run for run in runs if run.case.method == method]


def accuracy(time: Sequence[Run], space: Sequence[Run]) -> Sheet:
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


def energy_and_mass(runs: Sequence[Run]) -> Sheet:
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


def snapshots(runs: Sequence[Run]) -> Sheet:
    return _series(runs)


def snapshots_of_method_3(runs: Sequence[Run]) -> Sheet:
    return _series(_of_method(runs, 3))


def snapshots_with_contours(runs: Sequence[Run]) -> Sheet:
    return _series(runs, spread=True)


def snapshots_side_by_side(runs: Sequence[Run]) -> Sheet:
    methods = _by_method(runs)
    rows = list(zip(*(run.fields for run in methods.values()), strict=True))
    sheet = Sheet(len(rows), len(methods), 1.75 * len(rows) + 0.3, width=5.9)
    sheet.snapshots(sheet.axes, [pair for row in rows for pair in zip(methods, row, strict=True)])
    return sheet


def last_field_and_energy(runs: Sequence[Run]) -> Sheet:
    methods = _by_method(runs)
    sheet = Sheet(2, len(methods), 4.6)
    sheet.snapshots(sheet.axes[:1], [(name, run.folder.snapshot(-1)) for name, run in methods.items()])
    for ax, (name, run) in zip(sheet.axes[1], methods.items(), strict=True):
        ax.sharey(sheet.axes[1, 0])
        sheet.energy(ax, name, {"": run})
        if ax is not sheet.axes[1, 0]:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
    return sheet


def energy_of_each(runs: Sequence[Run]) -> Sheet:
    return _energies([(run.scheme, {"": run}) for run in runs])


def energy_by_B(runs: Sequence[Run]) -> Sheet:
    return _energies([(f"BDF1-IEQ-FEM{method}", _by_B(_of_method(runs, method))) for method in (2, 3)])


def energy_by_B_with_method_3_apart(runs: Sequence[Run]) -> Sheet:
    third = [(f"{run.scheme}, {B}", {"": run}) for B, run in _by_B(_of_method(runs, 3)[::-1]).items()]
    return _energies([("BDF1-IEQ-FEM2", _by_B(_of_method(runs, 2))), *third], shared=False)


def energy_by_mesh(runs: Sequence[Run]) -> Sheet:
    panels = []
    for order, chosen in grouped(runs, lambda run: run.case.order).items():
        meshes = [(f"$h = {number(run.h)}$", run) for run in chosen]
        panels += [(f"$P_{order}$, coarse", dict(meshes[:1])), (f"$P_{order}$, refined", dict(meshes[1:]))]
    return _energies(panels, rows=2, shared=False)


def energy_by_example(*examples: Sequence[Run]) -> Sheet:
    return _energies([(f"Example {runs[0].example}", _by_method(runs)) for runs in examples], shared=False)
