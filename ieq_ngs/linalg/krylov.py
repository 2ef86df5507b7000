"""Residual minimisation over past iterates (Anderson's form of flexible GMRES).

Unlike GMRES it only ever evaluates true residuals. So the iterate on which a solve ends is verified,
and whatever was computed along with its residual belongs to the solution.
"""

import math

import numpy as np

from .rows import Blocks
from .vectors import combine, inner_products

_WINDOW = 12


class Iterates:
    """Remembers iterates with their residuals, in the norm ‖r‖² = Σ_b scales_b² Σ_i weights_i r_bi²."""

    def __init__(self, weights: np.ndarray, scales: tuple[float, ...]) -> None:
        self._norm = weights, scales
        self._iterates: list[Blocks] = []
        self._residuals: list[Blocks] = []
        self._gram = np.empty((_WINDOW, _WINDOW))
        self._best: tuple[Blocks, Blocks, float]

    def add(self, x: Blocks, residual: Blocks) -> float:
        """Returns the norm of the residual."""
        if len(self._iterates) == _WINDOW:
            self._restart()
        n = len(self._iterates)
        own, *crossed = inner_products(residual, tuple(self._residuals), *self._norm)
        self._gram[n, : n + 1] = self._gram[: n + 1, n] = *crossed, own
        self._iterates.append(x)
        self._residuals.append(residual)
        return math.sqrt(own)

    def _restart(self) -> None:
        """Keep the newer half, and the best combination of all so that no progress is lost."""
        x, residual, _ = self.best()
        half = _WINDOW // 2
        self._gram[:half, :half] = self._gram[half:, half:].copy()
        del self._iterates[:half], self._residuals[:half]
        self.add(x, residual)

    def best(self) -> tuple[Blocks, Blocks, float]:
        """The affine combination of the iterates with the least residual, that residual, and its norm."""
        n = len(self._iterates)
        sizes = np.sqrt(self._gram.diagonal()[:n])
        if n == 1 or not 0 < sizes.min() <= sizes.max() < math.inf:
            return self._iterates[-1], self._residuals[-1], float(sizes[-1])
        # The ridge stands for the rounding of the inner products.
        ridge = 100 * np.finfo(self._norm[0].dtype).eps
        cosines = self._gram[:n, :n] / np.outer(sizes, sizes) + ridge * np.eye(n)
        weights = np.linalg.solve(cosines, 1 / sizes) / sizes
        total = weights.sum()
        shares = tuple((weights / total).tolist())
        x, residual = combine(tuple(self._iterates), shares), combine(tuple(self._residuals), shares)
        return x, residual, 1 / math.sqrt(abs(total))
