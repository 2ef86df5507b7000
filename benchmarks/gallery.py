"""`python benchmarks/gallery.py [NAME ...]`: holds each case of the gallery against its known result.

It redraws their pictures in docs/gallery/. With `--finer` it draws nothing, and runs them with a tenth of
the tolerance and a higher order.
"""

import io
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from PIL import Image

from ieq_ngs import Field, Result, load_case, run
from ieq_ngs.drawing.gallery import Gallery
from ieq_ngs.drawing.lattice import resample
from ieq_ngs.drawing.style import new_figure
from ieq_ngs.fem.meshes.mesh import simplex_volumes

ROOT = Path(__file__).resolve().parents[1]
Compared = tuple[float, float]  # what was measured, and what is known


def contour(field: Field, values: np.ndarray) -> np.ndarray:
    """The points at which these values vanish."""
    lines = Figure().subplots().tricontour(Triangulation(*field.points.T, field.cells), values, [0])
    return np.vstack(lines.allsegs[0])


def circle_through(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and the radius, by least squares."""
    *centre, rest = np.linalg.lstsq(
        np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(axis=1)
    )[0]
    return np.array(centre), math.sqrt(rest + np.dot(centre, centre))


def sessile_drop(result: Result) -> Compared:
    """The angle at which the circle through the drop's outline meets the wall."""
    field, case = result.field, result.simulation.case
    outline = contour(field, field.u - (field.u.min() + field.u.max()) / 2)
    outline = outline[outline[:, 1] > 2 * case.epsilon]
    centre, radius = circle_through(np.vstack([outline, outline * [-1, 1]]))
    return math.degrees(math.acos(-centre[1] / radius)), case.walls["bottom"].contact_angle


def three_phases(result: Result) -> Compared:
    """The angle inside a drop, between its flat side and the circle through its round one."""
    field = result.field
    outline = contour(field, field["a"] - field["c"])
    centre, radius = circle_through(outline[outline[:, 0] < -5 * result.simulation.case.epsilon])
    return math.degrees(math.acos(centre[0] / radius)), 120


def _areas_and_sides(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """Of each grain. A node belongs to its largest field, and an area is the integral of a field's share."""
    values, corners = np.array(list(field.fields.values())), field.cells
    shares = values**4 / (values**4).sum(axis=0)
    areas = shares[:, corners].mean(axis=2) @ simplex_volumes(field.points[corners])
    owners = values.argmax(axis=0)[corners]
    touching = np.zeros((len(values),) * 2, int)
    np.add.at(touching, (owners, np.roll(owners, 1, axis=1)), 1)
    return areas, ((touching + touching.T > 0) & ~np.eye(len(values), dtype=bool)).sum(axis=1)


def grains(result: Result) -> Compared:
    """How a grain's rate of growth rises with each of its sides, from the second snapshot to the third."""
    first, second = result.snapshots[1:3]
    (before, sides), (after, later_sides) = _areas_and_sides(first), _areas_and_sides(second)
    rates, kept = (after - before) / (second.time - first.time), sides == later_sides
    return np.polyfit(sides[kept], rates[kept], 1)[0], math.pi / 3 * result.simulation.case.model.kappa


def block_copolymer(result: Result) -> Compared:
    """The period of the stripes, from the mean wave number, against that of the first unstable mode."""
    field, case = result.field, result.simulation.case
    u = resample(field).u[:-1, :-1]
    waves = np.fft.fftfreq(len(u), np.ptp(field.points[:, 0]) / len(u))
    power = abs(np.fft.fft2(u)) ** 2
    period = power.sum() / (power * np.hypot(*np.meshgrid(waves, waves))).sum()
    return period, 2 * math.pi * (case.model.kappa / case.constants["sigma"]) ** 0.25


def sphere(result: Result) -> Compared:
    """The caps' area at the end. Under its curvature, the cosine of a cap's angle grows like exp(kappa t)."""
    growth = math.exp(result.simulation.case.model.kappa * result.simulation.time)
    return result.history.area.iloc[-1], sum(
        2 * math.pi * max(1 - math.cos(a) * growth, 0) for a in (0.8, 0.6, 0.4)
    )


def micrograph(result: Result) -> Compared:
    """The area that the six particles lose in unit time, after the second snapshot. Each loses 2π kappa."""
    history = result.history[result.history.time >= result.snapshots[1].time]
    return -np.polyfit(history.time, history.area, 1)[0], 6 * 2 * math.pi * result.simulation.case.model.kappa


def quench(result: Result) -> Compared:
    """The front's last place. It keeps its shape, and moves at sqrt(2 kappa) times the drive."""
    return result.history.mass.iloc[-1] / 2, math.sqrt(2) * (0.2 * 50 - 0.4 * 50)


def thin_interfaces(result: Result) -> Compared:
    """The chemical potential in the last small drop. By Gibbs and Thomson it is the tension over 2R."""
    field, epsilon = result.field, result.simulation.case.epsilon
    corners, u = field.points[field.cells], field.u[field.cells]
    areas = simplex_volumes(corners) * np.clip(0.5 + u, 0, 1).mean(axis=1)
    areas[(corners @ [1, -1]).min(axis=1) < 0.45] = 0  # those are of the large drop
    inside = result.u(result.u.space.mesh(*np.average(corners.mean(axis=1), axis=0, weights=areas)))
    return (inside**3 - inside) / epsilon, math.sqrt(2) / 3 / math.sqrt(areas.sum() / math.pi)


MEASURES: dict[str, Callable[[Result], Compared]] = {
    measure.__name__: measure
    for measure in (
        sessile_drop,
        three_phases,
        grains,
        block_copolymer,
        sphere,
        micrograph,
        quench,
        thin_interfaces,
    )
}


def _draw(name: str, snapshots: list[Field]) -> None:
    if name == "grains":  # one picture of all sixteen fields
        squares = [sum(values**2 for values in field.fields.values()) for field in snapshots[1:]]
        snapshots = [
            replace(f, u=u, fields={"sum of the fields' squares": u})
            for f, u in zip(snapshots[1:], squares, strict=True)
        ]
    if name == "three_phases":
        snapshots = [
            replace(field, u=(u := field["b"] - field["a"]), fields={"b − a": u}) for field in snapshots
        ]
    figure = new_figure((gallery := Gallery(snapshots)).height)
    gallery.draw(figure, elements=name == "thin_interfaces")
    figure.savefig(image := io.BytesIO(), dpi=130)
    Image.open(image).convert("RGB").quantize().save(ROOT / "docs" / "gallery" / f"{name}.png", optimize=True)


def main(names: list[str], finer: bool) -> None:
    for name in names:
        case = load_case(ROOT / "config" / "examples" / f"{name}.yaml")
        if finer:
            case = case.with_finer_mesh(1).replace(
                order=9 if case.mesh.tensor else 3, adaptive={"tolerance": case.adaptive.tolerance / 10}
            )
        result = run(case)
        measured, known = MEASURES[name](result)
        print(
            f"{name}: {measured:.4g} against {known:.4g}, in {result.summary['cpu_seconds']:.0f} s",
            flush=True,
        )
        if not finer:
            _draw(name, result.snapshots)


if __name__ == "__main__":
    main([name for name in sys.argv[1:] if name != "--finer"] or list(MEASURES), "--finer" in sys.argv)
