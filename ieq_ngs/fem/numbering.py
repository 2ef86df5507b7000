"""Which nodes are one unknown, and the order of unknowns and elements in memory.

Any order gives the same solution. A good one keeps neighbours close, and on a box it puts the like
nodes of successive cells side by side, so that a kernel loads them in one instruction.
"""

import numpy as np
from scipy.sparse import csr_array

from ..errors import InputError


def periodic_twins(points: np.ndarray, axes: list[int]) -> np.ndarray:
    """For each node, the one on the lower sides of the box that stands for it."""
    twins = np.arange(len(points))
    for axis in axes:
        from scipy.spatial import KDTree

        along, across = points[:, axis], np.delete(points, axis, axis=1)
        tolerance = 1e-9 * np.ptp(points, axis=0).max()
        lower = np.flatnonzero(along < along.min() + tolerance)
        upper = np.flatnonzero(along > along.max() - tolerance)
        distances, nearest = KDTree(across[lower]).query(across[upper])
        if len(lower) != len(upper) or distances.max() > tolerance:
            raise InputError(f"mesh.periodic: the two sides in {'xyz'[axis]} do not have matching nodes")
        step = np.arange(len(points))
        step[upper] = lower[nearest]
        twins = step[twins]
    return twins


def grid_of(vertices: np.ndarray) -> np.ndarray | None:
    """The number of cells along each axis, if the vertices form a tensor grid."""
    counts = np.array([len(np.unique(column)) for column in vertices.T])
    return counts - 1 if np.prod(counts, dtype=float) == len(vertices) else None


def _positions(points: np.ndarray, divisions: np.ndarray) -> np.ndarray:
    return np.rint((points - points.min(axis=0)) / np.ptp(points, axis=0) * divisions).astype(np.int64)


def node_order(points: np.ndarray, pattern: csr_array, grid: np.ndarray | None, order: int) -> np.ndarray:
    if grid is None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        return reverse_cuthill_mckee(pattern, symmetric_mode=True)
    x, *others = _positions(points, grid * order).T
    return np.lexsort((x // order, x % order, *others))


def element_order(
    vertices: np.ndarray, cells: np.ndarray, dofs: np.ndarray, grid: np.ndarray | None
) -> np.ndarray:
    if grid is None:
        return np.argsort(dofs.min(axis=1), kind="stable")
    corners = cells.shape[1]
    # The sum of an element's grid positions tells its cell and, modulo `corners`, its place in the cell.
    line, kind = np.zeros((2, len(cells)), np.int64)
    for axis, positions in enumerate(_positions(vertices, grid).T):
        cell, place = np.divmod(sum(positions[corner] for corner in cells.T), corners)
        kind = kind * corners + place
        if axis == 0:
            x = cell
        else:
            line += cell * np.prod(grid[1:axis], dtype=np.int64)
    return np.argsort((line * corners**corners + kind) * grid[0] + x, kind="stable")
