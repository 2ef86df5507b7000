"""The mass and stiffness matrices of a space, in the forms that the solvers need."""

from __future__ import annotations

import math
from copy import copy
from functools import cached_property, partial

import numpy as np

from ..jit.threads import side_by_side
from ..lazy import sparse
from .sliced import Layout
from .vectors import dot


def inverted(diagonal: np.ndarray) -> np.ndarray:
    """The reciprocal, with zero for the rows that are padding or fixed."""
    return np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)


class Matrices:
    """The mass matrix G and the stiffness matrix D. Every other matrix of the space has their pattern too.

    `from_linear` interpolates from the vertices' hat functions, in a space of higher order.
    """

    def __init__(
        self,
        mass: sparse.csr_array,
        stiffness: np.ndarray,
        from_linear: sparse.csr_array | None,
        unstructured: bool,
    ) -> None:
        self.pattern = mass
        self.from_linear = from_linear
        self._stiffness = stiffness
        self.size = mass.shape[0]
        self.layout = Layout(mass, unstructured)
        self.G, self.D = side_by_side(partial(self.layout.fill, share=True), (mass.data, stiffness))
        self.mass_diagonal = self.mass.diagonal()
        self.stiffness_diagonal = self.stiffness.diagonal()
        self.weights = inverted(self.mass_diagonal)  # they make a load's norm that of its function
        self.one = (self.mass_diagonal > 0).astype(float)
        self.integrals = mass @ self.one
        self.volume: float = dot(self.integrals, self.one)

    @property
    def mass(self) -> Assembled:
        """G, for arithmetic with other matrices. The attribute `G` has it for quick products."""
        return Assembled(self, self.pattern.data)

    @property
    def stiffness(self) -> Assembled:
        """D, likewise."""
        return Assembled(self, self._stiffness)

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of each entry."""
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.pattern.indptr))

    @cached_property
    def picker(self) -> sparse.csr_array:
        """Takes the diagonal out of a matrix's values."""
        places = np.flatnonzero(self.rows == self.pattern.indices)
        return sparse.csr_array(
            (np.ones(len(places)), (self.rows[places], places)), (self.size, self.pattern.nnz)
        )


class Assembled:
    """A sparse matrix, as its `values` on the pattern of a space's `matrices`."""

    __slots__ = "matrices", "values"
    __array_ufunc__ = None  # NumPy's numbers then leave products to this class

    def __init__(self, matrices: Matrices, values: np.ndarray) -> None:
        self.matrices = matrices
        self.values = values

    def __add__(self, other: Assembled) -> Assembled:
        return Assembled(self.matrices, self.values + other.values)

    def __rmul__(self, factor: float) -> Assembled:
        return Assembled(self.matrices, factor * self.values)

    def __matmul__(self, u: np.ndarray) -> np.ndarray:
        return self.csr() @ u

    def csr(self) -> sparse.csr_array:
        """The same matrix for SciPy."""
        matrix = copy(self.matrices.pattern)  # SciPy's constructor would check the pattern again
        matrix.data = self.values
        return matrix

    def diagonal(self) -> np.ndarray:
        return self.matrices.picker @ self.values

    def finite(self) -> bool:
        """Whether every entry is finite."""
        return math.isfinite(self.values.sum())

    def scaled(self, factors: np.ndarray | float) -> Assembled:
        """S·A·S, where S is the diagonal matrix of `factors`."""
        if not isinstance(factors, np.ndarray) or not factors.ndim:
            return float(factors) ** 2 * self
        matrices = self.matrices
        return Assembled(
            matrices, self.values * factors.take(matrices.rows) * factors.take(matrices.pattern.indices)
        )
