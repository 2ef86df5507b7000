"""One picture that sets a study's runs side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from ...drawing.gallery import Gallery, spread
from ...drawing.style import COLOURS, DASHES, new_figure, plain
from .convergence import draw_errors
from .runs import Member, refinements

_MOST_NAMED = len(COLOURS) * len(DASHES)
_PANEL_HEIGHT = 2.4


def _histories(figure: SubFigure, runs: Sequence[Member]) -> None:
    """A line for each run. A cross ends one that broke down."""
    exact = any("l2_error" in run.folder.history for run in runs)
    axes: list[Axes] = list(figure.subplots(1, 2 + exact))
    by_row = ScalarMappable(Normalize(1, max(2, len(runs))), "viridis")
    for i, run in enumerate(runs):
        history = run.folder.history.reindex(columns=["time", "energy", "energy_ieq", "l2_error"])
        style: dict = {"color": by_row.to_rgba(np.array(i + 1))}
        if len(runs) <= _MOST_NAMED:
            style = {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i // len(COLOURS)]}
        if not run.finished:
            style |= {"marker": "x", "markevery": [-1] * bool(len(history))}
        label = run.label() + ("" if run.finished else " (broke down)")
        curves = (history["energy"], history["energy_ieq"] - history["energy"], history["l2_error"])
        for ax, curve in zip(axes, curves, strict=False):
            ax.plot(history["time"], curve, label=label, **style)
    original, modified = "$E(u_h)$", "$E(u_h, U)$"
    for ax, name in zip(
        axes, (f"energy {original}", f"{modified} $-$ {original}", "$L^2$ error"), strict=False
    ):
        ax.set(xlabel="$t$", ylabel=name)
    if len(runs) > _MOST_NAMED:
        figure.colorbar(by_row, ax=axes, label="row of summary.csv")
    elif runs[0].overrides:
        figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=_legend_columns(runs))


def _legend_columns(runs: Sequence[Member]) -> int:
    return int(np.clip(120 // (20 + max(len(run.label()) for run in runs)), 1, 4))


def comparison(name: str, runs: Sequence[Member]) -> Figure:
    """Histories; then orders, if the sweep refines; then each run's last field, or a lone run's snapshots."""
    if runs[0].overrides:
        shown = spread([run for run in runs if run.folder.times])
        fields, labels = (
            [run.folder.snapshot(-1) for run in shown],
            [run.label(separator="\n") for run in shown],
        )
    else:
        fields, labels = [runs[0].folder.snapshot(i) for i in spread(range(len(runs[0].folder.times)))], []
    errors = {step: series for step, series in refinements(runs).items() if len(series) <= len(COLOURS)}

    heights = {
        "histories": _PANEL_HEIGHT + 0.15 * len(runs) / _legend_columns(runs) * (len(runs) <= _MOST_NAMED)
    }
    if errors:
        heights["errors"] = _PANEL_HEIGHT
    if fields:
        heights["fields"] = (gallery := Gallery(fields, labels)).height
    figure = new_figure(sum(heights.values()) + 0.25)
    figure.suptitle(plain(runs[0].case.title or name))
    stack = figure.subfigures(len(heights), squeeze=False, height_ratios=list(heights.values()))
    parts = dict(zip(heights, stack.flat, strict=True))
    _histories(parts["histories"], runs)
    for place, (step, series) in enumerate(errors.items(), 1):
        draw_errors(parts["errors"].add_subplot(1, len(errors), place), series, step)
    if fields:
        gallery.draw(parts["fields"])
    return figure
