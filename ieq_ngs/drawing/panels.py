"""The kinds of panel. Each draws into axes that it is given; labels are matplotlib's (see `style.plain`)."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ..errors import InputError
from ..storage.snapshot import Snapshot
from .lattice import as_lattice, resample
from .style import COLOUR_MAP, COLOURS, DASHES, MARKERS, number, plain

ENERGIES = {"energy_ieq": "$E(u_h, U)$", "energy_projected": r"$E(u_h, \Pi U)$"}
_THIN = 15  # a domain that is so many times as long as it is wide is drawn as a line
_ORIGINAL: dict[str, Any] = {"alpha": 0.45, "dashes": (1.2, 1.2)}


def colour_scale(fields: Iterable[Snapshot]) -> ScalarMappable:
    """One scale for all the fields. Give it to `snapshot`, and to `figure.colorbar`."""
    extremes = np.array([(field.u.min(), field.u.max()) for field in fields])
    return colour_range(extremes.min(), extremes.max())


def colour_range(low: float, high: float) -> ScalarMappable:
    if min(-low, high) > 0.2 * max(-low, high):  # both signs matter, so put 0 in the middle
        low, high = min(low, -high), max(high, -low)
    margin = 0.5 if low == high else 0.0
    return ScalarMappable(Normalize(low - margin, high + margin), COLOUR_MAP)


def snapshot(ax: Axes, field: Snapshot, colours: ScalarMappable, level: float | None = None) -> None:
    """u with its time as the title. In 3D, the solid u > level (by default the middle of the scale)."""
    ax.set_title(f"$t = {number(field.time)}$")
    if field.cells.shape[1] == 3 == field.points.shape[1]:
        from .surface import shaded_surface

        shaded_surface(ax, field, colours)
        return
    if field.points.shape[1] == 3:
        from .volume import isosurface

        # A hair above the middle, or a face on which u is exactly that would show its rounding errors.
        middle = float(np.average(colours.get_clim(), weights=(0.499, 0.501)))
        isosurface(ax, resample(field), middle if level is None else level, colours)
        return
    (left, bottom), (right, top) = field.points.min(axis=0), field.points.max(axis=0)
    scale: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm}
    if lattice := as_lattice(field):
        dx, dy = ((axis[1] - axis[0]) / 2 for axis in lattice.axes)
        extent = left - dx, right + dx, bottom - dy, top + dy
        ax.imshow(lattice.u.T, extent=extent, origin="lower", interpolation="bilinear", **scale)
    else:
        x, y = field.points.T
        ax.tripcolor(x, y, field.u, triangles=field.cells, shading="gouraud", rasterized=True, **scale)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="$x$", ylabel="$y$")
    ax.locator_params(nbins=4)


def long_axis(field: Snapshot) -> int | None:
    """That of a line, or of a strip or a rod so thin that it is better drawn as one."""
    sizes = np.ptp(field.points, axis=0)
    return int(sizes.argmax()) if (np.sort(sizes)[:-1] * _THIN <= sizes.max()).all() else None


def curves(ax: Axes, fields: Sequence[Snapshot], labels: Sequence[str], quantity: str) -> None:
    """u along the long axis. Where it varies across a strip, a band shows from what to what."""
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(fields))) if len(fields) > 1 else COLOURS
    for field, label, colour in zip(fields, labels, shades, strict=False):
        axis = long_axis(field) or 0
        along = field.points[:, axis]
        table = pd.DataFrame({"at": along, "u": field.u})
        # The nodes of a structured strip stand in columns. Those of any other are gathered into short pieces.
        column = ((along - along.min()) / np.ptp(along) * 1e7).round()
        if field.points.shape[1] > 1 and not as_lattice(field):
            column //= 1e7 / min(len(along) / 4, 300)
        pieces = table.groupby(column)
        middle = pieces.mean()
        ax.plot(middle["at"], middle["u"], color=colour, label=label)
        ax.fill_between(
            middle["at"], pieces["u"].min(), pieces["u"].max(), color=colour, alpha=0.25, linewidth=0
        )
        ax.set(xlabel=f"${'xyz'[axis]}$", ylabel=quantity)
    ax.margins(x=0)


def check_elements(field: Snapshot, elements: bool) -> None:
    if elements and (field.points.shape[1] != 2 or long_axis(field) is not None):
        raise InputError("plot: elements are drawn in 2D only; open fields.pvd in ParaView to see any others")


def _outer_edges(field: Snapshot) -> np.ndarray:
    """(edge, end): the edges of the linear cells that lie on those of the elements."""
    if field.grid:
        numbers = np.arange(len(field.points)).reshape(field.grid.shape)
        lines = numbers[:: field.order], numbers.T[:: field.order]
        return np.concatenate([np.stack([own[:, :-1], own[:, 1:]], -1).reshape(-1, 2) for own in lines])
    edges = np.sort(field.cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    element = np.arange(len(edges)) // (3 * field.order**2)
    found, counts = np.unique(np.column_stack([element, edges]), axis=0, return_counts=True)
    return np.unique(found[counts == 1, 1:], axis=0)


def element_edges(ax: Axes, field: Snapshot, colours: ScalarMappable) -> None:
    """The edges of the elements, without those of the linear cells into which they are divided."""
    outer = _outer_edges(field)
    ends = field.points[outer]
    dark = colours.to_rgba(field.u[outer].mean(axis=1))[:, :3] @ [0.3, 0.6, 0.1] < 0.5
    shades = np.where(dark[:, None], [1.0, 1.0, 1.0], [0.1, 0.1, 0.1])
    # A line is thin beside its cell, or fine cells would hide the field.
    lengths = (
        np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) * field.order / np.ptp(field.points, axis=0).max()
    )
    lines = LineCollection(
        list(ends), colors=shades, linewidths=np.clip(14 * lengths, 0.03, 0.3), rasterized=True
    )
    ax.add_collection(lines, autolim=False)


def widths(count: int) -> list[float]:
    """Lines thin from one to the next, so that equal ones stay visible."""
    return np.linspace(1.8, 0.8, count).tolist() if count > 1 else [1.2]


def energy_key(modified: str, colour: str = "0.2") -> list[Line2D]:
    """The legend's entries for the two kinds of line."""
    return [
        Line2D([], [], color=colour, label=f"modified energy {ENERGIES[modified]}"),
        Line2D([], [], color=colour, label="original energy $E(u_h)$", linewidth=3, **_ORIGINAL),
    ]


def energy(
    ax: Axes, histories: Mapping[str, pd.DataFrame], modified: str = "energy_ieq", key: bool = True
) -> None:
    """A colour for each run: the column `modified` solid, and the original energy dashed.

    `key` adds `energy_key` to the legend.
    """
    handles = []
    for width, colour, (label, history) in zip(widths(len(histories)), cycle(COLOURS), histories.items()):
        if modified not in history:  # a user's stepper need not have one
            handles += ax.plot(history["time"], history["energy"], color=colour, linewidth=width, label=label)
            key = False
            continue
        handles += ax.plot(history["time"], history[modified], color=colour, linewidth=width, label=label)
        ax.plot(
            history["time"], history["energy"], color=colour, linewidth=width + 1.8, zorder=1.5, **_ORIGINAL
        )
    handles = [line for line, label in zip(handles, histories, strict=True) if label]
    if key:
        handles += energy_key(modified, "0.2" if len(histories) > 1 else COLOURS[0])
    if handles:
        ax.legend(handles=handles)
    ax.set(xlabel="$t$", ylabel="energy")


def without_displacements(history: pd.DataFrame, case: Mapping[str, Any]) -> pd.DataFrame:
    """The history less the masses of the case's fields in equilibrium, which mean nothing."""
    fields = case.get("fields", {})
    resting = [name for name in fields if fields[name]["equation"] == "equilibrium"]
    return history.drop(columns=[f"mass_{name}" for name in resting if len(resting) < len(fields)])


def mass(ax: Axes, history: pd.DataFrame) -> None:
    """Of the one field, or a line for each."""
    if "mass" in history:
        start = history["mass"].iloc[0]
        ax.plot(history["time"], history["mass"] - start)
        ax.set(xlabel="$t$", ylabel=r"$\int u_h - \int u_h^0$")
        ax.set_title(rf"Change of mass from ${number(start)}$", loc="right")
        return
    names = [column.removeprefix("mass_") for column in history if column.startswith("mass_")]
    for i, name in enumerate(name for name in names if f"{name}_min" in history):
        masses, dashes = history[f"mass_{name}"], DASHES[i // len(COLOURS) % len(DASHES)]
        ax.plot(history["time"], masses - masses.iloc[0], label=plain(name), linestyle=dashes)
    ax.set(xlabel="$t$", ylabel="change of mass")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=-(-len(ax.lines) // 12))


def convergence(ax: Axes, series: Mapping[str, tuple[Sequence[float], Sequence[float]]], xlabel: str) -> None:
    """Errors against step sizes. Markers shrink from one series to the next, so equal ones stay visible."""
    sizes = np.linspace(min(4 + len(series), 8), 3.5, len(series))
    for size, colour, marker, (label, (x, y)) in zip(sizes, cycle(COLOURS), cycle(MARKERS), series.items()):
        ax.loglog(x, y, color=colour, marker=marker, markersize=size, fillstyle="none", label=label)
    steps = sorted({float(step) for x, _ in series.values() for step in x})
    ax.set_xticks(steps, [f"{step:.4g}" for step in steps])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(color="0.9", linewidth=0.5)
    ax.set(xlabel=xlabel, ylabel="$L^2$ error")


def slope_guide(ax: Axes, x: Sequence[float], y: Sequence[float], slope: float) -> None:
    """A triangle of that slope under the finest two points of a series."""
    (x0, y0), (x1, _) = sorted(zip(x, y, strict=True))[:2]
    x1, y0 = x0 * (x1 / x0) ** 0.7, 0.55 * y0
    y1 = y0 * (x1 / x0) ** slope
    ax.plot([x0, x1, x1, x0], [y0, y0, y1, y0], color="0.3", linewidth=0.7)
    ax.annotate(f"{slope:g}", (x1, np.sqrt(y0 * y1)), xytext=(3, 0), textcoords="offset points", va="center")
