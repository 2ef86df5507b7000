"""Snapshots side by side, in the way that suits their geometry and their number of fields."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..storage.snapshot import Snapshot
from . import panels
from .style import WIDTH, number, plain

MOST_PANELS = 12
_MOST_ROWS = 5  # more fields than this are shown at one time only
_CURVE_HEIGHT = 2.2
_SYMBOLS = {"u": "$u_h$", "w": "$w_h$", "U": "$U_h$"}


def spread(items: Sequence, most: int = MOST_PANELS) -> list:
    """As many of the items as there are panels, evenly chosen, with the first and the last."""
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(len(items), most))]


def symbol(field: Snapshot, name: str) -> str:
    return plain(name) if name in field.fields else _SYMBOLS.get(name, plain(name))


def aspect(field: Snapshot) -> float:
    """A panel's height over its width."""
    if panels.long_axis(field) is not None:
        return 0.55
    width, height, *depth = np.ptp(field.points, axis=0)
    return 1.0 if depth else float(np.clip(height / width, 0.15, 2))


def _times(fields: Sequence[Snapshot], labels: Sequence[str]) -> list[str]:
    times = [f"$t = {number(field.time)}$" for field in fields]
    return [f"{label}\n{time}" for label, time in zip(labels, times, strict=True)] if labels else times


def _grid(fields: Sequence[Snapshot]) -> tuple[int, int, float]:
    """Rows, columns, and the height in inches."""
    shape = aspect(fields[0])
    rows = -(-len(fields) // (4 if shape > 0.7 else 2))
    columns = -(-len(fields) // rows)
    return rows, columns, rows * (min(3.5, (WIDTH - 1.3) / columns * shape) + 0.35) + 0.35


def _panels(
    figure: Figure | SubFigure,
    fields: Sequence[Snapshot],
    titles: Sequence[str],
    quantity: str,
    elements: bool,
) -> None:
    """On one colour scale."""
    rows, columns, _ = _grid(fields)
    axes = figure.subplots(rows, columns, squeeze=False)
    colours = panels.colour_scale(fields)
    sizes = [np.ptp(field.points, axis=0) for field in fields]
    one_domain = all(size.shape == sizes[0].shape and np.allclose(size, sizes[0], atol=0) for size in sizes)
    for i, (ax, field, title) in enumerate(zip(axes.flat, fields, titles, strict=False)):
        panels.snapshot(ax, field, colours)
        if elements:
            panels.element_edges(ax, field, colours)
        ax.set_title(title, fontsize=7.5 if "\n" in title else None)
        if one_domain and i % columns:
            ax.set(ylabel="", yticklabels=[])
        if one_domain and i + columns < len(fields):
            ax.set(xlabel="", xticklabels=[])
    for ax in axes.flat[len(fields) :]:
        ax.set_axis_off()
    figure.colorbar(colours, ax=axes, label=quantity, aspect=14 * rows, pad=0.02, shrink=0.85)


class Gallery:
    """Of the array `name`, or else of every field. `labels` tell apart snapshots of different runs."""

    def __init__(
        self, fields: Sequence[Snapshot], labels: Sequence[str] = (), name: str | None = None
    ) -> None:
        names = [name] if name else list(fields[0].fields) or ["u"]
        titles = _times(fields, labels)
        self._as_curves = all(panels.long_axis(field) is not None for field in fields)
        # Each part is some snapshots of one array, with their titles and the array's symbol.
        self._parts: list[tuple[list[Snapshot], list[str], str]]
        if len(names) > _MOST_ROWS:
            last = fields[-1]
            self._parts = [
                ([last.only(own) for own in names], list(map(plain, names)), titles[-1].replace("\n", ", "))
            ]
            return
        chosen = spread(range(len(fields)), MOST_PANELS if len(names) == 1 or self._as_curves else 4)
        self._parts = [
            ([fields[i].only(own) for i in chosen], [titles[i] for i in chosen], symbol(fields[0], own))
            for own in names
        ]

    @property
    def height(self) -> float:
        """In inches, for a figure of the usual width."""
        fields, titles, _ = self._parts[0]
        if self._as_curves:
            return len(self._parts) * _CURVE_HEIGHT + 0.3
        rows, _, height = _grid(fields)
        return len(self._parts) * (height + 0.13 * rows * max(title.count("\n") for title in titles))

    def draw(self, figure: Figure | SubFigure, elements: bool = False) -> None:
        if self._as_curves:
            axes: list[Axes] = list(figure.subplots(len(self._parts), squeeze=False, sharex=True).flat)
            for ax, (fields, titles, quantity) in zip(axes, self._parts, strict=True):
                panels.curves(ax, fields, [title.replace("\n", ", ") for title in titles], quantity)
                ax.label_outer()
            figure.legend(handles=axes[0].lines, loc="outside right upper")
            return
        rows = figure.subfigures(len(self._parts), squeeze=False).flat if len(self._parts) > 1 else [figure]
        for row, part in zip(rows, self._parts, strict=True):
            _panels(row, *part, elements)
