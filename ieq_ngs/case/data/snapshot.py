"""Initial data in a snapshot: a VTK file of ours, of ParaView's or of another solver's."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...storage.grids import Grid, read_grid
from ...storage.grids.cell_types import refusal
from ...storage.grids.simplices import cut
from ...storage.snapshot import Snapshot
from ..faults import Fault, suggestion

_FLAT = 1e-12  # a simplex is flat if its determinant is this small beside that of a cube of its size
_ROUNDINGS = 8  # a plane that a filter computed is level to within a few roundings of its coordinates


def read_snapshot(path: Path, name: str, stated: bool) -> Snapshot:
    """The point array `name`, on linear simplices. Unless the name was `stated`, a sole array serves too."""
    try:
        grid = _valid_part(read_grid(path))
        cells = _simplices(grid)
        values = _values(grid, name, stated)
        used = np.bincount(cells.ravel(), minlength=len(values)) > 0
        points = _in_own_axes(grid.points[used], cells.shape[1] - 1)
    except InputError as error:
        raise Fault(f"{path}: {error}", "file") from None
    except OSError as error:
        raise Fault(f"{path} cannot be read ({error.strerror})", "file") from None
    return Snapshot(points, (np.cumsum(used) - 1)[cells], values[used].astype(float), 0.0)


def _valid_part(grid: Grid) -> Grid:
    """ParaView's resampling filters write zeros where they found no data, and mark those points."""
    if "vtkValidPointMask" not in grid.point_data:
        return grid
    return grid.only(~grid.cells.holding(grid.point_data["vtkValidPointMask"] == 0))


def _values(grid: Grid, name: str, stated: bool) -> np.ndarray:
    scalars = [key for key, values in grid.point_data.items() if values.ndim == 1]
    if name in scalars:
        return grid.point_data[name]
    scalars = [key for key in scalars if not key.startswith("vtk")]  # VTK's own bookkeeping
    if name not in grid.point_data and name not in grid.cell_data and scalars:
        if stated or len(scalars) > 1:
            raise InputError(f"it has no array {name}; name one under `array`: {suggestion(name, scalars)}")
        return grid.point_data[scalars[0]]

    others = [key for key in (*grid.point_data, *grid.cell_data) if not key.startswith("vtk")]
    if not others:
        raise InputError("it holds a mesh but no array of values; save it with its point data")
    name = name if name in others else others[0]
    instead = f", or name one under `array`: {', '.join(scalars)}" if scalars else ""
    if name in grid.point_data:
        raise InputError(
            f"{name} has {grid.point_data[name].shape[1]} components, and a field has one; "
            f"take one with ParaView's Calculator and save it again{instead}"
        )
    raise InputError(
        f"{name} is cell data, and a snapshot needs point data; "
        f"apply Cell Data to Point Data in ParaView and save it again{instead}"
    )


def _simplices(grid: Grid) -> np.ndarray:
    """The cells of the highest dimension are cut into simplices, and the flat ones are dropped."""
    if not np.isfinite(grid.points).all():
        raise InputError("a point has a coordinate that is not a finite number; export it again")
    degrees = grid.cell_data.get("HigherOrderDegrees", np.ones((1, 3)))
    if (degrees[:, 0] != degrees[:, 1]).any():
        raise refusal("Lagrange cell of unequal degrees")
    parts = [cut(grid.points, number, rows) for number, rows in grid.cells.kinds()]
    for corners in sorted({part.shape[2] for part in parts} - {1}, reverse=True):
        cells = np.concatenate([part.reshape(-1, corners) for part in parts if part.shape[2] == corners])
        if len(cells := _with_volume(grid.points.astype(float), cells)):
            return cells
    raise InputError("it holds no cells with a length, an area or a volume; save it with its mesh")


def _with_volume(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A clip through a node leaves flat cells, in which no point can be located."""
    edges = [points[corner] - points[cells[:, 0]] for corner in cells.T[1:]]
    span = edges[0] if len(edges) == 1 else np.cross(edges[0], edges[1])
    volumes = abs((span * edges[2]).sum(axis=1)) if len(edges) == 3 else np.linalg.norm(span, axis=1)
    sizes = np.max([np.linalg.norm(edge, axis=1) for edge in edges], axis=0)
    return cells[volumes > _FLAT * sizes ** len(edges)]


def _in_own_axes(points: np.ndarray, dim: int) -> np.ndarray:
    """A line along x keeps one axis, and a plane z = constant two. A surface keeps all three."""
    if np.ptp(points[:, dim:], axis=0).max(initial=0) <= _ROUNDINGS * np.spacing(abs(points).max()):
        return points[:, :dim].astype(float)
    if dim == 1:
        raise InputError(
            "its cells are segments that do not run along x; turn them with ParaView's Transform"
        )
    return points.astype(float)
