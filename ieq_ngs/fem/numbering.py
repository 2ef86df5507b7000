"""Which nodes are one unknown, and the order of unknowns and elements in memory.

Any order gives the same solution. A good one keeps neighbours close, and on a box it puts the like
nodes of successive cells side by side, so that a kernel loads them in one instruction.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..errors import InputError

_WINDOW = 256  # nodes


def axis_numbers(names: Iterable[str]) -> list[int]:
    """0 for x, 1 for y and 2 for z."""
    return ["xyz".index(name) for name in names]


def periodic_twins(points: np.ndarray, periodic: Sequence[str]) -> np.ndarray:
    """For each node, the one on the lower sides of the box that stands for it."""
    twins = np.arange(len(points))
    for name, axis in zip(periodic, axis_numbers(periodic), strict=True):
        from scipy.spatial import KDTree

        along = points[:, axis]
        across = points * (np.arange(points.shape[1]) != axis)
        tolerance = 1e-9 * np.ptp(points, axis=0).max()
        lower = np.flatnonzero(along < along.min() + tolerance)
        upper = np.flatnonzero(along > along.max() - tolerance)
        distances, nearest = KDTree(across[lower]).query(across[upper])
        if len(lower) != len(upper) or distances.max() > tolerance:
            raise InputError(f"mesh.periodic: the two sides in {name} do not have matching nodes")
        step = np.arange(len(points))
        step[upper] = lower[nearest]
        twins = step[twins]
    return twins


class Grid(NamedTuple):
    cells: np.ndarray  # their number along each axis
    period: int  # the number of cells after which the way of cutting them repeats


def grid_of(vertices: np.ndarray, mirrored: bool) -> Grid | None:
    """None unless the vertices form a tensor grid."""
    counts = np.array([len(np.unique(column)) for column in vertices.T])
    return Grid(counts - 1, 2 if mirrored else 1) if np.prod(counts, dtype=float) == len(vertices) else None


def _positions(points: np.ndarray, divisions: np.ndarray) -> np.ndarray:
    return np.rint((points - points.min(axis=0)) / np.ptp(points, axis=0) * divisions).astype(np.int64)


def node_order(
    points: np.ndarray, pattern: csr_array, grid: Grid | None, order: int, bisected: bool
) -> np.ndarray:
    """Checkpoints are stored in this order, so it must not change."""
    if grid is None and bisected:  # its vertices are close to their neighbours already
        near = np.argsort(pattern.indices[pattern.indptr[:-1]], kind="stable")
        # A slice of a matrix is as long as its longest row, so rows of one length go together.
        return near[np.lexsort((np.diff(pattern.indptr)[near], np.arange(len(near)) // _WINDOW))]
    if grid is None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        return reverse_cuthill_mckee(pattern, symmetric_mode=True)
    x, *others = _positions(points, grid.cells * order).T
    return np.lexsort((*np.divmod(x, order * grid.period), *others))


def element_order(vertices: np.ndarray, cells: np.ndarray, dofs: np.ndarray, grid: Grid | None) -> np.ndarray:
    if grid is None:
        return np.argsort(dofs.min(axis=1), kind="stable")
    corners = cells.shape[1]
    # The sum of an element's grid positions tells its cell and, modulo `corners`, its place in the cell.
    line = np.zeros(len(cells), np.int64)
    for axis, positions in enumerate(_positions(vertices, grid.cells).T):
        cell, place = np.divmod(sum(positions[corner] for corner in cells.T), corners)
        if axis == 0:
            x, kind = np.divmod(cell, grid.period)
        else:
            line += cell * np.prod(grid.cells[1:axis], dtype=np.int64)
        kind = kind * corners + place
    return np.argsort((line * corners**corners + kind) * grid.cells[0] + x, kind="stable")
