"""`python benchmarks/gallery.py [NAME ...]`: holds each case of the gallery against its known result.

It runs each as shipped, and again with a tenth of the tolerance and a higher order. It redraws their pictures
in docs/gallery/ and, if no NAME is given, rewrites the table of docs/gallery.md.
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
from scipy.integrate import solve_ivp

from ieq_ngs import Field, Result, load_case, run
from ieq_ngs.drawing.gallery import Gallery
from ieq_ngs.drawing.lattice import resample
from ieq_ngs.drawing.style import COLOUR_MAP, new_figure
from ieq_ngs.fem.meshes.mesh import simplex_volumes
from ieq_ngs.report.studies.pfhub.contours import reach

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


def dendrite(result: Result) -> Compared:
    """The tip's last place, against extrapolated finite differences."""
    return reach(result.field, 0), 32.58


def precipitate(result: Result) -> Compared:
    """The last elastic energy, against Khachaturyan's sum over the Fourier modes of the misfit."""
    field = result.field
    c = resample(field).u[:-1, :-1]
    misfit = np.fft.fft2(0.02 * c**2 * (3 - 2 * c)) / c.size
    waves = np.stack(np.meshgrid(*map(np.fft.fftfreq, c.shape), indexing="ij"), axis=-1).reshape(-1, 2)[1:]
    n = waves / np.linalg.norm(waves, axis=1, keepdims=True)
    acoustic = 250 * n[:, :, None] * n[:, None] + 100 * np.eye(2) * (1 - n[:, None] ** 2)
    relief = 400**2 * np.einsum("ka,kab,kb->k", n, np.linalg.inv(acoustic), n)
    moduli = 800 - np.append(0, relief)  # a periodic box cannot relieve the mean misfit
    area = np.ptp(field.points, axis=0).prod()
    return result.history.elastic_energy.iloc[-1], area / 2 * moduli @ abs(misfit.ravel()) ** 2


def alloy(result: Result) -> Compared:
    """The solid's concentration over the liquid's at the front, to which a decaying exponential leads."""
    field = result.field
    constants = result.simulation.case.constants
    order = field.points[:, 0].argsort()
    x, phi, c = (values[order] for values in (field.points[:, 0], field["phi"], field["c"]))
    x = x - np.interp(0, -np.minimum.accumulate(phi), x)
    ahead = (x > 7) & (x < 20)
    liquid = constants["k"] + np.exp(np.polyfit(x[ahead], np.log(c[ahead] - constants["k"]), 1)[1])
    return np.interp(-8, x, c) / liquid, constants["k"]


def sheared_drop(result: Result) -> Compared:
    """The outline's lowest point when the vortex turns, against markers that the same flow carries."""

    def velocity(time: float, markers: np.ndarray) -> np.ndarray:
        x, y = np.pi * markers.reshape(2, -1)
        swirl = np.concatenate([-(np.sin(x) ** 2) * np.sin(2 * y), np.sin(y) ** 2 * np.sin(2 * x)])
        return swirl * np.cos(np.pi * time / 2)

    circle = 0.5 + 0.7j + 0.15 * np.exp(2j * np.pi * np.linspace(0, 1, 400))
    markers = solve_ivp(velocity, (0, 1), np.concatenate([circle.real, circle.imag]), rtol=1e-8).y[:, -1]
    field = result.snapshots[1]
    return contour(field, field.u)[:, 1].min(), markers[len(circle) :].min()


WHAT = {
    "sessile_drop": "The contact angle, in degrees",
    "three_phases": "The angle at the triple point, in degrees",
    "grains": "A grain's rate of growth, for each side",
    "block_copolymer": "The stripes' period",
    "sphere": "The caps' last area",
    "micrograph": "The area lost in unit time",
    "quench": "The front's last place",
    "thin_interfaces": "The chemical potential in the last small drop",
    "dendrite": "The tip's last place",
    "precipitate": "The last elastic energy",
    "alloy": "The partition at the front",
    "sheared_drop": "The outline's lowest point at t = 1",
}
MEASURES: dict[str, Callable[[Result], Compared]] = {name: globals()[name] for name in WHAT}


def _save(figure: Figure, name: str) -> None:
    figure.savefig(image := io.BytesIO())
    Image.open(image).convert("RGB").quantize().save(ROOT / "docs" / "gallery" / f"{name}.png", optimize=True)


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
    if name == "precipitate":
        snapshots = [replace(field, fields={"c": field.u}) for field in snapshots]
    figure = new_figure((gallery := Gallery(snapshots)).height)
    gallery.draw(figure, elements=name == "thin_interfaces")
    _save(figure, name)


def _draw_overview(results: dict[str, Result]) -> None:
    """One field of each of six cases. The dendrite is grown further than the gallery's, and mirrored."""
    larger = {
        "mesh.box": [[0, 150], [0, 150]],
        "end_time": 520,
        "snapshots": None,
    }
    dendrite = resample(run(load_case(ROOT / "config/examples/dendrite.yaml", larger)).field.only("T")).u
    grains = results["grains"].snapshots[2]
    phases = results["three_phases"].field
    panels = {
        "dendrite": np.pad(dendrite, (len(dendrite) - 1, 0), "reflect"),
        "grains": resample(replace(grains, u=-sum(own**2 for own in grains.fields.values()))).u,
        "three phases": resample(replace(phases, u=phases["b"] - phases["a"])).u,
        "block copolymer": resample(results["block_copolymer"].field).u,
        "elastic precipitate": resample(results["precipitate"].field).u,
        "sheared drop": resample(results["sheared_drop"].snapshots[1]).u,
    }
    figure = new_figure(1.4)
    for ax, (title, values) in zip(figure.subplots(1, 6), panels.items(), strict=True):
        side = min(values.shape)
        start = (len(values) - side) // 2
        ax.imshow(values[start : start + side, :side].T, COLOUR_MAP, origin="lower", interpolation="bicubic")
        ax.set_title(title)
        ax.set_axis_off()
    _save(figure, "overview")


def main(names: list[str]) -> None:
    from tables import keep  # the tests load this file for its measures alone, from another folder

    results = {}
    rows = []
    for name in names or MEASURES:
        case = load_case(ROOT / "config" / "examples" / f"{name}.yaml")
        finer = case.with_finer_mesh(1).replace(
            order=9 if case.mesh.tensor else 3, adaptive={"tolerance": case.adaptive.tolerance / 10}
        )
        results[name] = result = run(case)
        measure = MEASURES[name]
        measured, known = measure(result)
        values = {"known": known, "as shipped": measured, "finer": measure(run(finer))[0]}
        rows.append(
            {"name": f"`{name}`", "measured": WHAT[name], **values, "seconds": result.summary["cpu_seconds"]}
        )
        print(rows[-1], flush=True)
        _draw(name, result.snapshots)
    if not names:
        _draw_overview(results)
        keep("gallery", rows)


if __name__ == "__main__":
    main(sys.argv[1:])
