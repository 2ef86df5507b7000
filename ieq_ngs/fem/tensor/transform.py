"""Applies a Kronecker product of dense matrices to a vector on a grid, one axis after another.

The matrices of an axis that is its own mirror image do not mix even and odd functions. Such an axis is
*folded*: its values are turned into sums and differences, which halves the work.
"""

from collections.abc import Callable, Sequence
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ...jit.threads import side_by_side

_PIECE = 2**20  # bytes, which stay in the processor's cache
_LEAST_LINES = 512  # in a piece, so that each entry of a large matrix is used often once it has been read
_WORTH_A_THREAD = 200_000  # points; a smaller grid takes less time than waking a thread

# From an array (outer, along the axis, inner), it writes the product into another.
AxisMap = Callable[[np.ndarray, np.ndarray], object]


class Fold(NamedTuple):
    """The even and odd parts of so many values. On a `periodic` axis the first is its own mirror image."""

    length: int
    periodic: bool

    @property
    def odd(self) -> int:
        """The number of pairs of values, and so of differences."""
        return (self.length - self.periodic) // 2

    @property
    def even(self) -> int:
        """The number of sums, with the values that have no partner."""
        return self.length - self.odd

    def _pairs(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return values[:, self.periodic : self.periodic + self.odd], values[:, : self.even - 1 : -1]

    def parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sums and the differences, along the second axis of the array."""
        low, high = self._pairs(values)
        sums = values[:, : self.even].copy()
        sums[:, self.periodic : self.periodic + self.odd] += high
        return sums, low - high

    def join(self, even: np.ndarray, odd: np.ndarray, values: np.ndarray) -> None:
        """The transpose of `parts`, which writes the `values`."""
        low, high = self._pairs(values)
        values[:, : self.even] = even
        np.subtract(low, odd, out=high)
        low += odd


def dense(matrix: np.ndarray, dtype: DTypeLike) -> Callable[..., np.ndarray]:
    """The product with that matrix, as an `AxisMap` that also returns it."""
    left = np.ascontiguousarray(matrix, dtype)
    right = np.ascontiguousarray(matrix.T, dtype)

    def apply(values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        if values.shape[2] > 1:
            return np.matmul(left, values, out)
        return np.matmul(values[..., 0], right, None if out is None else out[..., 0])[..., None]

    return apply


def folding(fold: Fold, matrices: Sequence[np.ndarray], dtype: DTypeLike) -> AxisMap:
    """Folds the axis, and applies the first matrix to the sums and the second to the differences."""
    of_even, of_odd = (dense(matrix, dtype) for matrix in matrices)

    def apply(values: np.ndarray, out: np.ndarray) -> None:
        sums, differences = fold.parts(values)
        of_even(sums, out[:, : fold.even])
        of_odd(differences, out[:, fold.even :])

    return apply


def unfolding(fold: Fold, matrices: Sequence[np.ndarray], dtype: DTypeLike) -> AxisMap:
    """The transpose of `folding` with the transposed matrices."""
    of_even, of_odd = (dense(matrix, dtype) for matrix in matrices)

    def apply(values: np.ndarray, out: np.ndarray) -> None:
        fold.join(of_even(values[:, : fold.even]), of_odd(values[:, fold.even :]), out)

    return apply


class Kronecker:
    """Applies one map along each axis of a grid with so many points. The first of each is that of x.

    A large grid is gone through twice, piece by piece: first in layers across its last axis, for all the
    other maps, and then in columns along that axis. Threads share the pieces.
    """

    def __init__(self, maps: Sequence[AxisMap], counts: Sequence[int]) -> None:
        *self._in_layers, self._last = maps
        *in_layer, self._layers = counts
        self._shapes = [(-1, count, prod(counts[:a])) for a, count in enumerate(in_layer)]
        self._count = prod(counts)
        self._longest = max(counts)

    @classmethod
    def of(cls, matrices: Sequence[np.ndarray]) -> "Kronecker":
        """The product of square matrices, in double precision."""
        return cls([dense(matrix, float) for matrix in matrices], list(map(len, matrices)))

    def _piecewise(self, work: Callable[[slice], None], rows: np.ndarray) -> None:
        points = max(_PIECE // rows.itemsize, _LEAST_LINES * self._longest)
        step = ceil(len(rows) / ceil(rows.size / points)) if rows.size else 1
        pieces = [slice(start, start + step) for start in range(0, len(rows), step)]
        list((side_by_side if rows.size > _WORTH_A_THREAD else map)(work, pieces))

    def in_layers(self, given: np.ndarray) -> np.ndarray:
        """Applies all maps but the last to an array (layer, point of a layer)."""
        result = np.empty_like(given)

        def work(piece: slice) -> None:
            values = given[piece]
            for apply, shape in zip(self._in_layers, self._shapes, strict=True):
                target = result[piece] if shape is self._shapes[-1] else np.empty_like(values)
                apply(values.reshape(shape), target.reshape(shape))
                values = target

        self._piecewise(work, given)
        return result

    def in_columns(self, given: np.ndarray, result: np.ndarray, factor: float = 1.0) -> None:
        """Applies the last map to an array (layer, column), and writes the product times `factor`."""

        def work(piece: slice) -> None:
            values = given[None, :, piece]
            self._last(values, target := np.empty(values.shape, values.dtype))
            np.multiply(target[0], factor, result[:, piece], dtype=result.dtype)

        self._piecewise(work, given.T)

    def __call__(self, vector: np.ndarray, out: np.ndarray | None = None, factor: float = 1.0) -> np.ndarray:
        """The vector may be padded, and then the result is too. That is written to `out`, times `factor`."""
        out = np.empty_like(vector) if out is None else out
        out[self._count :] = 0
        given, result = (own[: self._count].reshape(self._layers, -1) for own in (vector, out))
        self.in_columns(self.in_layers(given), result, factor)
        return out

    def in_place(self, vector: np.ndarray) -> np.ndarray:
        """Overwrites the vector with the product, and returns it."""
        return self(vector, vector)
