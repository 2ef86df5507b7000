"""The nodes of tensor-product elements, and the polynomials through values at them.

Everything on a grid is counted along x first, as in VTK. So an array of values has the shape (z, y, x).
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import permutations
from math import prod

import numpy as np

from .interval import lagrange_values, lobatto_nodes

Lines = Sequence[np.ndarray]  # for each axis, the rising coordinates of a grid's points along it

_AT_A_TIME = 2**21  # values that are gathered for scattered points


def grid_points(lines: Lines) -> np.ndarray:
    """(point, axis)"""
    coordinates = np.meshgrid(*lines[::-1], indexing="ij", copy=False)
    return np.stack(coordinates[::-1], axis=-1).reshape(-1, len(lines))


def lines_of(points: np.ndarray) -> Lines | None:
    """The inverse of `grid_points`, or None if these points are not those of a grid in its order."""
    lines = []
    stride = 1
    for column in points.T:
        along = column[::stride]
        lines.append(along[: np.append(np.diff(along) > 0, False).argmin() + 1])
        stride *= len(lines[-1])
    return lines if stride == len(points) and np.array_equal(grid_points(lines), points) else None


class TensorGrid:
    """Polynomials of degree `order` in each variable, on the cells between the `ticks` of each axis."""

    def __init__(self, ticks: Lines, order: int) -> None:
        self.ticks = ticks
        self.order = order
        inside = lobatto_nodes(order)[:-1]
        self.lines = [np.append(own[:-1, None] + np.outer(np.diff(own), inside), own[-1]) for own in ticks]
        self.shape = tuple(map(len, self.lines[::-1]))

    @cached_property
    def points(self) -> np.ndarray:
        """(node, axis)"""
        return grid_points(self.lines)

    @cached_property
    def simplices(self) -> np.ndarray:
        """Linear simplices through all the nodes. Each steps along the axes in one of their orders."""
        dim = len(self.shape)
        numbers = np.arange(prod(self.shape), dtype=np.int32).reshape(self.shape)
        strides = np.cumprod([1, *self.shape[:0:-1]])
        paths = np.array(
            [np.cumsum([0, *strides[list(axes)]]) for axes in permutations(range(dim))], np.int32
        )
        turned = np.linalg.det(np.eye(dim)[np.array(list(permutations(range(dim))))]) < 0
        paths[turned, -2:] = paths[turned, :-3:-1]
        return (numbers[(slice(-1),) * dim].reshape(-1, 1, 1) + paths).reshape(-1, dim + 1)

    def _located(self, axis: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(point, node of its cell): the nodes' numbers along that axis, and their weights."""
        ticks = self.ticks[axis]
        x = np.clip(x, ticks[0], ticks[-1])
        cells = np.minimum(np.searchsorted(ticks, x, side="right"), len(ticks) - 1) - 1
        weights = lagrange_values(lobatto_nodes(self.order), (x - ticks[cells]) / np.diff(ticks)[cells])
        return cells[:, None] * self.order + np.arange(self.order + 1), weights

    def on_lines(self, values: np.ndarray, lines: Lines) -> np.ndarray:
        """The function with these values at the nodes, on another grid. Beyond the box it is constant."""
        values = values.reshape(self.shape)
        for axis, line in reversed(list(enumerate(lines))):
            nodes, weights = self._located(axis, line)
            values = sum(
                np.moveaxis(values[own], 0, -1) * w for own, w in zip(nodes.T, weights.T, strict=True)
            )
        return values

    def at(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The same function at any points."""
        if lines := lines_of(points):
            return self.on_lines(values, lines).ravel()
        batch = _AT_A_TIME // (self.order + 1) ** len(self.shape)
        return np.concatenate(
            [self._scattered(values, own) for own in np.split(points, range(batch, len(points), batch))]
        )

    def _scattered(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        numbers = np.zeros((len(points), 1), np.int64)
        products = np.ones((len(points), 1))
        for axis in reversed(range(points.shape[1])):
            nodes, weights = self._located(axis, points[:, axis])
            numbers = (numbers[:, :, None] * len(self.lines[axis]) + nodes[:, None]).reshape(len(points), -1)
            products = (products[:, :, None] * weights[:, None]).reshape(len(points), -1)
        return np.einsum("pn,pn->p", values[numbers], products)
