"""The finite element space V_h with its matrices, numbered for the kernels."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..linalg.matrices import Matrices
from ..linalg.sliced import in_32_bits, padded
from . import numbering
from .elements import assembled
from .meshes import Mesh
from .nodes import Nodes


class Space(Nodes):
    """A function in it is the vector of its values at the unknowns, padded with zeros.

    Each node is an *unknown*, but the nodes that a periodic box identifies share one.
    """

    def __init__(
        self,
        mesh: Mesh,
        order: int,
        periodic: tuple[str, ...] = (),
        mirrored: bool = False,
        bisected: bool = False,
    ) -> None:
        super().__init__(mesh, order)
        vars(self).pop("h1", None)  # NGSolve's topology tables outweigh all that the steps need
        both = assembled(mesh, order, self.element_nodes)
        self.grid = None if mesh.surface else numbering.grid_of(mesh.points, mirrored or bisected)
        twins = numbering.periodic_twins(self.points, periodic)
        ordered = numbering.node_order(self.points, both, self.grid, order, bisected)
        self.node_of = ordered[twins[ordered] == ordered]
        self.dofs = len(self.node_of)
        self.size = padded(len(self.node_of))
        self.unknown_of = np.zeros(len(twins), np.int32)
        self.unknown_of[self.node_of] = np.arange(self.dofs)
        self.unknown_of = self.unknown_of[twins]
        self.vertex_unknowns = self.unknown_of[: len(mesh.points)]
        self.matrices = Matrices(*self._renumbered(both), self._from_linear())

    def _renumbered(self, both: csr_array) -> tuple[csr_array, np.ndarray]:
        rows = np.repeat(self.unknown_of, np.diff(both.indptr))
        both = csr_array((both.data, (rows, self.unknown_of[both.indices])), (self.size,) * 2)
        mass = both.data.real.copy(), both.indices.astype(np.int32), in_32_bits(both.indptr)
        return csr_array(mass, both.shape), both.data.imag.copy()

    def _from_linear(self) -> csr_array | None:
        if self.order == 1:
            return None
        kept, coarse = np.unique(self.vertex_unknowns, return_inverse=True)
        hats = self._hats[self.node_of].tocoo()
        return csr_array((hats.data, (hats.row, coarse[hats.col])), (self.size, padded(len(kept))))

    @cached_property
    def element_unknowns(self) -> np.ndarray:
        """(element, node)"""
        return self.unknown_of[self.element_nodes]

    def function(self, values: np.ndarray) -> np.ndarray:
        """The function with these values at the nodes, or the linear one with these at the vertices."""
        return np.pad(self.from_points(values)[self.node_of], (0, self.size - self.dofs))
