"""Approximate inverses of symmetric positive definite matrices like G + aD, in linear time.

While the mass term dominates, a few Chebyshev sweeps are enough. Otherwise coarser levels are added
until it does: the linear elements first, then smoothed aggregation.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from ..jit.replay import Replay, perform
from ..jit.trace import Pack
from ..lazy import sparse
from .matrices import inverted
from .rows import Matrix, Vector, rowwise
from .sliced import Layout, padded, sliced
from .vectors import dot, product, shifted

_WELL_CONDITIONED = 40  # below this, sweeps alone are cheaper than a coarse level
_DENSE_SIZE = 300
_SMOOTHED_RANGE = 6  # the smoother damps eigenvalues down to the largest over this
_LANCZOS_STEPS = 12
_REPLAYED_SIZE = 16_000  # unknowns; with more, a sweep takes far longer than its call


@rowwise
def _scale(b: Pack, inverse: Pack, step: Pack) -> Pack:
    return step * inverse * b


@rowwise
def _sweep(b: Pack, A: Matrix, inverse: Pack, x: Vector, old: Pack | None, step: Pack, push: Pack) -> Pack:
    return x + push * (x if old is None else x - old) + step * inverse * (b - A @ x)


@rowwise
def residual(b: Pack, A: Matrix, x: Vector) -> Pack:
    return b - A @ x


@rowwise
def _corrected(x: Pack, P: Matrix, coarse: Vector) -> Pack:
    return x + P @ coarse


class Multigrid:
    """Rows with a zero diagonal, which are padding or fixed values, stay zero."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        dtype: DTypeLike,
        layout: Layout | None = None,
        first: sparse.csr_array | None = None,
    ) -> None:
        """`first` is the prolongation to use first, if a coarser level is needed."""
        inverse = inverted(matrix.diagonal())
        self._coarse: Multigrid | None = None
        self._dense = None
        self._replays: dict[int, Replay] = {}
        if matrix.shape[0] <= _DENSE_SIZE or not inverse.any():
            free = np.ix_(inverse > 0, inverse > 0)
            self._dense = np.zeros(matrix.shape, dtype)
            self._dense[free] = np.linalg.pinv(matrix.toarray()[free], hermitian=True)
            return
        self._A = (layout or Layout(matrix)).fill(matrix.data, dtype, share=True)
        self._inverse = inverse.astype(dtype)
        self._low, self._high = self._spectrum(matrix, inverse)
        if self._high > _WELL_CONDITIONED * self._low:
            P = _aggregated(matrix, inverse / self._high) if first is None else _freed(first, inverse == 0)
            R = P.T.tocsr()
            self._P, self._R = sliced(P, dtype), sliced(R, dtype)
            self._coarse = Multigrid(R @ matrix @ P, dtype)

    def _spectrum(self, matrix: sparse.csr_array, inverse: np.ndarray) -> tuple[float, float]:
        """Estimated ends of the spectrum of the diagonally scaled matrix, by Lanczos's method."""
        root = np.sqrt(inverse).astype(self._inverse.dtype)
        v = np.random.default_rng(0).uniform(-1, 1, len(root)).astype(root.dtype) * (root > 0)
        old, beta, tridiagonal = np.zeros_like(v), math.sqrt(dot(v, v)), np.zeros((_LANCZOS_STEPS + 1,) * 2)
        for steps in range(1, _LANCZOS_STEPS + 1):
            v = v / beta
            image = root * product(self._A, root * v) - beta * old
            alpha = dot(image, v)
            old, v = v, image - alpha * v
            beta = math.sqrt(dot(v, v))
            tridiagonal[steps - 1 : steps + 1, steps - 1] = alpha, beta
            if beta < 1e-4:
                break
        ritz, vectors = np.linalg.eigh(tridiagonal[:steps, :steps])
        # Lanczos is slow to find the smoothest mode, which is nearly constant.
        free = (inverse > 0).astype(float)
        smoothest = free @ (matrix @ free) / matrix.diagonal().sum()
        return min(0.9 * float(ritz[0]), float(smoothest)), float(
            1.02 * ritz[-1] + beta * abs(vectors[-1, -1])
        )

    def _chebyshev(self, b: np.ndarray, x: np.ndarray | None, low: float, degree: int) -> np.ndarray:
        centre, radius = (self._high + low) / 2, (self._high - low) / 2
        old, rho = x, radius / centre
        if x is None:
            x = _scale(b, self._inverse, 1 / centre)
        else:
            x = _sweep(b, self._A, self._inverse, x, None, 1 / centre, 0.0)
        for _ in range(degree - 1):
            before, rho = rho, 1 / (2 * centre / radius - rho)
            old, x = x, _sweep(b, self._A, self._inverse, x, old, 2 * rho / radius, rho * before)
        return x

    def _degree(self, accuracy: float, sweeps: int) -> int:
        """The number of sweeps in a row."""
        if self._dense is not None or self._coarse:
            return sweeps
        rate = math.acosh((self._high + self._low) / (self._high - self._low))
        return math.ceil(math.acosh(1 / accuracy) / rate)

    def _cycle(self, degree: int, b: np.ndarray) -> np.ndarray:
        if self._dense is not None:
            perform(np.matmul, self._dense, b, x := np.empty_like(b))
            return x
        if self._coarse is None:
            return self._chebyshev(b, None, self._low, degree)
        low = self._high / _SMOOTHED_RANGE
        x = self._chebyshev(b, None, low, degree)
        coarse = self._coarse._as_coarse_level(product(self._R, residual(b, self._A, x)))
        return self._chebyshev(b, _corrected(x, self._P, coarse), low, degree)

    def _as_coarse_level(self, b: np.ndarray) -> np.ndarray:
        """Cycling twice, as in a W-cycle, keeps the rate independent of the number of levels."""
        cycle = partial(self._cycle, self._degree(0.1, 2))
        x = cycle(b)
        return x if self._coarse is None else shifted(x, cycle(residual(b, self._A, x)), 1.0)

    def solve(self, b: np.ndarray, accuracy: float, sweeps: int = 2) -> np.ndarray:
        """Sweeps to this relative accuracy on a single level; else one cycle, which gives about 0.2.

        The cycle has so many `sweeps` on this level before its coarse correction, and again after it.
        """
        degree = self._degree(accuracy, sweeps)
        if len(b) > _REPLAYED_SIZE:
            return self._cycle(degree, b)
        if degree not in self._replays:
            self._replays[degree] = Replay(partial(self._cycle, degree), b)
        return self._replays[degree](b)


def _freed(P: sparse.csr_array, fixed: np.ndarray) -> sparse.csr_array:
    """Without the coarse functions that do not vanish where the values are fixed."""
    return (P @ sparse.diags_array((P.T @ fixed.astype(float) == 0).astype(float))).tocsr()


def _aggregated(matrix: sparse.csr_array, damping: np.ndarray) -> sparse.csr_array:
    """The prolongation of smoothed aggregation (Vaněk, Mandel and Brezina, 1996)."""
    from pyamg.aggregation import standard_aggregation
    from pyamg.strength import symmetric_strength_of_connection

    graph = sparse.csr_array(
        (matrix.data.copy(), matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
    )
    graph.resize(matrix.shape)
    graph.eliminate_zeros()
    aggregates = sparse.csr_array(
        standard_aggregation(symmetric_strength_of_connection(graph, 0.01))[0], dtype=float
    )
    aggregates.resize((matrix.shape[0], padded(aggregates.shape[1])))
    return (aggregates - sparse.diags_array(4 / 3 * damping) @ (matrix @ aggregates)).tocsr()
