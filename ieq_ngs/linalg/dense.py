"""Eliminates a system's last unknown with an evaluated inverse, which leaves a dense matrix."""

import numpy as np

from .direct import BlockValues
from .matrices import Matrices
from .rows import Blocks


class DenseReduction:
    """Solves with A − C·Z⁻¹·Cᵀ, where Z is the last diagonal block and C couples it to the first unknown.

    Z must stay the same through `update`, since it is inverted only once.
    """

    def __init__(self, matrices: Matrices, blocks: BlockValues) -> None:
        self._matrices, self._last = matrices, max(blocks)[1]
        self._rows = [np.flatnonzero(blocks[i, i].diagonal()) for i in range(self._last + 1)]
        self._inverse = np.linalg.inv(self._dense(blocks, self._last, self._last))
        self.update(blocks)

    def _dense(self, blocks: BlockValues, i: int, j: int) -> np.ndarray:
        """Without the rows and columns that are padding or fixed."""
        return blocks[min(i, j), max(i, j)].csr()[self._rows[i]][:, self._rows[j]].toarray()

    def update(self, blocks: BlockValues) -> None:
        from scipy.linalg import lu_factor

        kept = range(self._last)
        parts = [[self._dense(blocks, i, j) for j in kept] for i in kept]
        C = blocks[0, self._last].csr()[self._rows[0]][:, self._rows[-1]]
        parts[0][0] -= C @ (C @ self._inverse).T
        self._factors = lu_factor(np.block(parts), overwrite_a=True, check_finite=False)

    def solve(self, residual: Blocks) -> Blocks:
        from scipy.linalg import lu_solve

        solution = np.zeros((self._last, self._matrices.size))
        places = np.concatenate([i * self._matrices.size + rows for i, rows in enumerate(self._rows[:-1])])
        solution.flat[places] = lu_solve(self._factors, np.ravel(residual)[places], check_finite=False)
        return tuple(solution)
