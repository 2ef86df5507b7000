"""The pictures of one run."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ...drawing import panels
from ...drawing.gallery import Gallery, aspect, spread, symbol
from ...drawing.style import new_figure, number, save
from ...errors import InputError
from ...outputs.folder import RunFolder
from ...storage.atomic import atomic

_FRAME_MILLISECONDS = (50, 500)  # the shortest and the longest; between them a loop takes five seconds


def _frames(run: RunFolder, elements: bool) -> Iterator[Image.Image]:
    """Each snapshot is read twice, so that a long 3D run is never in memory at once."""
    indices, first = range(len(run.times)), run.snapshot(0)
    names = list(first.fields) or ["u"]
    ends = np.array(
        [[(u.min(), u.max()) for u in map(field.__getitem__, names)] for field in map(run.snapshot, indices)]
    )
    scales = [panels.colour_range(own.min(), own.max()) for own in ends.transpose(1, 0, 2)]
    columns = math.ceil(math.sqrt(len(names)))
    rows, width = -(-len(names) // columns), 5.0 if columns == 1 else 3.0
    figure = new_figure(rows * (min((width - 1.3) * aspect(first), 4.5) + 0.7), columns * width)
    figure.set_dpi(110)
    canvas, axes = (
        FigureCanvasAgg(figure),
        [figure.add_subplot(rows, columns, i + 1) for i in range(len(names))],
    )
    as_curves = panels.long_axis(first) is not None
    for ax, name, colours in zip(axes, names, scales, strict=True):
        if not as_curves:
            figure.colorbar(colours, ax=ax, label=symbol(first, name))
    for field in map(run.snapshot, indices):
        for ax, name, colours in zip(axes, names, scales, strict=True):
            ax.clear()
            if as_curves:
                low, high = colours.get_clim()
                panels.curves(ax, [field.only(name)], [""], symbol(first, name))
                ax.set(
                    title=f"$t = {number(field.time)}$",
                    ylim=(low - (high - low) / 20, high + (high - low) / 20),
                )
            else:
                panels.snapshot(ax, field.only(name), colours)
                if elements:
                    panels.element_edges(ax, field.only(name), colours)
        canvas.draw()
        figure.set_layout_engine("none")  # the first frame's layout serves all, so nothing jitters
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _animate(run: RunFolder, path: Path, elements: bool) -> Path:
    frames, duration = _frames(run, elements), int(np.clip(5000 / len(run.times), *_FRAME_MILLISECONDS))
    with atomic(path) as file:
        next(frames).save(file, "GIF", save_all=True, append_images=frames, duration=duration, loop=0)
    return path


def plot_run(folder: str | Path, animate: bool = False, elements: bool = False) -> list[Path]:
    """Write the pictures that docs/commands.md lists into the run's folder."""
    run = RunFolder(folder)
    if run.history.empty:
        raise InputError(f"{run.path} holds no step yet; there is nothing to draw")
    figures = {"energy": new_figure(3.0, 4.5), "mass": new_figure(3.0, 4.5)}
    panels.energy(figures["energy"].subplots(), {"": run.history})
    panels.mass(figures["mass"].subplots(), panels.without_displacements(run.history, run.keys))
    if "mesh_changes" in run.history:
        figures["dofs"] = new_figure(3.0, 4.5)
        ax = figures["dofs"].subplots(subplot_kw={"xlabel": "$t$", "ylabel": "unknowns"})
        ax.step(run.history["time"], run.history["dofs"], where="pre")
        ax.set_ylim(bottom=0)
    if fields := [run.snapshot(i) for i in spread(range(len(run.times)))]:
        panels.check_elements(fields[0], elements)
        figures["snapshots"] = new_figure((gallery := Gallery(fields)).height)
        gallery.draw(figures["snapshots"], elements)
    elif animate:
        raise InputError(f"{run.path} holds no snapshot to animate; list some times under `snapshots`")
    paths = [path for name, figure in figures.items() for path in save(figure, run.path / name, ("png",))]
    return [*paths, _animate(run, run.path / "animation.gif", elements)] if animate else paths
