"""Lagrange elements on simplices, with assembled matrices and a numbering that suits the kernels."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import add

import numpy as np
from scipy.sparse import csr_array

from ...linalg.banded import BandedFactorisation
from ...linalg.direct import PivotedFactorisation
from ...linalg.matrices import Assembled, Matrices
from ...linalg.projection import Projector
from ...linalg.rows import Matrix, rowwise
from ...linalg.sliced import in_32_bits, padded
from ...linalg.vectors import quadratic_form
from ..forms import Form
from ..meshes import Mesh
from ..meshes.periodic import periodic_twins
from ..operators import BlockMatrix
from ..space import Space
from . import numbering
from .elements import assembled
from .nodes import SimplexNodes
from .quadrature import SimplexQuadrature
from .stand_in import MultigridSolver

# By dimension: the unknowns of all blocks, for which a factorisation takes about a second.
_LARGEST_FACTORISATION = {1: 2_000_000, 2: 150_000, 3: 20_000}


@rowwise
def _loads(G: Matrix, D: Matrix, *forms: tuple) -> tuple:
    matrices = {"mass": G, "stiffness": D}
    return tuple(
        reduce(add, (a * (x if kind == "known" else matrices[kind] @ x) for kind, a, x in parts))
        if parts
        else 0.0
        for parts in forms
    )


class SimplexSpace(Space):
    """`mirrored` and `bisected` tell how the mesh was made. `factorise` asks for direct projections."""

    nodes: SimplexNodes

    def __init__(
        self,
        mesh: Mesh,
        order: int,
        periodic: tuple[str, ...] = (),
        mirrored: bool = False,
        bisected: bool = False,
        factorise: bool = False,
    ) -> None:
        self.nodes = nodes = SimplexNodes(mesh, order)
        vars(nodes).pop("h1", None)  # NGSolve's topology tables outweigh all that the steps need
        both = assembled(mesh, order, nodes.element_nodes)
        self._grid = None if mesh.surface else numbering.grid_of(mesh.points, mirrored or bisected)
        twins = periodic_twins(nodes.points, periodic)
        ordered = numbering.node_order(nodes.points, both, self._grid, order, bisected)
        self._node_of = ordered[twins[ordered] == ordered]
        self.dofs = len(self._node_of)
        self.size = padded(self.dofs)
        places = np.zeros(len(twins), np.int32)
        places[self._node_of] = np.arange(self.dofs)
        self._unknown_of = places[twins]
        self.vertex_unknowns = self._unknown_of[: len(mesh.points)]
        self.matrices = matrices = Matrices(*self._renumbered(both), self._from_linear(), not self._grid)
        self.volume = matrices.volume
        self.one = matrices.one
        self.integrals = matrices.integrals
        self.mass_diagonal = matrices.mass_diagonal
        self.stiffness_diagonal = matrices.stiffness_diagonal
        self._factorise = factorise
        self._projectors: dict[tuple[str, ...], Projector] = {}

    def _renumbered(self, both: csr_array) -> tuple[csr_array, np.ndarray]:
        rows = np.repeat(self._unknown_of, np.diff(both.indptr))
        both = csr_array((both.data, (rows, self._unknown_of[both.indices])), (self.size,) * 2)
        mass = both.data.real.copy(), both.indices.astype(np.int32), in_32_bits(both.indptr)
        return csr_array(mass, both.shape), both.data.imag.copy()

    def _from_linear(self) -> csr_array | None:
        if self.nodes.order == 1:
            return None
        kept, coarse = np.unique(self.vertex_unknowns, return_inverse=True)
        hats = self.nodes.hats[self._node_of].tocoo()
        return csr_array((hats.data, (hats.row, coarse[hats.col])), (self.size, padded(len(kept))))

    @cached_property
    def element_unknowns(self) -> np.ndarray:
        """(element, node): the number of each node's unknown."""
        return self._unknown_of[self.nodes.element_nodes]

    def projector(self, held: tuple[str, ...] = ()) -> Projector:
        """The solver behind `project`."""
        if held not in self._projectors:
            free = self.free(held) if held else None
            self._projectors[held] = Projector(self.matrices, self._factorise and not held, free)
        return self._projectors[held]

    def quadrature(self, degree: int, wall: str | None = None) -> SimplexQuadrature:
        return SimplexQuadrature(self.nodes, self._unknown_of, self._grid, self.matrices, degree, wall)

    def loads(self, *forms: Form) -> tuple[np.ndarray, ...]:
        return _loads(self.matrices.G, self.matrices.D, *[form.parts for form in forms])

    def square(self, u: np.ndarray) -> float:
        return quadratic_form(self.matrices.G, u)

    def gradient_square(self, u: np.ndarray) -> float:
        return quadratic_form(self.matrices.D, u)

    def project(
        self, load: np.ndarray, accuracy: float, guess: np.ndarray | None = None, held: tuple[str, ...] = ()
    ) -> np.ndarray:
        return self.projector(held).solve(load, accuracy, guess)

    def stand_in_solver(self) -> MultigridSolver:
        return MultigridSolver(self.matrices, self.free)

    def function(self, values: np.ndarray) -> np.ndarray:
        return np.pad(self.nodes.from_points(values)[self._node_of], (0, self.size - self.dofs))

    def at_nodes(self, u: np.ndarray) -> np.ndarray:
        return u[self._unknown_of]

    def at_vertices(self, u: np.ndarray) -> np.ndarray:
        return u[self.vertex_unknowns]

    def on_boundary(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        nodes = self.nodes.on_boundary(name)
        return self._unknown_of[nodes], self.nodes.points[nodes]

    def can_factorise(self, blocks: int) -> bool:
        return blocks * self.size <= _LARGEST_FACTORISATION[self.nodes.mesh.dim]

    def operator(self, diffusion: float = 0.0, shift: float = 0.0) -> Assembled:
        matrices = self.matrices
        if not diffusion:
            return shift * matrices.mass
        return (
            diffusion * matrices.stiffness + shift * matrices.mass
            if shift
            else diffusion * matrices.stiffness
        )

    def factorised(self, matrix: BlockMatrix) -> Callable[[np.ndarray], np.ndarray]:
        blocks = {(i, j): block for i, row in enumerate(matrix.rows) for j, block in row.items()}
        if self.nodes.mesh.dim == 1:
            return BandedFactorisation(self.matrices, blocks, matrix.kept).solve
        return PivotedFactorisation(blocks, matrix.kept).solve
