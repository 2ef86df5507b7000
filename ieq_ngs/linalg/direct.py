"""Sparse factorisations of block matrices."""

import numpy as np

from ..lazy import ngsolve
from .matrices import Assembled, Matrices
from .ngsolve_threads import ngsolve_threads
from .rows import Blocks

BlockValues = dict[tuple[int, int], Assembled]  # each block is symmetric


class Factorisation:
    """NGSolve's LDLᵀ of a symmetric matrix, from the blocks on and above the diagonal.

    There is no pivoting, so each diagonal block must be definite, positive or negative.
    """

    def __init__(self, matrices: Matrices, blocks: BlockValues) -> None:
        from pyngcore import Array_D_S, Array_I_S

        self._count = max(blocks)[1] + 1
        self._keys = sorted({*blocks, *((j, i) for i, j in blocks)})
        # The unknowns of a node stay together, which lets the factorisation treat them as one.
        rows = np.concatenate([matrices.rows * self._count + i for i, _ in self._keys])
        columns = np.concatenate([matrices.pattern.indices * self._count + j for _, j in self._keys])
        self._order = np.lexsort((columns, rows))
        triplets = Array_I_S(len(rows)), Array_I_S(len(rows)), Array_D_S(len(rows))
        for array, values in zip(triplets, (rows[self._order], columns[self._order], 1), strict=True):
            array.NumPy()[:] = values
        size = matrices.size * self._count
        with ngsolve_threads():
            self._matrix = ngsolve.la.SparseMatrixd.CreateFromCOO(*triplets, size, size)
        self._inverse = None
        self._vectors = self._matrix.CreateColVector(), self._matrix.CreateColVector()
        self.update(blocks)

    def update(self, blocks: BlockValues) -> None:
        """Factorise new values, with the ordering already found. Zero rows are left out."""
        values = np.concatenate([blocks[min(key), max(key)].values for key in self._keys])
        self._matrix.AsVector().FV().NumPy()[:] = values[self._order]
        with ngsolve_threads():
            if self._inverse is not None:
                self._inverse.Update()
                return
            diagonals = [blocks[i, i].diagonal() for i in range(self._count)]
            free = ngsolve.BitArray((np.column_stack(diagonals).ravel() != 0).tolist())
            self._inverse = self._matrix.Inverse(free, inverse="sparsecholesky")

    def solve(self, residual: Blocks) -> Blocks:
        right, solution = self._vectors
        right.FV().NumPy()[:] = np.column_stack(residual).ravel()
        with ngsolve_threads(parallel=False):
            solution.data = self._inverse * right
        return tuple(solution.FV().NumPy().reshape(-1, self._count).T.copy())


class PivotedFactorisation:
    """SuperLU on a block matrix that need not be symmetric. Block row i keeps the unknowns `kept[i]`."""

    def __init__(self, blocks: BlockValues, kept: list[np.ndarray]) -> None:
        from scipy.sparse import block_array, diags_array
        from scipy.sparse.linalg import splu

        places = range(len(kept))
        whole = block_array(
            [[blocks[i, j].csr() if (i, j) in blocks else None for j in places] for i in places]
        )
        self._kept = np.flatnonzero(np.concatenate(kept))
        matrix = whole.tocsr()[self._kept][:, self._kept]
        self._scales = 1 / abs(matrix).max(axis=1).toarray()
        self._factors = splu((diags_array(self._scales) @ matrix).tocsc())

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """The blocks are the rows of the arrays."""
        solution = np.zeros(residual.shape)
        solution.flat[self._kept] = self._factors.solve(self._scales * residual.flat[self._kept])
        return solution
