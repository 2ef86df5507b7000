"""The Lagrange nodes of a mesh, in the numbering of NGSolve's nodal H1 space."""

from __future__ import annotations

import math
from functools import cache, cached_property

import numpy as np

from ...lazy import ngsolve, sparse
from ...linalg.ngsolve_threads import ngsolve_threads
from ..meshes.mesh import Mesh, edge_names
from ..nodes import Nodes
from . import lagrange


@cache
def _allow_nodal_flag() -> None:
    """NGSolve has a nodal basis, but warns of the flag since it is missing from this list."""
    flags = ngsolve.H1.__flags_doc__() | {"nodal": "Lagrange basis"}
    ngsolve.H1.__flags_doc__ = staticmethod(flags.copy)


def cells_of(mesh: Mesh) -> ngsolve.comp.VorB:
    """To NGSolve a surface is the boundary of a missing solid."""
    return ngsolve.BND if mesh.surface else ngsolve.VOL


def _at_nodes(function: ngsolve.GridFunction, mesh: Mesh, order: int) -> np.ndarray:
    """(element, node): the function's values."""
    nodes = lagrange.nodes(mesh.dim, order)[:, :-1]
    rule = ngsolve.IntegrationRule([tuple(node) for node in nodes], [0] * len(nodes))
    return function(function.space.mesh.MapToAllElements(rule, cells_of(mesh))).reshape(-1, len(nodes))


def linear_pieces(dim: int, order: int) -> np.ndarray:
    """An element's linear simplices. VTK requires positive volumes, which Netgen's tetrahedra lack."""
    pieces = lagrange.subdivision(dim, order)
    return pieces[:, [0, 1, 3, 2]] if dim == 3 else pieces


class SimplexNodes(Nodes):
    """The vertices come first, in the mesh's order."""

    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh = mesh
        self.order = order
        self.element_nodes = self._element_nodes()
        self.hats = self._hat_functions(int(self.element_nodes.max()) + 1)
        self.points: np.ndarray = self.hats @ mesh.points
        self.count = len(self.points)

    def _element_nodes(self) -> np.ndarray:
        """(element, node). NGSolve sets a mesh up slowly, so it is asked only if its rule is intricate."""
        mesh = self.mesh
        if self.order == 1:
            return mesh.cells
        if mesh.dim == 1:
            return np.array([element.dofs for element in self.h1.Elements()], np.int32)
        if self.order == 2:
            edges = np.unique(edge_names(mesh.cells), return_inverse=True)[1]
            return np.hstack([mesh.cells, len(mesh.points) + edges.astype(np.int32)])
        # A function whose coefficients count up reveals their numbers at the nodes.
        counter = ngsolve.GridFunction(self.h1)
        counter.vec.FV().NumPy()[:] = np.arange(self.h1.ndof)
        with ngsolve_threads():
            return np.rint(_at_nodes(counter, mesh, self.order)).astype(np.int32)

    @cached_property
    def h1(self) -> ngsolve.H1:
        """NGSolve's space on these nodes. In its nodal basis, coefficients are values."""
        _allow_nodal_flag()
        with ngsolve_threads():
            return ngsolve.H1(self.mesh.to_ngsolve(), order=self.order, nodal=self.mesh.dim > 1)

    @cached_property
    def to_coefficients(self) -> sparse.csr_array | None:
        """The matrix that turns nodal values into coefficients in `h1`, which on a line is not nodal."""
        if self.mesh.dim > 1 or self.order == 1:
            return None
        inner = self.element_nodes[:, 2:]
        shapes = []
        for column in inner.T:
            bubble = ngsolve.GridFunction(self.h1)
            bubble.vec.FV().NumPy()[column] = 1
            shapes.append(_at_nodes(bubble, self.mesh, self.order)[:, 2:])
        rows, columns = (a.ravel() for a in np.broadcast_arrays(inner[:, :, None], inner[:, None, :]))
        size = len(self.points)
        bubbles = sparse.csr_array(
            (np.linalg.inv(np.stack(shapes, axis=2)).ravel(), (rows, columns)), (size, size)
        )
        vertices = sparse.eye_array(len(self.mesh.points), size, format="csr")
        return sparse.csr_array(vertices.T @ vertices + bubbles - bubbles @ self.hats @ vertices)

    def moments(self, values: np.ndarray) -> tuple[float, float, float]:
        """∫1, ∫u and ∫u², by NGSolve."""
        u = self.grid_function(values)
        weight, degree = (2 * math.pi * ngsolve.x, 1) if self.mesh.axisymmetric else (1, 0)
        integrands = weight * ngsolve.CF((1, u, u * u))
        return tuple(
            ngsolve.Integrate(integrands, self.h1.mesh, cells_of(self.mesh), order=2 * self.order + degree)
        )

    def _hat_functions(self, nodes: int) -> sparse.csr_array:
        """(node, vertex): the values of the piecewise linear basis."""
        place = np.empty(nodes, np.int64)
        place[self.element_nodes.ravel()] = np.arange(self.element_nodes.size)
        element, local = np.divmod(place, self.element_nodes.shape[1])
        weights = lagrange.nodes(self.mesh.dim, self.order)[local]
        pointers = np.arange(nodes + 1) * weights.shape[1]
        hats = sparse.csr_array((weights.ravel(), self.mesh.cells[element].ravel(), pointers))
        hats.eliminate_zeros()
        return hats

    def interpolated(self, at_vertices: np.ndarray) -> np.ndarray:
        """The values at the nodes of the function that is linear between these values at the vertices."""
        return self.hats @ at_vertices

    def at_vertices(self, values: np.ndarray) -> np.ndarray:
        """The first values, since the vertices come first."""
        return values[: len(self.mesh.points)]

    def on_facets(self, name: str) -> np.ndarray:
        """(facet, node) on a named part of the boundary, in the order of `lagrange.lattice`."""
        mesh = self.mesh
        facets = self.mesh.boundaries[name]

        def incidence(rows: np.ndarray) -> sparse.csr_array:
            pointers = np.arange(len(rows) + 1) * rows.shape[1]
            return sparse.csr_array(
                (np.ones(rows.size), rows.ravel(), pointers), (len(rows), len(mesh.points))
            )

        touched = np.bincount(facets.ravel(), minlength=len(mesh.points)) > 0
        near = np.flatnonzero(touched[mesh.cells].sum(axis=1) >= mesh.dim)
        shared = (incidence(facets) @ incidence(mesh.cells[near]).T).tocoo()
        owners = np.empty(len(facets), np.int64)
        owners[shared.row[shared.data == mesh.dim]] = near[shared.col[shared.data == mesh.dim]]
        # A node is known by its barycentric coordinates in the cell, read as the digits of one number.
        digits = (self.order + 1) ** np.arange(mesh.dim + 1)
        local = np.zeros(self.order * digits[-1] + 1, np.int64)
        local[lagrange.lattice(mesh.dim, self.order) @ digits] = np.arange(self.element_nodes.shape[1])
        corners = (facets[:, :, None] == mesh.cells[owners][:, None, :]) @ digits
        return self.element_nodes[
            owners[:, None], local[corners @ lagrange.lattice(mesh.dim - 1, self.order).T]
        ]

    def on_boundary(self, name: str) -> np.ndarray:
        """The nodes on a named part of the boundary."""
        return np.unique(self.on_facets(name))

    @cached_property
    def linear_cells(self) -> np.ndarray:
        """Simplices through all the nodes, for pictures."""
        return self.element_nodes[:, linear_pieces(self.mesh.dim, self.order)].reshape(-1, self.mesh.dim + 1)

    def grid_function(self, values: np.ndarray, name: str = "u") -> ngsolve.GridFunction:
        """NGSolve's function with these values at the nodes."""
        result = ngsolve.GridFunction(self.h1, name=name)
        result.vec.FV().NumPy()[:] = values if self.to_coefficients is None else self.to_coefficients @ values
        return result

    def values(self, function: ngsolve.GridFunction) -> np.ndarray:
        """The inverse of `grid_function`."""
        values = function.vec.FV().NumPy().copy()
        if self.to_coefficients is not None:
            values[self.element_nodes] = _at_nodes(function, self.mesh, self.order)
        return values
