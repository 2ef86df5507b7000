"""The nearest point of a mesh, for points that may lie beside it."""

from typing import NamedTuple

import numpy as np

_FEW = 16  # cells with the nearest centres; on a regular mesh the nearest cell is among them
_MANY = 2048  # for a second look, where cells are stretched or differ much in size
# Two meshes of one curved shape miss each other by h² / 8R, which is below a quarter of a cell. Refinement
# shrinks the cells and keeps that gap, so up to two cells pass while the gap is a small share of the domain.
_CELLS_APART = (0.25, 2.0)
_SMALL_SHARE = 0.01


class Nearest(NamedTuple):
    """For each point: the nearest cell, the weights of its corners, and the distance."""

    cells: np.ndarray
    weights: np.ndarray
    distances: np.ndarray


class Uncovered(Exception):
    """A point is too far from the mesh for both to stand for the same domain."""

    def __init__(self, point: np.ndarray, distance: float) -> None:
        super().__init__(point, distance)
        self.point = point
        self.distance = distance


def nearest(vertices: np.ndarray, cells: np.ndarray, points: np.ndarray) -> Nearest:
    """Finds the points on the simplices `cells`, or raises `Uncovered` for about the farthest."""
    from scipy.spatial import KDTree

    tree = KDTree(sum(vertices[corner] for corner in cells.T) / cells.shape[1])
    small = _SMALL_SHARE * np.ptp(vertices, axis=0).max()

    def candidates(points: np.ndarray, count: int) -> np.ndarray:
        return tree.query(points, k=min(count, len(cells)))[1].reshape(len(points), -1)

    found = Nearest(
        np.zeros(len(points), int), np.zeros((len(points), cells.shape[1])), np.full(len(points), np.inf)
    )
    sizes = np.zeros(len(points))
    for near in candidates(points, _FEW).T:
        corners = vertices[cells[near].T]
        low = corners.min(axis=0)
        high = corners.max(axis=0)
        sizes = np.maximum(sizes, (high - low).max(axis=1))
        # A cell is no nearer than the box around it, which spares most projections.
        tried = np.flatnonzero(np.linalg.norm(points - points.clip(low, high), axis=1) < found.distances)
        weights, distances = _projected(vertices[cells[near[tried]]], points[tried])
        better = distances < found.distances[tried]
        for best, new in zip(found, (near[tried], weights, distances), strict=True):
            best[tried[better]] = new[better]
    allowed = np.clip(small, *np.outer(_CELLS_APART, sizes))
    doubtful = np.flatnonzero(found.distances > allowed)
    for index in doubtful[np.argsort(-found.distances[doubtful], kind="stable")]:
        near = candidates(points[[index]], _MANY)[0]
        weights, distances = _projected(vertices[cells[near]], np.tile(points[index], (len(near), 1)))
        if distances.min() > allowed[index]:
            raise Uncovered(points[index], distances.min())
        for best, new in zip(found, (near, weights, distances), strict=True):
            best[index] = new[distances.argmin()]
    return found


def _projected(corners: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights and the distance of each point's projection on its own simplex (point, corner, axis)."""
    weights = _weights(corners, points)
    return weights, np.linalg.norm(np.einsum("pj,pji->pi", weights, corners) - points, axis=1)


def _weights(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A point outside its simplex is sought again on the side that faces it."""
    if corners.shape[1] == 1:
        return np.ones((len(points), 1))
    edges = corners[:, :-1] - corners[:, -1:]
    gram = edges @ edges.mT
    diagonal = np.einsum("pii->pi", gram)
    diagonal += 4 * np.spacing(diagonal) + np.finfo(float).tiny  # a sliver must not make the matrix singular
    weights = np.linalg.solve(gram, edges @ (points - corners[:, -1])[..., None])[..., 0]
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
    outside = np.flatnonzero(weights.min(axis=1) < 0)
    side = outside[:, None], np.argsort(weights[outside], axis=1)[:, 1:]
    weights[outside] = 0
    weights[side] = _weights(corners[side], points[outside])
    return weights
