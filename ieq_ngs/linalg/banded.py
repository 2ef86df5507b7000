"""LAPACK's banded factorisation, which on a line is ten times as quick as a general sparse one."""

from functools import lru_cache

import numpy as np

from .direct import BlockValues
from .matrices import Matrices


@lru_cache(maxsize=1)
def _places(matrices: Matrices) -> np.ndarray:
    """Where each unknown stands in an order that keeps neighbours close, also round a periodic line."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return np.argsort(reverse_cuthill_mckee(matrices.pattern, symmetric_mode=True))


class BandedFactorisation:
    """Of a block matrix that need not be symmetric. Block row i keeps the unknowns `kept[i]`."""

    def __init__(self, matrices: Matrices, blocks: BlockValues, kept: list[np.ndarray]) -> None:
        from scipy.linalg.lapack import dgbtrf

        count = len(kept)
        self._kept = np.array(kept)
        self._places = _places(matrices) * count + np.arange(count)[:, None]  # (block, unknown)
        block_rows, block_columns = np.array(list(blocks)).T
        values = np.array([block.values for block in blocks.values()])
        # Pivots are chosen by size, so the equations must not differ by their units.
        largest = np.zeros(count)
        np.maximum.at(largest, block_rows, abs(values).max(axis=1))
        self._scales = self._kept / largest[:, None]
        values *= self._scales[:, matrices.rows][block_rows]

        rows = self._places[0, matrices.rows]
        columns = self._places[0, matrices.pattern.indices]
        self._width = width = int(abs(rows - columns).max()) + count - 1
        band = np.zeros((self._places.size, 3 * width + 1))  # a row for each column, with room for pivoting
        band.ravel()[
            (3 * width * (columns + block_columns[:, None]) + 2 * width) + (rows + block_rows[:, None])
        ] = values
        band[self._places[self._kept == 0], 2 * width] = 1
        self._factors, self._pivots, singular = dgbtrf(band.T, width, width, overwrite_ab=True)
        if singular:
            raise RuntimeError("the matrix is singular")

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """The blocks are the rows of the arrays."""
        from scipy.linalg.lapack import dgbtrs

        right_side = np.empty(self._places.size)
        right_side[self._places] = self._scales * residual
        solution = dgbtrs(self._factors, self._width, self._width, right_side, self._pivots)[0]
        return solution[self._places] * self._kept
