"""The quadrature rule of a space, with its elements laid out in blocks for the kernels."""

from collections.abc import Callable
from functools import cached_property
from math import pi, prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..jit.calls import flatten
from ..jit.threads import side_by_side
from . import lagrange, numbering
from .elements import Elements, chunks, stiffness_table
from .space import Space

BLOCK_SIZE = 4  # elements in a block


class Basis(NamedTuple):
    """Where a block's coefficients are, and what each contributes at each point."""

    indices: np.ndarray  # (block, coefficient, lane)
    starts: np.ndarray  # (block, coefficient): lane 0 if all indices count up from lane to lane, else -1
    table: (
        np.ndarray
    )  # (point, coefficient), or for a stiffness matrix (point, metric component, coefficient)


def _basis(indices: np.ndarray, table: np.ndarray) -> Basis:
    adjacent = (np.diff(indices, axis=2) == 1).all(axis=(1, 2))
    return Basis(indices, np.where(adjacent[:, None], indices[:, :, 0], -1), np.ascontiguousarray(table))


class _Loan:
    """Lends its memory to an array, and puts it back among the spares when no view of it is left."""

    def __init__(self, memory: np.ndarray, spares: list[np.ndarray]) -> None:
        self._memory = memory
        self._spares = spares
        self.__array_interface__ = memory.__array_interface__

    def __del__(self) -> None:
        self._spares.append(self._memory)


class Quadrature:
    """Values at the quadrature points are arrays of shape `shape`: (block, point, lane).

    The elements are the mesh's cells, or the facets of the boundary named `wall`.
    """

    def __init__(self, space: Space, degree: int, wall: str | None = None) -> None:
        self.space = space
        mesh = space.mesh
        self.elements = mesh.cells if wall is None else mesh.boundaries[wall]
        dim = self.elements.shape[1] - 1
        self.points, self.weights = lagrange.rule(dim, degree)
        dofs = space.unknown_of[space.element_nodes if wall is None else space.on_facets(wall)]
        order = numbering.element_order(
            mesh.points, self.elements, dofs, space.grid if wall is None else None
        )
        # The last block is filled with copies of no volume.
        self._order = np.pad(order, (0, -len(order) % BLOCK_SIZE), mode="edge").astype(np.int32)
        self.shape = len(self._order) // BLOCK_SIZE, len(self.weights), BLOCK_SIZE
        self.basis = _basis(self._blocked(dofs), lagrange.values(self.points, space.order))
        volumes = self._geometry(lambda elements: elements.volumes)
        volumes[len(order) :] = 0
        self.volumes = volumes.reshape(-1, BLOCK_SIZE)
        self.girths = (
            2 * pi * np.maximum(mesh.points[:, 0], 0) if mesh.axisymmetric else None
        )  # at the vertices
        self.exceeds_cache = 8 * prod(self.shape) > 4e6  # bytes
        # What a kernel's machine code depends on, and what the lengths of its arguments do.
        self.kind = f"{dim} {self.basis.table.shape} {self.exceeds_cache} {mesh.axisymmetric}"
        self.sizes = self.shape, space.size, len(mesh.points)
        self._spares: list[np.ndarray] = []
        self._addresses: dict[tuple[str, ...], list] = {}

    def addresses(self, tables: tuple[str, ...]) -> list:
        """What a kernel that reads these attributes is called with."""
        if tables not in self._addresses:
            flatten(tuple(getattr(self, name) for name in tables), [], words := list[int]())
            self._addresses[tables] = words
        return self._addresses[tables]

    def empty(self) -> np.ndarray:
        """Room for values at the points. It is reused, since fresh pages cost more than filling them."""
        if not self._spares:
            memory = np.empty(prod(self.shape) + BLOCK_SIZE)
            aligned = memory[-memory.ctypes.data // 8 % BLOCK_SIZE :]
            self._spares.append(aligned[: prod(self.shape)].reshape(self.shape))
        return np.asarray(_Loan(self._spares.pop(), self._spares))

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
            return function(Elements(self.space.mesh, self.elements[self._order[chunk]]))

        return np.concatenate(side_by_side(of, chunks(len(self._order))))

    @cached_property
    def hats(self) -> Basis:
        """For piecewise linear functions given at the vertices, such as the coordinates."""
        return _basis(self._blocked(self.elements), self.points)

    @cached_property
    def mass_entries(self) -> Basis:
        """For the values of a weighted mass matrix."""
        pattern = self.space.matrices.pattern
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
        table = stiffness_table(self.points, self.space.order)
        return self.mass_entries._replace(table=np.ascontiguousarray(table))
