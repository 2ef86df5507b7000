"""One of the paper's figures while it is drawn: lettered panels, and the numbers that they show."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..storage.atomic import write_text
from ..storage.field import Field
from . import panels
from .histories import errors, mass_drift, rising
from .lattice import resample
from .runs import Run
from .style import COLOURS, new_figure, number, save

_MOST_NODES = {2: 101, 3: 33}  # along an axis, in the CSV; the runs' VTU files have them all


class Sheet:
    def __init__(self, rows: int, columns: int, height: float, width: float = 7.0) -> None:
        self.figure = new_figure(height, width)
        self.axes = self.figure.subplots(rows, columns, squeeze=False)
        self._numbers: list[pd.DataFrame] = []

    def _letter(self, ax: Axes) -> str:
        return ascii_lowercase[list(self.axes.flat).index(ax)]

    def _title(self, ax: Axes, title: str) -> None:
        ax.set_title(f"({self._letter(ax)}) {title}")

    def _record(self, ax: Axes, series: str, **columns: object) -> None:
        self._numbers.append(pd.DataFrame({"panel": self._letter(ax), "series": series, **columns}))

    def snapshots(self, axes: np.ndarray, fields: Sequence[tuple[str, Field]], spread: bool = False) -> None:
        """Named fields, row by row, on one colour scale. `spread` adds each field's range and contours."""
        colours = panels.colour_scale(field for _, field in fields)
        for ax in axes.flat[len(fields) :]:
            ax.set_axis_off()
        for (row, column), (name, field) in zip(np.ndindex(axes.shape), fields, strict=False):
            ax, (grid, u) = axes[row, column], resample(field)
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
        self.figure.colorbar(colours, ax=axes, label="$u_h$", aspect=16 * len(axes), pad=0.02, shrink=0.9)

    def energy(self, ax: Axes, title: str, runs: Mapping[str, Run]) -> None:
        """E(u, ΠU), which the paper plots, with a tick wherever it rose; and the original energy."""
        panels.energy(ax, {label: run.history for label, run in runs.items()}, "energy_projected")
        for colour, run in zip(COLOURS, runs.values(), strict=False):
            history, risen = run.history, rising(run)
            if risen.any():
                ax.plot(
                    history["time"][risen],
                    history["energy_projected"][risen],
                    "|",
                    color=colour,
                    ms=9,
                    mew=0.5,
                )
                note = f"rises in {risen.sum()} steps"
                first = history[risen].iloc[0][["time", "energy_projected"]]
                ax.annotate(
                    note, tuple(first), xytext=(0, 7), textcoords="offset points", color=colour, size=7.5
                )
            self._record(
                ax, run.name, **history[["time", "energy_projected", "energy"]], rose=risen.astype(int)
            )
        self._title(ax, title)

    def mass(self, ax: Axes, runs: Mapping[str, Run]) -> None:
        for label, run in runs.items():
            start = number(run.history["mass"].iloc[0])
            legend = ", ".join(filter(None, (label, rf"$\int u_h^0 = {start}$")))
            ax.plot(run.history["time"], mass_drift(run), linewidth=0.8, label=legend)
            self._record(ax, run.name, **run.history[["time", "mass"]])
        ax.set(xlabel="$t$", ylabel=r"$(\int u_h - \int u_h^0)\, /\, |\Omega|$")
        ax.margins(y=0.35)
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
