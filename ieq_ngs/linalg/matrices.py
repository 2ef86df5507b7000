"""The mass and stiffness matrices of a space, in the forms that the solvers need."""

import math
from copy import copy
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from ..jit.threads import side_by_side
from ..jit.trace import Pack
from .rows import rowwise
from .sliced import Layout
from .vectors import dot, inner_products


def inverted(diagonal: np.ndarray) -> np.ndarray:
    """The reciprocal, with zero for the rows that are padding or fixed."""
    return np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)


class Matrices:
    """G and D on one CSR pattern. Any other matrix of the space is an array of values on that pattern.

    `from_linear` interpolates from the vertices' hat functions, in a space of higher order.
    """

    def __init__(self, mass: csr_array, stiffness: np.ndarray, from_linear: csr_array | None) -> None:
        self.pattern, self.from_linear = mass, from_linear
        self.mass, self.stiffness = mass.data, stiffness
        self.size = mass.shape[0]
        self.layout = Layout(mass)
        self.G, self.D = side_by_side(partial(self.layout.fill, share=True), (self.mass, self.stiffness))
        self.mass_diagonal, self.stiffness_diagonal = self.diagonal(self.mass), self.diagonal(stiffness)
        self.weights = inverted(self.mass_diagonal)  # they make a load's norm that of its function
        self.one = (self.mass_diagonal > 0).astype(float)
        self.integrals = mass @ self.one
        self.volume: float = dot(self.integrals, self.one)

    def csr(self, values: np.ndarray) -> csr_array:
        matrix = copy(self.pattern)  # SciPy's constructor would check the pattern again
        matrix.data = values
        return matrix

    def diagonal(self, values: np.ndarray) -> np.ndarray:
        return self._picker @ values

    @cached_property
    def _picker(self) -> csr_array:
        places = np.flatnonzero(self.rows == self.pattern.indices)
        return csr_array((np.ones(len(places)), (self.rows[places], places)), (self.size, len(self.mass)))

    @cached_property
    def rows(self) -> np.ndarray:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.pattern.indptr))

    def scaled(self, values: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
        """The values of S·A·S, where S is the diagonal matrix of `factors`."""
        if np.ndim(factors) == 0:
            return values * factors**2
        return values * np.take(factors, self.rows) * np.take(factors, self.pattern.indices)

    def integral(self, x: np.ndarray) -> float:
        return dot(self.integrals, x)

    def lumped_norm(self, x: np.ndarray) -> float:
        """The L2 norm up to a factor near 1, from the diagonal of G."""
        return math.sqrt(*inner_products((x,), (), self.mass_diagonal, (1.0,)))

    def with_integral(self, x: np.ndarray, integral: float) -> np.ndarray:
        """x plus the constant that gives it this integral."""
        return _shifted(x, self.one, (integral - self.integral(x)) / self.volume)

    def without_total(self, load: np.ndarray) -> np.ndarray:
        """The load of a function less its mean."""
        return _shifted(load, self.integrals, -dot(load, self.one) / self.volume)


@rowwise
def _shifted(x: Pack, direction: Pack, shift: Pack) -> Pack:
    return x + shift * direction
