"""The finite element space V_h: NGSolve's nodal H1 space and matrices, renumbered for the kernels."""

from functools import cached_property

import ngsolve
import numpy as np
from scipy.sparse import csr_array

from ..errors import InputError
from ..linalg.direct import ngsolve_threads
from ..linalg.matrices import Matrices
from ..linalg.sliced import padded
from . import lagrange, numbering
from .meshes import Mesh

# NGSolve has a nodal basis, but warns of the flag since it is missing from this list.
_FLAGS = ngsolve.H1.__flags_doc__() | {"nodal": "Lagrange basis"}
ngsolve.H1.__flags_doc__ = staticmethod(_FLAGS.copy)


def _h1(mesh: Mesh, order: int) -> ngsolve.H1:
    # In the nodal basis coefficients are values, and the diagonal is a good preconditioner.
    return ngsolve.H1(mesh.to_ngsolve(), order=order, nodal=True)


def _element_nodes(h1: ngsolve.H1, mesh: Mesh, order: int) -> np.ndarray:
    """(element, node): a function whose coefficients count up reveals their numbers at the nodes."""
    if order == 1:
        return mesh.cells
    counter = ngsolve.GridFunction(h1)
    counter.vec.FV().NumPy()[:] = np.arange(h1.ndof)
    nodes = lagrange.lattice(mesh.dim, order)[:, :-1] / order
    at_nodes = ngsolve.IntegrationRule([tuple(node) for node in nodes], [0] * len(nodes))
    numbers = counter(h1.mesh.MapToAllElements(at_nodes, ngsolve.VOL))
    return np.rint(numbers).astype(np.int32).reshape(-1, len(nodes))


def _assemble(form: ngsolve.comp.SumOfIntegrals) -> csr_array:
    matrix = ngsolve.BilinearForm(form).Assemble().mat
    values, columns, pointers = matrix.CSR()
    return csr_array(
        (np.array(values), np.array(columns, np.int32), np.array(pointers, np.int32)), matrix.shape
    )


class Space:
    """A function in it is the vector of its values at the unknowns, padded with zeros.

    A *node* is a point in NGSolve's numbering, vertices first. Periodic twins share an *unknown*.
    """

    def __init__(
        self, mesh: Mesh, order: int, periodic: tuple[str, ...] = (), mirrored: bool = False
    ) -> None:
        self.mesh, self.order = mesh, order
        with ngsolve_threads():
            h1 = _h1(mesh, order)
            self.element_nodes = _element_nodes(h1, mesh, order)
            u, v = h1.TnT()
            mass = _assemble(u * v * ngsolve.dx)
            stiffness = _assemble(ngsolve.grad(u) * ngsolve.grad(v) * ngsolve.dx).data
        del h1, u, v  # NGSolve's topology tables outweigh all that the steps need

        self._hats = self._hat_functions(mass.shape[0])
        self.points: np.ndarray = self._hats @ mesh.points
        self.grid = numbering.grid_of(mesh.points, mirrored)
        twins = numbering.periodic_twins(self.points, ["xyz".index(axis) for axis in periodic])
        ordered = numbering.node_order(self.points, mass, self.grid, order)
        self.node_of = ordered[twins[ordered] == ordered]
        self.dofs, self.size = len(self.node_of), padded(len(self.node_of))
        self.unknown_of = np.zeros(len(twins), np.int32)
        self.unknown_of[self.node_of] = np.arange(self.dofs)
        self.unknown_of = self.unknown_of[twins]
        self.vertex_unknowns = self.unknown_of[: len(mesh.points)]
        self.matrices = Matrices(*self._renumbered(mass, stiffness), self._from_linear())

    def _hat_functions(self, nodes: int) -> csr_array:
        """(node, vertex): the values of the piecewise linear basis."""
        place = np.empty(nodes, np.int64)
        place[self.element_nodes.ravel()] = np.arange(self.element_nodes.size)
        element, local = np.divmod(place, self.element_nodes.shape[1])
        weights = lagrange.lattice(self.mesh.dim, self.order)[local] / self.order
        pointers = np.arange(nodes + 1) * weights.shape[1]
        hats = csr_array((weights.ravel(), self.mesh.cells[element].ravel(), pointers))
        hats.eliminate_zeros()
        return hats

    def _renumbered(self, mass: csr_array, stiffness: np.ndarray) -> tuple[csr_array, np.ndarray]:
        # As the parts of one complex matrix, the two keep one pattern.
        rows = np.repeat(self.unknown_of, np.diff(mass.indptr))
        both = csr_array(
            (mass.data + 1j * stiffness, (rows, self.unknown_of[mass.indices])), (self.size,) * 2
        )
        return csr_array(
            (both.data.real.copy(), both.indices, both.indptr), both.shape
        ), both.data.imag.copy()

    def _from_linear(self) -> csr_array | None:
        if self.order == 1:
            return None
        kept, coarse = np.unique(self.vertex_unknowns, return_inverse=True)
        hats = self._hats[self.node_of].tocoo()
        return csr_array((hats.data, (hats.row, coarse[hats.col])), (self.size, padded(len(kept))))

    def function(self, values: np.ndarray) -> np.ndarray:
        """The function with these values at the nodes, or the linear one with these at the vertices."""
        if values.shape not in ((len(self.points),), (len(self.mesh.points),)):
            raise InputError(
                f"initial: the array has shape {values.shape}; give one value for each of the mesh's "
                f"{len(self.mesh.points)} vertices or of its {len(self.points)} nodes"
            )
        at_nodes = values if len(values) == len(self.points) else self._hats @ values
        return np.pad(at_nodes[self.node_of].astype(float), (0, self.size - self.dofs))

    def on_boundary(self, name: str) -> np.ndarray:
        """The unknowns on a named part of the boundary."""
        if name not in self.mesh.boundaries:
            known = ", ".join(self.mesh.boundaries) or "none"
            raise InputError(f"dirichlet: the mesh has no boundary named {name!r}; its names are: {known}")
        facets = self.mesh.boundaries[name]
        pointers = np.arange(len(facets) + 1) * facets.shape[1]
        corners = csr_array(
            (np.ones(facets.size), facets.ravel(), pointers), (len(facets), len(self.mesh.points))
        )
        # A node lies on a facet if the facet's hat functions add up to one there.
        sums = (self._hats @ corners.T).tocoo()
        return np.unique(self.unknown_of[sums.row[sums.data > 0.99]])

    @cached_property
    def linear_cells(self) -> np.ndarray:
        """Simplices through all the nodes, for pictures. Each has a positive volume, as VTK requires."""
        pieces = lagrange.subdivision(self.mesh.dim, self.order)
        if self.mesh.dim == 3:  # Netgen's tetrahedra have the opposite orientation
            pieces = pieces[:, [0, 1, 3, 2]]
        return self.element_nodes[:, pieces].reshape(-1, self.mesh.dim + 1)

    @cached_property
    def _ngsolve_space(self) -> ngsolve.H1:
        return _h1(self.mesh, self.order)

    def grid_function(self, u: np.ndarray) -> ngsolve.GridFunction:
        result = ngsolve.GridFunction(self._ngsolve_space, name="u")
        result.vec.FV().NumPy()[:] = u[self.unknown_of]
        return result
