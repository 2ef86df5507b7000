"""One of the paper's figures while it is drawn: lettered panels, and the numbers that they show."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...drawing import panels
from ...drawing.lattice import resample
from ...drawing.style import COLOURS, new_figure, number, save
from ...outputs.field import Field
from ...storage.atomic import write_text
from ..histories import errors, mass_drift, rising, volume
from ..runs import Run
from ..words import as_text, listed, percent

_MOST_NODES = {2: 101, 3: 33}  # along an axis, in the CSV; the runs' VTU files have them all
_PLOTTED = "energy_projected"
_LINE = 0.01  # the width of a line, as a share of a panel's height


def _enlarge_rise(ax: Axes, history: pd.DataFrame, risen: np.ndarray, colour: str) -> None:
    first, last = np.flatnonzero(risen)[[0, -1]]
    margin = (last - first) // 4 + 2
    rows = history.iloc[max(first - margin, 0) : last + 2 * margin]
    inset = ax.inset_axes((0.3, 0.29, 0.65, 0.27))
    inset.plot(rows["time"], rows[_PLOTTED], color=colour)
    inset.axvspan(*history["time"].iloc[[first - 1, last]], color=colour, alpha=0.12, linewidth=0)
    inset.set_title(f"rises in {risen.sum()} steps", size=7.5, color=colour, pad=2)
    inset.yaxis.set_major_formatter("{x:.6g}")
    inset.locator_params(nbins=3)
    inset.tick_params(labelsize=6.5, length=2, pad=1)
    if legend := ax.get_legend():  # make room for it above the curves
        ax.set_ylim(top=ax.get_ylim()[1] + 0.2 * np.ptp(ax.get_ylim()))
        labels = [text.get_text() for text in legend.get_texts()]
        ax.legend(legend.get_lines(), labels, loc="upper right", ncols=2, columnspacing=1, handlelength=1.2)


def _coinciding(curves: Mapping[str, np.ndarray], tolerance: float) -> list[list[str]]:
    """The sets of two or more curves that stay within `tolerance` of their first."""
    sets: dict[str, list[str]] = {}
    for name, values in curves.items():
        alike = (first for first in sets if curves[first].shape == values.shape)
        near = (first for first in alike if np.abs(curves[first] - values).max() <= tolerance)
        sets.setdefault(next(near, name), []).append(name)
    return [names for names in sets.values() if len(names) > 1]


class Sheet:
    def __init__(self, rows: int, columns: int, height: float, width: float = 7.0) -> None:
        self.figure = new_figure(height, width)
        self.axes = self.figure.subplots(rows, columns, squeeze=False)
        self.remarks: list[str] = []  # for the caption
        self._numbers: list[pd.DataFrame] = []

    def _letter(self, ax: Axes) -> str:
        return ascii_lowercase[list(self.axes.flat).index(ax)]

    def _title(self, ax: Axes, title: str) -> None:
        ax.set_title(f"({self._letter(ax)}) {title}")

    def _record(self, ax: Axes, series: str, **columns: object) -> None:
        self._numbers.append(pd.DataFrame({"panel": self._letter(ax), "series": series, **columns}))

    def _note_overlap(self, ax: Axes, curves: Mapping[str, np.ndarray], height: float, of: str = "") -> None:
        """Says which curves hide one another. Their values and the axis's `height` are in one unit."""
        for names in _coinciding(curves, _LINE * height):
            gap = np.ptp([curves[name] for name in names], axis=0).max() / height
            which = f"all {len(names)} curves" if len(names) == len(curves) > 2 else "the two curves"
            if len(names) < len(curves):
                which = f"the curves for {listed(map(as_text, names))}"
            self.remarks.append(
                f"In ({self._letter(ax)}) {which}{of} coincide, to {percent(gap)} of the axis's height."
            )

    def snapshots(self, axes: np.ndarray, fields: Sequence[tuple[str, Field]], spread: bool = False) -> None:
        """Named fields, row by row, on one colour scale. `spread` adds each field's range and contours."""
        colours = panels.colour_scale(field for _, field in fields)
        for ax in axes.flat[len(fields) :]:
            ax.set_axis_off()
        for (row, column), (name, field) in zip(np.ndindex(axes.shape), fields, strict=False):
            ax, (grid, u) = axes.item(row, column), resample(field)
            panels.snapshot(ax, field, colours)
            self._title(ax, ", ".join(filter(None, (name, ax.get_title()))))
            if spread:
                if np.ptp(u) > 1e-4:
                    ax.contour(*grid, u.T, np.linspace(u.min(), u.max(), 7)[1:-1], colors="k", linewidths=0.4)
                ax.set_title(f"{ax.get_title()}\n${u.min():.4f} \\leq u \\leq {u.max():.4f}$")
            if column:
                ax.set(ylabel="", yticklabels=[])
            if row < len(axes) - 1:
                ax.set(xlabel="", xticklabels=[])
            stride = -(-(max(u.shape) - 1) // (_MOST_NODES[u.ndim] - 1))
            nodes = np.meshgrid(*(axis[::stride].round(8) for axis in grid), indexing="ij")
            values = u[(slice(None, None, stride),) * u.ndim].round(6).ravel()
            places = {axis: node.ravel() for axis, node in zip("xyz", nodes, strict=False)}
            self._record(ax, name or "u", time=field.time, **places, u=values)
        bar = self.figure.colorbar(
            colours, ax=axes, label="$u_h$", aspect=16 * len(axes), pad=0.02, shrink=0.9
        )
        if u.ndim == 3:  # the solid shows only the upper half of the scale
            bar.ax.set_ylim(bottom=sum(colours.get_clim()) / 2)

    def energy(self, ax: Axes, title: str, runs: Mapping[str, Run]) -> None:
        """E(u, ΠU), which the paper plots, and the original energy. An inset enlarges the first rise."""
        panels.energy(ax, {label: run.history for label, run in runs.items()}, _PLOTTED, key=False)
        if not self.figure.legends:
            self.figure.legend(handles=panels.energy_key(_PLOTTED), loc="outside lower center", ncols=2)
        for colour, run in zip(cycle(COLOURS), runs.values()):
            risen = rising(run)
            if risen.any() and not ax.child_axes:
                _enlarge_rise(ax, run.history, risen, colour)
            self._record(ax, run.name, **run.history[["time", _PLOTTED, "energy"]], rose=risen.astype(int))
        times = np.linspace(*ax.get_xlim(), 1000)
        curves = {
            label: np.interp(times, *run.history[["time", _PLOTTED]].T.values) for label, run in runs.items()
        }
        self._note_overlap(ax, curves, np.ptp(ax.get_ylim()))
        self._title(ax, title)

    def mass(self, ax: Axes, runs: Mapping[str, Run]) -> None:
        """The axis spans |Ω|/1000 each way; the legend has the drift, which is too small to see."""
        for width, (label, run) in zip(panels.widths(len(runs)), runs.items(), strict=True):
            mass, drift = run.history["mass"], float(f"{mass_drift(run).abs().max():.0e}")
            legend = ", ".join(filter(None, (label, rf"largest drift ${number(drift)}\,|\Omega|$")))
            ax.plot(run.history["time"], mass, linewidth=width, label=legend)
            ax.update_datalim([(0, mass.iloc[0] + side * volume(run)) for side in (-1e-3, 1e-3)])
            self._record(ax, run.name, **run.history[["time", "mass"]])
        self._note_overlap(
            ax, {label: run.history["mass"].to_numpy() for label, run in runs.items()}, np.ptp(ax.get_ylim())
        )
        ax.set(xlabel="$t$", ylabel="mass")
        ax.legend()
        self._title(ax, "Total mass")

    def convergence(
        self, ax: Axes, title: str, runs: Sequence[Run], vary: str, slopes: Mapping[int, Run]
    ) -> None:
        """Errors against `vary`, with a guide of each slope under the series to which that run belongs."""
        table = errors(runs, vary)
        for element, rows in table.groupby("element"):
            series = {str(name): (s[vary], s["l2_error"]) for name, s in rows.groupby("scheme", sort=False)}
            panels.convergence(ax, series, r"$\Delta t$" if vary == "dt" else "$h$")
            if not ax.get_legend():  # the second element has the same schemes
                ax.legend(
                    loc="upper center",
                    bbox_to_anchor=(0.5, -0.17),
                    ncols=2 + (len(series) > 4),
                    columnspacing=0.8,
                    handletextpad=0.3,
                    fontsize=7,
                )
            curves = {name: np.log(y.to_numpy()) for name, (_, y) in series.items()}
            self._note_overlap(
                ax, curves, np.ptp(np.log(table["l2_error"])), f" of {element}" * (vary == "h")
            )
            if vary == "h":
                finest = rows.loc[rows["h"].idxmin(), ["h", "l2_error"]]
                ax.annotate(
                    f"$P_{str(element)[1]}$", tuple(finest), xytext=(-4, 10), textcoords="offset points"
                )
        for slope, run in slopes.items():
            rows = table[(table["element"] == f"P{run.case.order}") & (table["scheme"] == run.scheme)]
            if len(rows) > 1:
                panels.slope_guide(ax, rows[vary], rows["l2_error"], slope)
        self._record(ax, table["element"] + " " + table["scheme"], **table[["dt", "h", "l2_error", "order"]])
        self._title(ax, title)

    def save(self, stem: Path) -> None:
        write_text(stem.with_suffix(".csv"), pd.concat(self._numbers).to_csv(index=False))
        save(self.figure, stem)
