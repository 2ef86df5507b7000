"""Products of Gauss rules on the cells of a box or of one side, with the tables that the kernels read."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, reduce
from math import prod
from typing import Self

import numpy as np

from ...interpolation.interval import gauss_rule, lagrange_slopes, lagrange_values, lobatto_nodes
from ...jit.calls import Arguments
from ..quadrature import Quadrature
from ..quantities import Result
from .axis import Axis
from .block import TensorBlock
from .nodes import TensorNodes
from .operators import Weighted
from .passes import LANES, Matrix


def _constant(matrix: np.ndarray) -> Matrix:
    return tuple(map(tuple, matrix.tolist()))


def blocked(rows: np.ndarray) -> np.ndarray:
    """From (cell, entry) to (block, entry, lane)."""
    rows = np.pad(rows, ((0, -len(rows) % LANES), (0, 0)), mode="edge")
    return np.ascontiguousarray(rows.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1))


class TensorQuadrature(Quadrature):
    """A rule with so many `points` along each axis of a cell, in the box or on its side named `wall`.

    An `idle` rule has no cells.
    """

    def __init__(
        self,
        nodes: TensorNodes,
        axes: Sequence[Axis],
        size: int,
        points: int,
        wall: str | None,
        idle: bool = False,
    ) -> None:
        self._axes = axes
        self._side = None if wall is None else nodes.side(wall)
        self._spanned = [own for a, own in enumerate(axes) if not (self._side and self._side.axis == a)]
        self.dim = len(self._spanned)
        self.spans_x = self._spanned[0] is axes[0]
        self.reach = 2 * prod(len(axis.widths) for axis in self._spanned[:-1]) // LANES + 2
        places, weights = gauss_rule(points)
        # Each is (point, node) along one axis of the unit cell. The nodes of `slopes` are the points.
        self.values = _constant(lagrange_values(lobatto_nodes(nodes.order), places))
        self._squared_slopes = _constant(lagrange_slopes(lobatto_nodes(nodes.order), places) ** 2)
        self.hats = _constant(lagrange_values(lobatto_nodes(1), places))
        self.slopes = _constant(lagrange_slopes(places, places))
        self.unknowns = self._numbers([axis.cell_unknowns for axis in axes], [axis.dofs for axis in axes])
        widths = self._widths()[: 0 if idle else None]
        volumes = np.pad(widths.prod(axis=1), (0, -len(widths) % LANES)).reshape(-1, LANES)
        kind = f"tensor {self.dim} {self.spans_x} {nodes.order} {points}"
        super().__init__(nodes.mesh, size, reduce(np.kron, [weights] * self.dim), volumes, kind)

    def _widths(self) -> np.ndarray:
        """(cell, axis)"""
        widths = np.meshgrid(*(axis.widths for axis in self._spanned[::-1]), indexing="ij")
        return np.column_stack([own.ravel() for own in widths[::-1]])

    def _numbers(self, tables: list[np.ndarray], counts: list[int]) -> np.ndarray:
        """(block, node, lane): the numbers in a grid of these `counts`, from each axis's (cell, node)."""
        if side := self._side:
            tables[side.axis] = tables[side.axis][side.end, side.end].reshape(1, 1)
        numbers = np.zeros((1, 1), np.int32)
        for table, count in zip(tables[::-1], counts[::-1], strict=True):
            numbers = numbers[:, None, :, None] * count + table.astype(np.int32)[:, None]
            numbers = numbers.reshape(numbers.shape[0] * len(table), -1)
        return blocked(numbers)

    @cached_property
    def corners(self) -> np.ndarray:
        """(block, corner, lane): the numbers of the cells' vertices."""
        cells = [len(axis.widths) for axis in self._axes]
        return self._numbers([np.arange(n)[:, None] + np.arange(2) for n in cells], [n + 1 for n in cells])

    @cached_property
    def inverse_widths(self) -> np.ndarray:
        """(block, axis, lane)"""
        return blocked(1 / self._widths())

    @cached_property
    def averaging(self) -> Self:
        """The rule whose basis is the 1D slopes' squares. Its loads are like a stiffness's diagonal."""
        rule = copy(self)
        rule.values = self._squared_slopes
        rule.kind = f"{self.kind} averaging"
        return rule

    def block(self, words: Arguments, outputs: Arguments, number: str) -> TensorBlock:
        """Records a kernel's work on the block of this number."""
        return TensorBlock(words, outputs, self, number)

    def matrix_room(self, threads: int) -> list[np.ndarray]:
        """Threads write the weight at different points, so they share one array."""
        return [self.empty()] * threads

    def operator(self, kind: type[Result], room: list[np.ndarray]) -> Weighted:
        """The operator with the weight that the threads have written."""
        return Weighted({(self, kind): room[0]})
