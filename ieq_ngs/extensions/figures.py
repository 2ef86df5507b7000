"""A figure for each experiment, with a panel for each of its problems."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ..report.style import COLOURS, MARKERS, new_figure, plain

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
