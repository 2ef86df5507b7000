"""Initial data in a snapshot."""

from pathlib import Path

from ..storage.field import Field
from ..storage.vtk import read_vtu
from .faults import Fault, suggestion


def read_snapshot(path: Path, name: str, stated: bool) -> Field:
    snapshot = read_vtu(path, 0.0, names=None)
    arrays = snapshot.arrays()
    if name not in arrays and (stated or len(arrays) != 1):
        raise Fault(f"has no array {name}; name one under `array`: {suggestion(name, arrays)}", "file")
    return Field(snapshot.points, snapshot.cells, arrays.get(name, snapshot.u), 0.0)
