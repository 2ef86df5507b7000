"""The Lagrange nodes of a mesh, in the numbering of NGSolve's nodal H1 space. No kernel runs here."""

from functools import cached_property

import ngsolve
import numpy as np
from scipy.sparse import csr_array

from ..errors import InputError
from ..linalg.ngsolve_threads import ngsolve_threads
from . import lagrange
from .meshes import Mesh

# NGSolve has a nodal basis, but warns of the flag since it is missing from this list.
_FLAGS = ngsolve.H1.__flags_doc__() | {"nodal": "Lagrange basis"}
ngsolve.H1.__flags_doc__ = staticmethod(_FLAGS.copy)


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


class Nodes:
    """The vertices come first, in the mesh's order."""

    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh, self.order = mesh, order
        with ngsolve_threads():
            self.element_nodes = _element_nodes(self.h1, mesh, order)
        self._hats = self._hat_functions(self.h1.ndof)
        self.points: np.ndarray = self._hats @ mesh.points
        self.dofs = len(self.points)

    @cached_property
    def h1(self) -> ngsolve.H1:
        """In the nodal basis coefficients are values, and the diagonal is a good preconditioner."""
        with ngsolve_threads():
            return ngsolve.H1(self.mesh.to_ngsolve(), order=self.order, nodal=True)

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

    def from_points(self, values: np.ndarray) -> np.ndarray:
        """The values at the nodes. If only the vertices have values, the function is linear in between."""
        if values.shape not in ((len(self.points),), (len(self.mesh.points),)):
            raise InputError(
                f"initial: the array has shape {values.shape}; give one value for each of the mesh's "
                f"{len(self.mesh.points)} vertices or of its {len(self.points)} nodes"
            )
        return (values if len(values) == len(self.points) else self._hats @ values).astype(float)

    def on_boundary(self, name: str) -> np.ndarray:
        """The nodes on a named part of the boundary."""
        facets = self.mesh.boundaries[name]
        pointers = np.arange(len(facets) + 1) * facets.shape[1]
        corners = csr_array(
            (np.ones(facets.size), facets.ravel(), pointers), (len(facets), len(self.mesh.points))
        )
        # A node lies on a facet if the facet's hat functions add up to one there.
        sums = (self._hats @ corners.T).tocoo()
        return np.unique(sums.row[sums.data > 0.99])

    @cached_property
    def linear_cells(self) -> np.ndarray:
        """Simplices through all the nodes, for pictures. Each has a positive volume, as VTK requires."""
        pieces = lagrange.subdivision(self.mesh.dim, self.order)
        if self.mesh.dim == 3:  # Netgen's tetrahedra have the opposite orientation
            pieces = pieces[:, [0, 1, 3, 2]]
        return self.element_nodes[:, pieces].reshape(-1, self.mesh.dim + 1)

    def grid_function(self, values: np.ndarray, name: str = "u") -> ngsolve.GridFunction:
        """With these values at the nodes."""
        result = ngsolve.GridFunction(self.h1, name=name)
        result.vec.FV().NumPy()[:] = values
        return result
