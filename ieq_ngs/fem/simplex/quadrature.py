"""NGSolve's quadrature rules on simplices, with the tables that the kernels read."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...jit.calls import Arguments
from ...jit.threads import side_by_side
from ...linalg.matrices import Assembled, Matrices
from ..quadrature import Quadrature
from ..quantities import Result
from . import lagrange
from .block import SimplexBlock
from .elements import Elements, chunks, stiffness_table
from .nodes import SimplexNodes
from .numbering import Grid, element_order

BLOCK_SIZE = 4  # elements in a block


class Basis(NamedTuple):
    """Where a block's coefficients are, and what each contributes at each point."""

    indices: np.ndarray  # (block, coefficient, lane)
    starts: np.ndarray  # (block, coefficient): lane 0 if all indices count up from lane to lane, else -1
    table: np.ndarray  # (point, coefficient), or with derivatives (point, component, coefficient)


def _basis(indices: np.ndarray, table: np.ndarray) -> Basis:
    adjacent = (np.diff(indices, axis=2) == 1).all(axis=(1, 2))
    return Basis(indices, np.where(adjacent[:, None], indices[:, :, 0], -1), np.ascontiguousarray(table))


class SimplexQuadrature(Quadrature):
    """The elements are the mesh's cells, or the facets of the boundary named `wall`."""

    assembles = True

    def __init__(
        self,
        nodes: SimplexNodes,
        unknown_of: np.ndarray,
        grid: Grid | None,
        matrices: Matrices,
        degree: int,
        wall: str | None,
    ) -> None:
        self._mesh = mesh = nodes.mesh
        self._polynomial_order = nodes.order
        self._matrices = matrices
        self.elements = mesh.cells if wall is None else mesh.boundaries[wall]
        dim = self.elements.shape[1] - 1
        self.points, weights = lagrange.rule(dim, degree)
        unknowns = unknown_of[nodes.element_nodes if wall is None else nodes.on_facets(wall)]
        ordered = element_order(mesh.points, self.elements, unknowns, grid if wall is None else None)
        self._order = np.pad(ordered, (0, -len(ordered) % BLOCK_SIZE), mode="edge").astype(np.int32)
        self.basis = _basis(self._blocked(unknowns), lagrange.values(self.points, nodes.order))
        volumes = self._geometry(lambda elements: elements.volumes)
        volumes[len(ordered) :] = 0
        kind = f"simplex {dim} {mesh.axes} {self.basis.table.shape}"
        super().__init__(mesh, matrices.size, weights, volumes.reshape(-1, BLOCK_SIZE), kind)

    def block(self, words: Arguments, outputs: Arguments, number: str) -> SimplexBlock:
        """Records a kernel's work on the block of this number."""
        return SimplexBlock(words, self, number)

    def matrix_room(self, threads: int) -> list[np.ndarray]:
        """Threads add into the same entries, so each gets an array of its own."""
        return [np.empty(self._matrices.pattern.nnz) for _ in range(threads)]

    def operator(self, kind: type[Result], room: list[np.ndarray]) -> Assembled:
        """The sum of what the threads have assembled."""
        return Assembled(self._matrices, reduce(add, room))

    def _blocked(self, rows: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(
            rows[self._order].reshape(-1, BLOCK_SIZE, rows.shape[1]).transpose(0, 2, 1)
        )

    def by_element(self, values: np.ndarray) -> np.ndarray:
        """Values at the points as (element, point), in the mesh's order."""
        rows = np.empty((len(self.elements), self.shape[1]))
        rows[self._order[: len(rows)]] = values.transpose(0, 2, 1).reshape(-1, self.shape[1])[: len(rows)]
        return rows

    def by_block(self, rows: np.ndarray) -> np.ndarray:
        """The inverse of `by_element`."""
        values = self.empty()
        values[:] = self._blocked(rows)
        return values

    def _geometry(self, function: Callable[[Elements], np.ndarray]) -> np.ndarray:
        def of(chunk: slice) -> np.ndarray:
            return function(Elements(self._mesh, self.elements[self._order[chunk]]))

        return np.concatenate(side_by_side(of, chunks(len(self._order))))

    @cached_property
    def hats(self) -> Basis:
        """The basis of the functions that are given at the vertices, such as the coordinates."""
        return _basis(self._blocked(self.elements), self.points)

    @cached_property
    def jets(self) -> Basis:
        """The basis functions' values, and then their derivatives by each barycentric coordinate."""
        slopes = lagrange.gradients(self.points, self._polynomial_order)
        return self.basis._replace(table=np.concatenate([self.basis.table[:, None], slopes], axis=1))

    @cached_property
    def duals(self) -> np.ndarray:
        """(block, coordinate, axis, lane): the gradients of the barycentric coordinates, but for the last."""
        rows = self._geometry(lambda elements: elements.duals.transpose(2, 0, 1))
        return np.ascontiguousarray(np.moveaxis(rows.reshape(-1, BLOCK_SIZE, *rows.shape[1:]), 1, -1))

    @cached_property
    def mass_entries(self) -> Basis:
        """The products of two basis functions, with their places among a matrix's values."""
        pattern = self._matrices.pattern
        places = csr_array(
            (np.arange(pattern.nnz, dtype=np.int32), pattern.indices, pattern.indptr), pattern.shape
        )
        dofs = self.basis.indices
        phi = self.basis.table
        count = dofs.shape[1]
        indices = np.empty((len(dofs), count**2, BLOCK_SIZE), np.int32)
        for entry, (i, j) in enumerate(np.ndindex(count, count)):
            indices[:, entry] = places[dofs[:, i].ravel(), dofs[:, j].ravel()].reshape(-1, BLOCK_SIZE)
        table = np.einsum("qi,qj->qij", phi, phi).reshape(len(phi), -1)
        return _basis(indices, table)

    @cached_property
    def metric(self) -> np.ndarray:
        """(block, component, lane): the products of the barycentric coordinates' gradients."""
        rows = self._geometry(lambda elements: elements.metric.T)
        return np.ascontiguousarray(rows.reshape(-1, BLOCK_SIZE, rows.shape[1]).transpose(0, 2, 1))

    @cached_property
    def stiffness_entries(self) -> Basis:
        """The same for the products of their gradients."""
        table = stiffness_table(self.points, self._polynomial_order)
        return self.mass_entries._replace(table=np.ascontiguousarray(table))
