"""Joins the pieces that the processes of a parallel program wrote."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .grid import Cells, Grid

# The bits of these arrays that mark a cell as another piece's, as refined or as hidden.
_GHOST_CELL = {"vtkGhostType": 1 | 8 | 32, "vtkGhostLevels": 255}
_HIDDEN_POINT = 2
_ROUNDINGS = 8  # two pieces may have computed one point in different ways, each with a few roundings


def joined(pieces: Sequence[Grid]) -> Grid:
    """Points in one place become one if they are of different pieces. Within a piece they may be a slit."""
    pieces = [piece for piece in map(_without_ghosts, pieces) if len(piece.points)]
    if len(pieces) < 2:
        return pieces[0] if pieces else Grid(np.empty((0, 3)), Cells.chained([]))
    counts = [len(piece.points) for piece in pieces]
    points = np.concatenate([piece.points for piece in pieces])
    first = _first_twins(points, np.repeat(np.arange(len(pieces)), counts))
    cells = Cells.chained(
        [
            piece.cells._replace(nodes=first[piece.cells.nodes + start])
            for piece, start in zip(pieces, np.cumsum([0, *counts[:-1]]), strict=True)
        ]
    )
    point_data = _common([piece.point_data for piece in pieces])
    cell_data = _common([piece.cell_data for piece in pieces])
    shared = np.bincount(first, minlength=len(points)) > 1
    return Grid(points, cells, point_data, cell_data).only(~_repeats(cells, shared))


def _without_ghosts(piece: Grid) -> Grid:
    ghosts = np.zeros(len(piece.cells.types), bool)
    for name in _GHOST_CELL.keys() & piece.cell_data.keys():
        ghosts |= piece.cell_data[name].astype(int) & _GHOST_CELL[name] > 0
    if "vtkGhostType" in piece.point_data:
        ghosts |= piece.cells.holding(piece.point_data["vtkGhostType"].astype(int) & _HIDDEN_POINT > 0)
    cell_data = {name: values for name, values in piece.cell_data.items() if name not in _GHOST_CELL}
    return replace(piece, cell_data=cell_data).only(~ghosts)


def _common(arrays: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    names = [name for name in arrays[0] if all(name in own for own in arrays)]
    return {name: np.concatenate([own[name] for own in arrays]) for name in names}


def _first_twins(points: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """For each point, the first one in the same place in an earlier piece, or else the point itself."""
    from scipy.spatial import KDTree

    reach = _ROUNDINGS * np.spacing(abs(points).max())
    earlier, later = KDTree(points).query_pairs(reach, output_type="ndarray").T
    across = owners[earlier] != owners[later]
    first = np.arange(len(points))
    np.minimum.at(first, later[across], earlier[across])
    return first[first]


def _repeats(cells: Cells, shared: np.ndarray) -> np.ndarray:
    """Some programs do not mark their ghost cells. Such a cell repeats another, on `shared` points only."""
    ends = np.cumsum(cells.sizes)
    repeats = np.zeros(len(ends), bool)
    seen = set()
    for cell in np.flatnonzero(~cells.holding(~shared)):
        nodes = frozenset(cells.nodes[ends[cell] - cells.sizes[cell] : ends[cell]].tolist())
        repeats[cell] = nodes in seen
        seen.add(nodes)
    return repeats
