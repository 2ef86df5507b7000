"""Anderson's method: the combination of the last iterates whose residual is least.

For a linear system it is a flexible GMRES. But it evaluates only true residuals, so it serves nonlinear
equations too, and the iterate on which a solve ends has been verified.
"""

import math
from collections.abc import Callable

import numpy as np

from ..ranks import ONE
from .rows import Blocks
from .vectors import combine, inner_products

_WINDOW = 11  # iterates; more cost more time than they save
_LEAST_WINDOW = 6
_MEMORY = 2**30  # bytes of iterates, beyond which the window shrinks
_RIDGE = 1e-10  # keeps a nonlinear iteration from leaping far along nearly parallel residuals


class Anderson:
    """Remembers iterates with their residuals, in the norm ‖r‖² = Σ_b scales_b² Σ_i weights_i r_bi².

    Where ranks share the vectors, `summed` adds up their parts of each sum.
    """

    def __init__(
        self, weights: np.ndarray, scales: tuple[float, ...] = (1.0,), summed: Callable = ONE.sum
    ) -> None:
        self._summed = summed
        self._norm = weights, scales
        self._ridge = max(_RIDGE, 100 * float(np.finfo(weights.dtype).eps))
        self._iterates: list[Blocks] = []
        self._residuals: list[Blocks] = []
        self._gram = np.empty((_WINDOW, _WINDOW))
        self._shares: tuple[float, ...] = ()

    def add(self, x: Blocks, residual: Blocks) -> float:
        """Remembers both without a copy, and returns the norm of the residual."""
        n = len(self._iterates)
        if n == _WINDOW or (n >= _LEAST_WINDOW and n * self._summed(sum(own.nbytes for own in x)) > _MEMORY):
            del self._iterates[0], self._residuals[0]
            n -= 1
            self._gram[:n, :n] = self._gram[1 : n + 1, 1 : n + 1].copy()
        own, *crossed = self._summed(inner_products(residual, tuple(self._residuals), *self._norm))
        self._gram[n, : n + 1] = self._gram[: n + 1, n] = *crossed, own
        self._iterates.append(x)
        self._residuals.append(residual)
        return math.sqrt(own)

    def best(self) -> tuple[Blocks, float]:
        """The affine combination of the iterates with the least residual, and that residual's norm."""
        n = len(self._iterates)
        sizes = np.sqrt(self._gram.diagonal()[:n])
        if n == 1 or not 0 < sizes.min() <= sizes.max() < math.inf:
            self._shares = ()
            return self._iterates[-1], float(sizes[-1])
        cosines = self._gram[:n, :n] / np.outer(sizes, sizes) + self._ridge * np.eye(n)
        reciprocals = sizes[-1] / sizes
        weights = np.linalg.solve(cosines, reciprocals) * reciprocals
        total = weights.sum()
        self._shares = tuple((weights / total).tolist())
        return combine(tuple(self._iterates), self._shares), sizes[-1] / math.sqrt(abs(total))

    def best_residual(self) -> Blocks:
        """The residual of what `best` last gave, if the equations are linear."""
        return combine(tuple(self._residuals), self._shares) if self._shares else self._residuals[-1]
