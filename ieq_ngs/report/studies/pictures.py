"""The pictures of one run."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from PIL import Image

from ...errors import InputError
from ...storage.atomic import atomic
from ...storage.field import Field
from ...storage.results import RunFolder
from .. import panels
from ..style import WIDTH, new_figure, number, save

MOST_PANELS = 12
_FRAME_MILLISECONDS = (50, 500)  # the shortest and the longest; between them a loop takes five seconds


def spread(items: Sequence) -> list:
    """As many of the items as there are panels, evenly chosen, with the first and the last."""
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(len(items), MOST_PANELS))]


def aspect(field: Field) -> float:
    """A panel's height over its width."""
    width, height, *depth = np.ptp(field.points, axis=0)
    return 1.0 if depth else float(np.clip(height / width, 0.15, 2))


def gallery_layout(fields: Sequence[Field]) -> tuple[int, int, float]:
    """Rows, columns, and the height in inches."""
    shape = aspect(fields[0])
    rows = -(-len(fields) // (4 if shape > 0.7 else 2))
    columns = -(-len(fields) // rows)
    return rows, columns, rows * (min(3.5, (WIDTH - 1.3) / columns * shape) + 0.35) + 0.35


def gallery(
    figure: Figure | SubFigure,
    fields: Sequence[Field],
    labels: Sequence[str] = (),
    quantity: str = "$u_h$",
    elements: bool = False,
) -> None:
    """The fields on one colour scale."""
    rows, columns, _ = gallery_layout(fields)
    axes = figure.subplots(rows, columns, squeeze=False)
    colours = panels.colour_scale(fields)
    one_domain = all(
        np.allclose(np.ptp(f.points, axis=0), np.ptp(fields[0].points, axis=0), atol=0) for f in fields
    )
    for i, (ax, field) in enumerate(zip(axes.flat, fields, strict=False)):
        panels.snapshot(ax, field, colours)
        if elements:
            panels.element_edges(ax, field)
        if labels:
            ax.set_title(f"{labels[i]}\n{ax.get_title()}", fontsize=7.5)
        if one_domain and i % columns:
            ax.set(ylabel="", yticklabels=[])
        if one_domain and i + columns < len(fields):
            ax.set(xlabel="", xticklabels=[])
    for ax in axes.flat[len(fields) :]:
        ax.set_axis_off()
    figure.colorbar(colours, ax=axes, label=quantity, aspect=14 * rows, pad=0.02, shrink=0.85)


def mass(ax: Axes, history: pd.DataFrame) -> None:
    start = history["mass"].iloc[0]
    ax.plot(history["time"], history["mass"] - start)
    ax.set(xlabel="$t$", ylabel=r"$\int u_h - \int u_h^0$")
    ax.set_title(rf"Change of mass from ${number(start)}$", loc="right")


def _frames(run: RunFolder) -> Iterator[Image.Image]:
    """Each snapshot is read twice, so that a long 3D run is never in memory at once."""
    indices = range(len(run.times))
    colours = panels.colour_scale(map(run.snapshot, indices))
    figure = new_figure(min(3.7 * aspect(run.snapshot(0)), 4.5) + 0.7, 5.0)
    figure.set_dpi(110)
    canvas, ax = FigureCanvasAgg(figure), figure.subplots()
    figure.colorbar(colours, ax=ax, label="$u_h$")
    for index in indices:
        ax.clear()
        panels.snapshot(ax, run.snapshot(index), colours)
        canvas.draw()
        figure.set_layout_engine("none")  # the first frame's layout serves all, so nothing jitters
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _animate(run: RunFolder, path: Path) -> Path:
    frames, duration = _frames(run), int(np.clip(5000 / len(run.times), *_FRAME_MILLISECONDS))
    with atomic(path) as file:
        next(frames).save(file, "GIF", save_all=True, append_images=frames, duration=duration, loop=0)
    return path


def plot_run(folder: str | Path, animate: bool = False) -> list[Path]:
    """Write energy.png, mass.png, snapshots.png and on request animation.gif into the run's folder."""
    run = RunFolder(folder)
    if run.history.empty:
        raise InputError(f"{run.path} holds no step yet; there is nothing to draw")
    figures = {"energy": new_figure(3.0, 4.5), "mass": new_figure(3.0, 4.5)}
    panels.energy(figures["energy"].subplots(), {"": run.history})
    mass(figures["mass"].subplots(), run.history)
    if fields := [run.snapshot(i) for i in spread(range(len(run.times)))]:
        figures["snapshots"] = new_figure(gallery_layout(fields)[2])
        gallery(figures["snapshots"], fields)
    elif animate:
        raise InputError(f"{run.path} holds no snapshot to animate; list some times under `snapshots`")
    paths = [path for name, figure in figures.items() for path in save(figure, run.path / name, ("png",))]
    return [*paths, _animate(run, run.path / "animation.gif")] if animate else paths
