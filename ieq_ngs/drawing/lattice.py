"""Fields as arrays on a regular lattice, which is what images are made from."""

from typing import NamedTuple

import numpy as np

from ..interpolation.tensor_grid import TensorGrid
from ..storage.snapshot import Snapshot


class Lattice(NamedTuple):
    axes: list[np.ndarray]
    u: np.ndarray  # indexed [x, y] or [x, y, z]; NaN outside the domain


# By dimension: the most samples of tensor elements along an axis, which is more than a figure shows.
_MOST_SAMPLES = {2: 1500, 3: 160}


def _of_tensor_elements(grid: TensorGrid, u: np.ndarray) -> Lattice:
    """Their nodes are unevenly spaced. Twice as many samples show that the polynomials are smooth."""
    most = _MOST_SAMPLES[len(grid.ticks)]
    counts = (min(2 * grid.order * round(np.ptp(own) / np.diff(own).min()) + 1, most) for own in grid.ticks)
    axes = [np.linspace(own[0], own[-1], count) for own, count in zip(grid.ticks, counts, strict=True)]
    return Lattice(axes, grid.on_lines(u, axes).T)


def as_lattice(field: Snapshot) -> Lattice | None:
    """The field's own values, if its nodes are those of a structured box."""
    if field.grid:
        return _of_tensor_elements(field.grid, field.u)
    low, size = field.points.min(axis=0), np.ptp(field.points, axis=0)
    fractions = (field.points - low) / size
    shape = np.array([len(np.unique(column.round(7))) for column in fractions.T])
    places = fractions * (shape - 1)
    if shape.prod(dtype=float) != len(field.u) or np.abs(places - places.round()).max() > 1e-4:
        return None
    u = np.full(shape, np.nan)
    u[tuple(places.round().astype(int).T)] = field.u
    return Lattice([np.linspace(a, a + b, n) for a, b, n in zip(low, size, shape, strict=True)], u)


def resample(field: Snapshot, nodes: int = 64) -> Lattice:
    """Any field on a lattice, with `nodes` along its longest side unless it lies on one already."""
    from scipy.spatial import KDTree

    if lattice := as_lattice(field):
        return lattice
    low, size = field.points.min(axis=0), np.ptp(field.points, axis=0)
    counts = np.maximum(3, np.ceil(nodes * size / size.max())).astype(int)
    axes = [np.linspace(a, a + b, n) for a, b, n in zip(low, size, counts, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    corners = field.points[field.cells]
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    _, near = KDTree(corners.mean(axis=1)).query(points, k=list(range(1, min(12, len(corners)) + 1)))
    # Of the nearby cells take the one that holds the point most deeply, or misses it least.
    u, depth = np.full(len(points), np.nan), np.full(len(points), -0.25)
    for cells in near.T:
        weights = np.einsum("pi,pij->pj", points - corners[cells, 0], inverses[cells])
        weights = np.column_stack([1 - weights.sum(axis=1), weights])
        better = weights.min(axis=1) > depth
        depth[better] = weights[better].min(axis=1)
        u[better] = (weights[better] * field.u[field.cells[cells[better]]]).sum(axis=1)
    return Lattice(axes, u.reshape(counts))
