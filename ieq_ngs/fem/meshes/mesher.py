"""The process that runs Netgen: a job as JSON on standard input, and mesh.vol or refusal.txt in a folder."""

import json
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from netgen import occ

# Elements in a square or cube of side h, roughly, and the least memory that each will need in a run.
ELEMENTS_PER_CELL = {2: 2.3, 3: 5.0}
BYTES_PER_ELEMENT = 500
# Netgen may use this much CPU time, and some fifty times its usual time for each element.
SECONDS = {"step": 600.0, "other": 30.0}
SECONDS_PER_ELEMENT = 0.005


class Refusal(Exception):
    """The input is at fault, and the message says how."""


def box(lengths: list[float], names: list[list[str]], periodic: list[int]) -> occ.TopoDS_Shape:
    flat = len(lengths) == 2
    shape = occ.WorkPlane().Rectangle(*lengths).Face() if flat else occ.Box((0, 0, 0), tuple(lengths))
    sides = shape.edges if flat else shape.faces
    for axis, direction in enumerate((occ.X, occ.Y, occ.Z)[: len(lengths)]):
        low = sides.Min(direction)
        high = sides.Max(direction)
        low.name, high.name = names[axis]
        if axis in periodic:
            low.Identify(high, f"periodic_{axis}", occ.IdentificationType.PERIODIC)
    return shape


def polygon(corners: list[list[float]]) -> occ.TopoDS_Shape:
    sides = [(a, corners[i % len(corners)], f"side_{i}") for i, a in enumerate(corners, 1)]
    if sum(a[0] * b[1] - a[1] * b[0] for a, b, _ in sides) < 0:
        sides = [(b, a, name) for a, b, name in reversed(sides)]
    outline = occ.WorkPlane().MoveTo(*sides[0][0])
    for _, end, name in sides:
        outline.LineTo(*end, name)
    return outline.Face()


def disk() -> occ.TopoDS_Shape:
    return occ.WorkPlane().Circle(1).Face()


def ball() -> occ.TopoDS_Shape:
    return occ.Sphere((0, 0, 0), 1)


def sphere() -> occ.TopoDS_Shape:
    return ball().faces[0]


def step(path: str) -> occ.TopoDS_Shape:
    if not Path(path).is_file() or b"END-ISO-10303-21" not in Path(path).read_bytes():
        raise Refusal("it is not a complete STEP file; export it again")
    try:
        shape = occ.OCCGeometry(path).shape
        parts = list(shape.solids) or list(shape.faces)
    except Exception as error:  # OpenCASCADE's errors have no common class
        raise Refusal(f"the STEP file is damaged or empty ({error}); export it again") from None
    if not parts:
        raise Refusal("the STEP file holds no solid and no face; export it again")
    shape = occ.Glue(parts) if len(parts) > 1 else parts[0]  # parts that touch share their nodes
    if not len(shape.solids):
        heights = [face.center.z for face in shape.faces] + [vertex.p.z for vertex in shape.vertices]
        if np.ptp(heights) > 1e-6 * measure(shape) ** 0.5:
            raise Refusal("it has no solid, and its faces do not lie in a plane z = constant; export a solid")
    return shape


SHAPES: dict[str, Callable] = {make.__name__: make for make in (box, polygon, disk, ball, sphere, step)}


def measure(shape: occ.TopoDS_Shape) -> float:
    return sum(abs(part.mass) for part in list(shape.solids) or shape.faces)


def allow(seconds: float) -> None:
    """End this process after so much CPU time, even in the middle of a call into Netgen."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, seconds)


def generate(kind: str, shape: dict, h: float, path: Path) -> None:
    seconds = SECONDS.get(kind, SECONDS["other"])
    allow(seconds)
    domain = SHAPES[kind](**shape)
    dim = 3 if len(domain.solids) else 2
    size = measure(domain)
    elements = ELEMENTS_PER_CELL[dim] * size / np.float64(h) ** dim
    if elements * BYTES_PER_ELEMENT > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        units = " (STEP lengths are read in millimetres)" if kind == "step" else ""
        raise Refusal(f"about {elements:.1e} elements would not fit in memory; raise mesh.h{units}")
    allow(seconds + SECONDS_PER_ELEMENT * elements)

    mesh = occ.OCCGeometry(domain, dim=3 if kind == "sphere" else dim).GenerateMesh(maxh=h)
    cells = (mesh.Elements3D() if dim == 3 else mesh.Elements2D()).NumPy()["nodes"][:, : dim + 1] - 1
    corners = mesh.Coordinates()[cells]
    edges = corners[:, 1:] - corners[:, :1]
    filled = np.sqrt(abs(np.linalg.det(edges @ edges.transpose(0, 2, 1)))).sum() / (2 if dim == 2 else 6)
    # Netgen can return a part of a mesh without a word. Straight sides miss a little of a curved shape.
    if abs(filled - size) > (1e-6 if kind in ("box", "polygon") else 0.25) * size:
        raise Refusal(f"Netgen's mesh fills {filled / size:.2%} of the shape; lower mesh.h, or widen it")
    mesh.Save(str(path))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    folder = Path(sys.argv[1])
    try:
        generate(**json.load(sys.stdin), path=folder / "mesh.vol")
    except Refusal as refusal:
        (folder / "refusal.txt").write_text(str(refusal), encoding="utf-8")
