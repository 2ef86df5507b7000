"""Unstructured meshes, made by Netgen in a process of its own.

There its messages, and its crashes and endless loops on awkward shapes, cannot reach the caller.
"""

import hashlib
import json
import logging
import platform
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ...case.keys.mesh import SIDES
from ...errors import InputError
from ...storage.cache import cached
from .assemble import assemble
from .formats.vol import read_vol
from .mesh import Mesh
from .periodic import axis_numbers
from .polygon import simple_polygon

log = logging.getLogger("ieq_ngs")
_MESHER = Path(__file__).with_name("mesher.py")
_MOST_CACHED = 3000  # squares or cubes of side h. Starting Netgen takes longer than meshing so few.


def netgen_box(box: Sequence[tuple[float, float]], h: float, periodic: Sequence[str] = ()) -> Mesh:
    """A box whose opposite sides have matching facets along the `periodic` axes."""
    low, high = np.array(box, dtype=float).T
    size = (high - low).max()
    axes = axis_numbers(periodic)
    shape = {"lengths": ((high - low) / size).tolist(), "names": SIDES[len(box)], "periodic": axes}
    mesh = _generate("mesh.box", "box", shape, h, low, size)
    for axis, names in enumerate(SIDES[len(box)]):
        for name, position in zip(names, box[axis], strict=True):
            mesh.points[mesh.boundaries[name], axis] = position  # undo the rounding
    return mesh


def netgen_polygon(corners: Sequence[Sequence[float]], h: float) -> Mesh:
    points = simple_polygon(corners)
    low = points.min(axis=0)
    size = np.ptp(points, axis=0).max()
    return _generate("mesh.polygon", "polygon", {"corners": ((points - low) / size).tolist()}, h, low, size)


def netgen_ball(center: Sequence[float], radius: float, h: float) -> Mesh:
    """A disk or a ball, by the number of coordinates of `center`."""
    kind = "disk" if len(center) == 2 else "ball"
    return _generate(f"mesh.{kind}", kind, {}, h, np.array(center), radius)


def netgen_sphere(center: Sequence[float], radius: float, h: float) -> Mesh:
    return _generate("mesh.sphere", "sphere", {}, h, np.array(center), radius)


def netgen_step(path: Path, h: float) -> Mesh:
    """The solids of a STEP file or, if it has none, its faces in a plane z = constant."""
    return _generate(str(path), "step", {"path": str(path.absolute())}, h)


def _netgen(place: str, job: str) -> bytes:
    """The mesh, as the content of a .vol file."""
    with tempfile.TemporaryDirectory(prefix="ieq-ngs-") as folder:
        command = [sys.executable, "-P", str(_MESHER), folder]
        done = subprocess.run(command, input=job.encode(), stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        output = done.stdout.decode(errors="replace")
        log.debug("Netgen: %s", output)
        if (refusal := Path(folder, "refusal.txt")).exists():
            raise InputError(f"{place}: {refusal.read_text(encoding='utf-8')}")
        if done.returncode:
            cause = f"signal {-done.returncode}" if done.returncode < 0 else output.strip().split("\n")[-1]
            raise InputError(
                f"{place}: Netgen gave up or ran out of time ({cause}); "
                "try another mesh.h, or remove the shape's thinnest features"
            )
        return Path(folder, "mesh.vol").read_bytes()


def _cache_name(job: str) -> str:
    libraries = "".join(map(version, ("netgen-mesher", "netgen-occt")))
    made_of = f"{job} {libraries} {platform.machine()}".encode() + _MESHER.read_bytes()
    return f"meshes-1/{hashlib.sha256(made_of).hexdigest()[:32]}"


def _generate(
    place: str, kind: str, shape: dict, h: float, origin: np.ndarray | float = 0.0, size: float = 1.0
) -> Mesh:
    """Mesh the shape at unit size, where OpenCASCADE's fixed tolerances fit, and move it into place."""
    job = json.dumps({"kind": kind, "shape": shape, "h": h / size})
    own_shape = kind != "step"
    small = own_shape and size / h < _MOST_CACHED ** (1 / np.size(origin))
    make = partial(_netgen, place, job)
    points, blocks = read_vol(cached(_cache_name(job), make) if small else make())
    # Netgen calls a nameless side "default" or, if all are nameless, knows it by its number.
    blocks = [
        b._replace(names=tuple(n for n in b.names if n != "default" and not n.isdigit())) for b in blocks
    ]
    try:
        return assemble(np.append(origin, [0, 0])[:3] + size * points, blocks, one_body=own_shape)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
