"""The `plot` methods of fields, results and folders. They keep the user's matplotlib settings."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.snapshot import Snapshot
from . import panels
from .gallery import Gallery, aspect, spread, symbol
from .style import WIDTH, new_figure, number


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows this even if pyplot was never imported."""
        self.savefig(image := io.BytesIO(), format="png", dpi=120)
        return image.getvalue()


@contextmanager
def _figure(height: float, width: float) -> Iterator[Figure]:
    with matplotlib.rc_context():
        yield (figure := new_figure(height, width, _Shown))
        figure.draw_without_rendering()  # ticks take their style when they are first drawn


def _draw(ax: Axes, field: Snapshot, name: str, elements: bool) -> Figure:
    shown, figure = field.only(name), ax.get_figure(root=True)
    assert figure
    if panels.long_axis(field) is not None:
        panels.curves(ax, [shown], [""], symbol(field, name))
        ax.set_title(f"$t = {number(field.time)}$")
        return figure
    panels.snapshot(ax, shown, colours := panels.colour_scale([shown]))
    if elements:
        panels.element_edges(ax, shown, colours)
    figure.colorbar(colours, ax=ax, label=symbol(field, name))
    return figure


def plot_field(field: Snapshot, name: str | None, elements: bool, ax: Axes | None) -> Figure:
    panels.check_elements(field, elements)
    names = [name] if name else list(field.fields) or ["u"]
    if ax is not None:
        if len(names) > 1:
            raise InputError(f"plot: one `ax` shows one field; name one of {', '.join(names)}")
        return _draw(ax, field, names[0], elements)
    columns = min(len(names), 2 if len(names) <= 4 else 3)
    rows, width = -(-len(names) // columns), min(5.0, WIDTH / columns)
    with _figure(rows * (min((width - 1.3) * aspect(field), 4.5) + 0.7), columns * width) as figure:
        for place, own in enumerate(names, 1):
            _draw(figure.add_subplot(rows, columns, place), field, own, elements)
    return figure


def plot_history_and_fields(
    history: pd.DataFrame, fields: Sequence[Snapshot], name: str | None, elements: bool
) -> Figure:
    if history.empty:
        raise InputError("plot: the run holds no step yet; there is nothing to draw")
    gallery = Gallery(spread(fields), name=name) if fields else None
    heights = [gallery.height, 2.4] if gallery else [2.4]
    with _figure(sum(heights), WIDTH) as figure:
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        if gallery:
            panels.check_elements(fields[0], elements)
            gallery.draw(parts[0], elements)
        left, right = parts[-1].subplots(1, 2)
        panels.energy(left, {"": history})
        panels.mass(right, history)
    return figure
