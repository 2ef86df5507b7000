"""The geometry of straight simplices, their element matrices, and the assembly of those."""

from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import factorial, pi

import numpy as np
from scipy.sparse import coo_array, csr_array

from ...jit.threads import side_by_side
from ..meshes.mesh import Mesh, edge_ends, edge_name, simplex_volumes
from . import lagrange

_CHUNK = 1 << 13  # elements whose geometry fits in the cache


def chunks(count: int) -> list[slice]:
    return [slice(first, first + _CHUNK) for first in range(0, count, _CHUNK)]


def _pairs(dim: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(dim), 2))


def stiffness_table(points: np.ndarray, order: int) -> np.ndarray:
    """(point, component, node, node): times `Elements.metric`, the products of the basis's gradients."""
    slopes = lagrange.gradients(points, order)
    outer = np.einsum("qai,qbj->abqij", slopes, slopes)
    return np.stack([outer[a, b] + outer[b, a] * (a != b) for a, b in _pairs(slopes.shape[1])], axis=1)


@cache
def _reference(dim: int, order: int, axisymmetric: bool, stiffness: bool) -> np.ndarray:
    """(term, node, node). A weight that is linear has a term for each corner."""
    points, weights = lagrange.rule(dim, 2 * order + axisymmetric)
    phi = lagrange.values(points, order)
    table = stiffness_table(points, order) if stiffness else np.einsum("qi,qj->qij", phi, phi)[:, None]
    shares = weights * points.T if axisymmetric else weights[None]
    return np.tensordot(shares, table, 1).reshape(-1, *table.shape[2:])


class Elements:
    """Some cells or facets of a mesh. Polynomials on them are arrays (element, node), and may jump."""

    def __init__(self, mesh: Mesh, simplices: np.ndarray) -> None:
        self.dim = simplices.shape[1] - 1
        self._axisymmetric = mesh.axisymmetric
        self.corners = np.ascontiguousarray(mesh.points.take(simplices, axis=0).transpose(1, 2, 0))
        self._edges = self.corners[:-1] - self.corners[-1]  # (edge, axis, element)
        self._flat = 1 < self.dim == mesh.axes  # the edges then make a square matrix, which is quicker

    @cached_property
    def _normals(self) -> np.ndarray:
        """`duals` times the edges' determinant."""
        edges = self._edges
        if self.dim == 2:
            return np.array([[edges[1, 1], -edges[1, 0]], [-edges[0, 1], edges[0, 0]]])
        pairs = [(edges[i - 2], edges[i - 1]) for i in range(3)]
        return np.array([[a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)] for a, b in pairs])

    @cached_property
    def _determinants(self) -> np.ndarray:
        return (self._edges[0] * self._normals[0]).sum(axis=0)

    @cached_property
    def volumes(self) -> np.ndarray:
        """The elements' volumes, without the weight of axisymmetry."""
        if self._flat:
            return abs(self._determinants) / factorial(self.dim)
        return simplex_volumes(self.corners.transpose(2, 0, 1))

    @cached_property
    def duals(self) -> np.ndarray:
        """(corner, axis, element): the gradients of the barycentric coordinates, but for the last."""
        if self._flat:
            return self._normals / self._determinants
        edges = self._edges.transpose(2, 0, 1)
        return np.linalg.solve(edges @ edges.transpose(0, 2, 1), edges).transpose(1, 2, 0)

    @cached_property
    def metric(self) -> np.ndarray:
        """(component, element): the products of those gradients."""
        return np.array([(self.duals[a] * self.duals[b]).sum(axis=0) for a, b in _pairs(self.dim)])

    def _shares(self) -> np.ndarray:
        """(term, element): the volumes, or with axisymmetry the weighted volume for each corner."""
        if not self._axisymmetric:
            return self.volumes[None]
        return 2 * pi * np.maximum(self.corners[:, 0], 0) * self.volumes

    def weights(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(element, point): the weights of this quadrature rule on the elements."""
        return self._shares().T @ (weights * points.T if self._axisymmetric else weights[None])

    def _terms(self, order: int, stiffness: bool) -> tuple[np.ndarray, np.ndarray]:
        factors = np.concatenate(self._shares()[:, None] * self.metric) if stiffness else self._shares()
        return factors, _reference(self.dim, order, self._axisymmetric, stiffness)

    def loads(self, u: np.ndarray, order: int, stiffness: bool = False) -> np.ndarray:
        """(u, φ) or (∇u, ∇φ), for each element's own basis functions φ."""
        return sum(a[:, None] * (u @ table) for a, table in zip(*self._terms(order, stiffness), strict=True))

    def fitted(self, loads: np.ndarray, order: int) -> np.ndarray:
        """The u with these (u, φ). An element of no weight, such as a wall on the axis, gets 0."""
        factors, tables = self._terms(order, False)
        factors = np.where(factors.any(axis=0), factors, 1)
        if len(tables) == 1:
            return loads @ np.linalg.inv(tables[0]) / factors.T
        return np.linalg.solve(np.tensordot(factors.T, tables, 1), loads[..., None])[..., 0]

    def entries(self, order: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(element, entry) of the mass matrix plus i times the stiffness matrix."""
        mass, stiffness = (
            a.T @ b[:, rows, columns] for a, b in (self._terms(order, k) for k in (False, True))
        )
        return mass + 1j * stiffness


def assembled(mesh: Mesh, order: int, element_nodes: np.ndarray) -> csr_array:
    """G + iD. As the parts of one complex matrix, the two keep one pattern, with their zeros."""
    i, j = np.triu_indices(element_nodes.shape[1])

    def upper(chunk: slice) -> tuple[np.ndarray, ...]:
        """Entries are summed while they are in the cache."""
        nodes = element_nodes[chunk]
        values = Elements(mesh, mesh.cells[chunk]).entries(order, i, j)
        names = edge_name(nodes[:, i], nodes[:, j]).ravel()
        ordered = np.argsort(names)
        firsts = np.flatnonzero(np.diff(names := names[ordered], prepend=-1))
        return np.add.reduceat(values.ravel()[ordered], firsts), *edge_ends(names[firsts])

    values, rows, columns = map(
        np.concatenate, zip(*side_by_side(upper, chunks(len(mesh.cells))), strict=True)
    )
    off = rows != columns
    places = np.concatenate([columns[off], rows]), np.concatenate([rows[off], columns])
    return coo_array((np.concatenate([values[off], values]), places)).tocsr()
