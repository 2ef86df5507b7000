"""Saad and Schultz's GMRES, for an operator that is known only by its products.

Anderson's method stalls on a few eigenvalues near zero, since its directions then become parallel. Arnoldi's
orthogonal ones do not, but each must be stored in double precision.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Approximation:
    """The solution's coefficients in an orthonormal basis, and the norm of its residual."""

    coefficients: np.ndarray
    basis: np.ndarray
    residual: float

    def solution(self) -> np.ndarray:
        return self.coefficients @ self.basis


def gmres(
    product: Callable[[np.ndarray], np.ndarray],
    b: np.ndarray,
    weights: np.ndarray,
    most: int,
    summed: Callable,
) -> Iterator[Approximation]:
    """Yields the best solution after each product.

    A vector is measured by its leading entries, as many as `weights` has: ‖v‖² = Σ weightsᵢ vᵢ².
    Where ranks share the vectors, `summed` adds up their parts of each sum.
    """
    measured = slice(len(weights))

    def norm(v: np.ndarray) -> float:
        return float(np.sqrt(summed(weights @ v[measured] ** 2)))

    basis = np.empty((most + 1, len(b)))
    hessenberg = np.zeros((most + 1, most))
    right_side = np.zeros(most + 1)
    right_side[0] = norm(b)
    basis[0] = b / right_side[0]
    for n in range(1, most + 1):
        v = product(basis[n - 1])
        for _ in range(2):  # once leaves the basis far from orthogonal
            shares = summed(basis[:n, measured] @ (weights * v[measured]))
            v = v - shares @ basis[:n]
            hessenberg[:n, n - 1] += shares
        hessenberg[n, n - 1] = norm(v)
        if not np.isfinite(hessenberg[n, n - 1]):
            return
        matrix = hessenberg[: n + 1, :n]
        coefficients = np.linalg.lstsq(matrix, right_side[: n + 1])[0]
        residual = float(np.linalg.norm(right_side[: n + 1] - matrix @ coefficients))
        yield Approximation(coefficients, basis[:n], residual)
        if not hessenberg[n, n - 1]:
            return
        basis[n] = v / hessenberg[n, n - 1]
