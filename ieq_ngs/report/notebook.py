"""The `plot` methods of fields, results and folders. They keep the user's matplotlib settings."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..storage.field import Field
from . import panels
from .studies.pictures import aspect, gallery, gallery_layout, mass, spread
from .style import WIDTH, new_figure

_LABELS = {"u": "$u_h$", "w": "$w_h$", "U": "$U_h$"}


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


def _chosen(field: Field, name: str, elements: bool) -> Field:
    """The field with the array `name` in the place of u."""
    if name not in _LABELS:
        raise InputError(f"plot: {name!r} is not known; choose from {', '.join(_LABELS)}")
    if name not in field.arrays():
        raise InputError(f"plot: the field does not hold {name}; add `save: [{name}]` to the case")
    if elements and field.points.shape[1] == 3:
        raise InputError("plot: elements are drawn in 2D only; open fields.pvd in ParaView to see them in 3D")
    return replace(field, u=field.arrays()[name])


def _draw(ax: Axes, field: Field, name: str, elements: bool) -> Figure:
    colours, figure = panels.colour_scale([field]), ax.get_figure(root=True)
    assert figure
    panels.snapshot(ax, field, colours)
    if elements:
        panels.element_edges(ax, field)
    figure.colorbar(colours, ax=ax, label=_LABELS[name])
    return figure


def plot_field(field: Field, name: str, elements: bool, ax: Axes | None) -> Figure:
    field = _chosen(field, name, elements)
    if ax is not None:
        return _draw(ax, field, name, elements)
    with _figure(min(3.7 * aspect(field), 4.5) + 0.7, 5.0) as figure:
        return _draw(figure.subplots(), field, name, elements)


def plot_history_and_fields(
    history: pd.DataFrame, fields: Sequence[Field], name: str, elements: bool
) -> Figure:
    if history.empty:
        raise InputError("plot: the run holds no step yet; there is nothing to draw")
    shown = [_chosen(field, name, elements) for field in spread(fields)]
    heights = [gallery_layout(shown)[2], 2.4] if shown else [2.4]
    with _figure(sum(heights), WIDTH) as figure:
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        if shown:
            gallery(parts[0], shown, quantity=_LABELS[name], elements=elements)
        left, right = parts[-1].subplots(1, 2)
        panels.energy(left, {"": history})
        mass(right, history)
    return figure
