"""Applies a Kronecker product of dense matrices to a vector on a grid, one axis after another."""

from collections.abc import Sequence
from math import prod

import numpy as np


class Kronecker:
    """The product of these square `matrices`, of which the first acts along x."""

    def __init__(self, matrices: Sequence[np.ndarray], dtype: type) -> None:
        self._matrices: list[np.ndarray] = [np.ascontiguousarray(matrix, dtype) for matrix in matrices]
        self._count = prod(map(len, matrices))

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """Each product takes the last axis and puts it first, so in the end the axes are in order again."""
        result = np.empty_like(vector)
        result[self._count :] = 0
        values = vector[: self._count]
        for matrix in self._matrices[:-1]:
            values = matrix @ values.reshape(-1, len(matrix)).T
        last = self._matrices[-1]
        np.matmul(last, values.reshape(-1, len(last)).T, out=result[: self._count].reshape(len(last), -1))
        return result
