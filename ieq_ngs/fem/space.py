"""The finite element space V_h: NGSolve's nodal H1 space and matrices, renumbered for the kernels."""

import ngsolve
import numpy as np
from scipy.sparse import csr_array

from ..linalg.matrices import Matrices
from ..linalg.ngsolve_threads import ngsolve_threads
from ..linalg.sliced import in_32_bits, padded
from . import numbering
from .meshes import Mesh
from .nodes import Nodes


def _assemble(form: ngsolve.comp.SumOfIntegrals) -> csr_array:
    matrix = ngsolve.BilinearForm(form).Assemble().mat
    values, columns, pointers = matrix.CSR()
    return csr_array(
        (np.array(values), np.array(columns, np.int32), in_32_bits(np.array(pointers))), matrix.shape
    )


class Space(Nodes):
    """A function in it is the vector of its values at the unknowns, padded with zeros.

    Each node is an *unknown*, but the nodes that a periodic box identifies share one.
    """

    def __init__(
        self, mesh: Mesh, order: int, periodic: tuple[str, ...] = (), mirrored: bool = False
    ) -> None:
        super().__init__(mesh, order)
        with ngsolve_threads():
            u, v = self.h1.TnT()
            grad_u, grad_v = (ngsolve.grad(f).Trace() if mesh.surface else ngsolve.grad(f) for f in (u, v))
            mass, stiffness = (
                _assemble(self.integrand(u * v)),
                _assemble(self.integrand(grad_u * grad_v)).data,
            )
        if (Q := self.to_coefficients) is not None:
            both = csr_array(Q.T @ csr_array((mass.data + 1j * stiffness, mass.indices, mass.indptr)) @ Q)
            mass, stiffness = both.real, both.data.imag
        del self.h1, u, v, grad_u, grad_v  # NGSolve's topology tables outweigh all that the steps need

        self.grid = None if mesh.surface else numbering.grid_of(mesh.points, mirrored)
        twins = numbering.periodic_twins(self.points, ["xyz".index(axis) for axis in periodic])
        ordered = numbering.node_order(self.points, mass, self.grid, order)
        self.node_of = ordered[twins[ordered] == ordered]
        self.dofs, self.size = len(self.node_of), padded(len(self.node_of))
        self.unknown_of = np.zeros(len(twins), np.int32)
        self.unknown_of[self.node_of] = np.arange(self.dofs)
        self.unknown_of = self.unknown_of[twins]
        self.vertex_unknowns = self.unknown_of[: len(mesh.points)]
        self.matrices = Matrices(*self._renumbered(mass, stiffness), self._from_linear())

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
        return np.pad(self.from_points(values)[self.node_of], (0, self.size - self.dofs))
