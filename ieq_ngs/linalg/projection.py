"""Solves with the mass matrix: the L2 projection of a function, from its load."""

import math

import numpy as np

from ..errors import BreakdownError
from .direct import Factorisation
from .guess import Predictor
from .matrices import Matrices
from .multigrid import Multigrid, residual
from .systems import SINGLE_PRECISION_ACCURACY, System, precision
from .vectors import combine, dot, inner_products, shifted

_LEAST_NORM = 1e-140  # a smaller norm cannot be computed from squares


class Projector:
    """Rows outside `free` keep the value that they have in the guess."""

    def __init__(self, matrices: Matrices, factorise: bool, free: np.ndarray | None = None) -> None:
        self._matrices, self._free = matrices, free
        self._weights = matrices.weights if free is None else matrices.weights * free
        self._dtype = precision(matrices, System(0.0, 1.0))
        self.predictor = Predictor()
        G = matrices.mass if free is None else matrices.mass.scaled(free)
        self._inverse = (
            Factorisation(matrices, {(0, 0): G})
            if factorise
            else Multigrid(G.csr(), self._dtype, matrices.layout, matrices.from_linear)
        )

    def _norm(self, load: np.ndarray) -> float:
        return math.sqrt(inner_products((load,), (), self._weights, (1.0,))[0])

    def _with_exact_mean(self, x: np.ndarray, load: np.ndarray) -> np.ndarray:
        """An error in the mean of U would enter the energy multiplied by 2√B."""
        matrices = self._matrices
        missing = dot(load, matrices.one) - dot(matrices.integrals, x)
        return shifted(x, matrices.one, missing / matrices.volume)

    def solve(self, load: np.ndarray, tolerance: float, guess: np.ndarray | None = None) -> np.ndarray:
        x = np.zeros_like(load) if guess is None else guess
        remainder = load if guess is None else residual(load, self._matrices.G, x)
        if isinstance(self._inverse, Factorisation):
            return x + self._inverse.solve((remainder,))[0]
        size = self._norm(remainder)
        goal = max(tolerance * self._norm(load), 1e-14 * size, _LEAST_NORM)
        for _ in range(100):
            if size <= goal:
                return self._with_exact_mean(x, load) if self._free is None else x
            if not math.isfinite(size):
                break
            (scaled,) = combine(((remainder,),), (1 / size,), dtype=self._dtype)
            correction = self._inverse.solve(scaled, max(0.5 * goal / size, SINGLE_PRECISION_ACCURACY))
            (x,) = combine(((x,), (correction,)), (1.0, size))
            size = self._norm(remainder := residual(load, self._matrices.G, x))
        raise BreakdownError("the L2 projection did not converge, or met a value that is not finite")

    def solve_next(self, load: np.ndarray, tolerance: float) -> np.ndarray:
        """For a sequence of loads that changes smoothly."""
        if isinstance(self._inverse, Factorisation):
            return self.solve(load, tolerance)
        guess = self.predictor.guess()
        x = self.solve(load, tolerance, guess and guess[0])  # type: ignore[arg-type]
        self.predictor = self.predictor.remembering((x,))
        return x
