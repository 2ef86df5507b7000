"""A figure for each experiment, with a panel for each of its problems."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..drawing import panels
from ..drawing.gallery import spread
from ..drawing.style import COLOURS, MARKERS, new_figure, number, plain
from ..outputs.field import Field
from ..outputs.folder import RunFolder

_INTEGRATORS = ("radau3", "gauss4", "radau5", "bdf1", "bdf2", "cn")
_ERROR = "$L^2$ error / spread"
_TITLES = {
    "allen_cahn": "Smooth Allen-Cahn",
    "few_cells": "Cahn-Hilliard, one cell",
    "stiff": "Stiff Cahn-Hilliard",
    "method_3": "Allen-Cahn, Method 3",
    "relax": "Allen-Cahn, relaxed",
    "linear": "Linear scheme, direct solver",
    "settled": "Settled stages, iterative solver",
    "adaptive": "Adaptive steps",
    "smooth": "Smooth Allen-Cahn, radau5",
    "front": "A shrinking circle, radau3",
    "circle": "A shrinking circle",
    "mixture": "A separating mixture",
    "shrinking": "A shrinking circle",
    "merging": "Two merging drops",
    **{f"example_4_{n}{kind}": f"Example 4.{n}" for n in (3, 6) for kind in ("", "_thin")},
}


def _panels(figure: Figure, table: pd.DataFrame, x: str, y: str) -> Iterator[tuple[Axes, pd.DataFrame]]:
    problems = list(table.groupby("problem", sort=False))
    for place, (problem, runs) in enumerate(problems, 1):
        ax = figure.add_subplot(-(-len(problems) // 3), min(len(problems), 3), place)
        ax.set(
            title=_TITLES.get(str(problem), plain(str(problem))),
            xlabel=x,
            ylabel=y,
            xscale="log",
            yscale="log",
        )
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.grid(color="0.9", linewidth=0.5)
        yield ax, runs
    entries = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    figure.legend(handles=list(entries.values()), loc="outside lower center", ncols=6)


def _style(integrator: str) -> dict:
    i = _INTEGRATORS.index(integrator)
    return {"color": COLOURS[i], "marker": MARKERS[i], "fillstyle": "none"}


def _steps(ax: Axes, runs: pd.DataFrame) -> None:
    steps = sorted(set(runs.dropna(subset="error")["dt"]))
    ax.set_xticks(steps, [f"{step:.3g}" for step in steps])


def orders(table: pd.DataFrame) -> Figure:
    figure = new_figure(5.0)
    for ax, runs in _panels(figure, table, r"$\Delta t$", _ERROR):
        for _, series in runs.groupby("series"):
            name, first = series["integrator"].iloc[0], bool(series["method"].iloc[0] == 1)
            style = _style(name) | ({"linestyle": "dotted", "markersize": 7} if first else {})
            ax.plot(series["dt"], series["error"], label=name + ", Method 1" * first, **style)
        _steps(ax, runs)
    return figure


def law(table: pd.DataFrame) -> Figure:
    figure = new_figure(2.8)
    for ax, runs in _panels(figure, table, r"$\Delta t$", "law residual / energy scale"):
        level = "dt" if runs["dt"].notna().all() else "tolerance"
        for name, own in runs.groupby("integrator", sort=False):
            worst = own.groupby(level)["law_residual"].max().clip(lower=1e-17)
            ax.plot(worst.index, worst, label=name, **_style(str(name)))
        ax.set(xlabel=ax.get_xlabel() if level == "dt" else level, ylim=(1e-17, 1e-2))
    return figure


def linear(table: pd.DataFrame) -> Figure:
    figure, kinds = new_figure(3.0), list(table["corrections"].unique())
    for ax, runs in _panels(figure, table, r"$\Delta t$", _ERROR):
        for kind, series in runs.groupby("corrections", sort=False):
            i = kinds.index(kind) % len(COLOURS)
            ax.plot(
                series["dt"],
                series["error"],
                color=COLOURS[i],
                marker=MARKERS[i],
                label=f"corrections: {kind}",
            )
        _steps(ax, runs)
    return figure


def cost(table: pd.DataFrame) -> Figure:
    figure = new_figure(3.2)
    for ax, runs in _panels(figure, table, "CPU seconds", _ERROR):
        for name, series in runs.groupby("integrator", sort=False):
            ax.plot(series["cpu_seconds"], series["error"], label=name, **_style(str(name)))
    return figure


def _window(field: Field) -> np.ndarray:
    """(axis, end): a square around the interfaces, within the domain's bounds."""
    between = abs(field.u - np.mean([field.u.min(), field.u.max()])) <= 0.45 * np.ptp(field.u)
    points = field.points[between] if between.any() else field.points
    middle, half = (points.min(axis=0) + points.max(axis=0)) / 2, 0.68 * np.ptp(points, axis=0).max()
    return np.clip([middle - half, middle + half], field.points.min(axis=0), field.points.max(axis=0)).T


def meshes(table: pd.DataFrame, folder: Path) -> Figure:
    """A row of snapshots for each problem's run in that folder."""
    runs = {problem: RunFolder(folder / problem) for problem in table["problem"].unique()}
    rows = [[run.snapshot(i) for i in spread(range(len(run.times)), 4)] for run in runs.values()]
    figure, colours = new_figure(1.85 * len(rows)), panels.colour_scale(f for row in rows for f in row)
    axes = figure.subplots(len(rows), 4, squeeze=False, sharey="row")
    for (problem, run), fields, own in zip(runs.items(), rows, axes, strict=True):
        window = _window(fields[0])
        for ax, field in zip(own, fields, strict=False):
            panels.snapshot(ax, field, colours)
            panels.element_edges(ax, field, colours)
            ax.set(xlabel="", ylabel="", xlim=window[0], ylim=window[1])
            ax.set_title(f"$t = {number(field.time)}$\n{len(field.u):,} unknowns", fontsize=7.5)
        epsilon = run.summary["case"].get("epsilon")
        own[0].set_ylabel(
            _TITLES.get(problem, plain(problem)) + f", $\\varepsilon = {epsilon:.3g}$" if epsilon else ""
        )
    figure.colorbar(colours, ax=axes, label="$u_h$", aspect=45, pad=0.02, shrink=0.7)
    return figure


def savings(table: pd.DataFrame) -> Figure:
    figure, problems = new_figure(5.2), list(table.groupby("problem", sort=False))
    for axes, (problem, runs) in zip(
        figure.subplots(len(problems), 2, squeeze=False, sharey="row"), problems, strict=True
    ):
        for ax, column, label in zip(
            axes, ("most_dofs", "cpu_seconds"), ("unknowns, at most", "CPU seconds"), strict=True
        ):
            ax.set(
                title=_TITLES.get(str(problem), plain(str(problem))), xlabel=label, xscale="log", yscale="log"
            )
            for i, (mesh, series) in enumerate(runs.groupby("mesh")):
                ax.plot(series[column], series["error"], color=COLOURS[i], marker=MARKERS[i], label=mesh)
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.xaxis.set(major_formatter="{x:,g}", minor_formatter=NullFormatter())
            ax.grid(color="0.9", linewidth=0.5)
        axes[0].set(ylabel=_ERROR)
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=2)
    return figure
