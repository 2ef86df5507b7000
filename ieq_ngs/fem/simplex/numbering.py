"""The order of the unknowns and of the elements in memory.

Any order gives the same solution. A good one keeps neighbours close, and on a box it puts the like
nodes of successive cells side by side, so that a kernel loads them in one instruction.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

_WINDOW = 256  # nodes, within which reordering costs no misses of the cache


class Grid(NamedTuple):
    """The structure of a box's mesh."""

    cells: np.ndarray  # their number along each axis
    period: int  # the number of cells after which the way of cutting them repeats


def grid_of(vertices: np.ndarray, mirrored: bool) -> Grid | None:
    """The grid that the vertices form, or None if they form none."""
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
    """Elements follow their unknowns. On a grid, like elements of successive cells stand side by side."""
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
