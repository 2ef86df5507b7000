"""A sparse format for SIMD products: sliced ELLPACK, with two savings where the mesh is regular.

Rows are stored in slices of `SLICE_SIZE`. If a slice's entries lie on a few diagonals it is *banded*:
its products load runs of the vector in place of gathering it. Equal slices share their values, so
the matrices of a box fit in the cache.

A slice is as long as its longest row, and on an unstructured mesh a vertex's row is two to four times as long
as its neighbours'. There the rows of each *window* of slices are stored in the order of their lengths.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..errors import InputError
from ..jit.calls import Lasting
from ..jit.threads import side_by_side
from ..lazy import sparse

SLICE_SIZE = 16
WINDOW = 16  # slices
_WORTH_SORTING = 1.3  # the factor by which that must shrink a matrix, since undoing it costs time too
_CHUNK = 1024  # slices handled at a time, which bounds the temporaries


def padded(count: int) -> int:
    """Vectors and matrices are filled up with zeros to whole slices."""
    return -(-count // SLICE_SIZE) * SLICE_SIZE


def in_32_bits(indices: np.ndarray) -> np.ndarray:
    """The kernels read indices of this size, which halves their share of the memory traffic."""
    if indices.max(initial=0) > np.iinfo(np.int32).max:
        raise InputError("mesh: a matrix has too many entries for 32-bit indices; choose a coarser mesh")
    return indices.astype(np.int32)


class _Arrays(NamedTuple):
    slices: np.ndarray  # a row a slice: first value, first index, number of entries, banded?
    indices: np.ndarray  # for each entry, lane 0's column if banded, else the columns of all lanes
    values: np.ndarray  # (entries, SLICE_SIZE)
    extent: np.ndarray  # empty, of shape (rows, columns, 0): a number would be compiled into the kernels
    sorted_to: np.ndarray | None  # for each row, where it is stored in its window


class Sliced(_Arrays, Lasting):
    def astype(self, dtype: DTypeLike) -> Sliced:
        return self._replace(values=self.values.astype(dtype, copy=False))


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts) - counts


def _arrange(
    pointers: np.ndarray, columns: np.ndarray, width: int, unstructured: bool
) -> tuple[np.ndarray, ...]:
    """Lay out whole slices of CSR rows: entry counts, banded flags, indices, and each nonzero's place."""
    lengths = np.diff(pointers)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    slices, lanes = rows // SLICE_SIZE, rows % SLICE_SIZE
    count, span = len(lengths) // SLICE_SIZE, width + SLICE_SIZE

    # A diagonal is named by its slice and by the column at which it meets lane 0.
    names = slices * span + (columns - lanes + SLICE_SIZE)
    ordered = np.sort(names)
    diagonals = ordered[np.diff(ordered, prepend=-1) > 0]
    owners, heads = diagonals // span, diagonals % span - SLICE_SIZE
    crossed = np.bincount(owners, minlength=count)
    longest = lengths.reshape(count, SLICE_SIZE).max(axis=1)
    # On a box equal slices share their values, so their zeros cost little. Elsewhere they must be few.
    regular = not unstructured and np.mean(crossed <= 3 * longest) > 0.85
    banded = crossed <= (3 if regular else 1.5) * longest
    banded[owners[(heads < 0) | (heads > width - SLICE_SIZE)]] = False

    entries = np.where(banded, crossed, longest)
    along_band = np.searchsorted(diagonals, names) - _starts(crossed)[slices]
    along_row = np.arange(len(rows)) - (pointers - pointers[0])[rows]
    place = np.where(banded[slices], along_band, along_row) * SLICE_SIZE + lanes

    sizes = np.where(banded, entries, entries * SLICE_SIZE)
    indices = np.zeros(sizes.sum(), np.int32)
    indices[np.repeat(banded, sizes)] = heads[banded[owners]]
    loose = ~banded[slices]
    indices[_starts(sizes)[slices[loose]] + place[loose]] = columns[loose]
    return entries, banded, indices, place + _starts(entries)[slices] * SLICE_SIZE


def _order_of_rows(pattern: sparse.csr_array) -> np.ndarray | None:
    """The rows by their lengths within each window, or None if that would gain little."""
    lengths = np.diff(pattern.indptr)
    order = np.lexsort((lengths, np.arange(len(lengths)) // (WINDOW * SLICE_SIZE)))
    before, after = (own.reshape(-1, SLICE_SIZE).max(axis=1).sum() for own in (lengths, lengths[order]))
    return order if before > _WORTH_SORTING * after and len(lengths) > 4 * WINDOW * SLICE_SIZE else None


class Layout:
    """Where the nonzeros of a CSR pattern go. Matrices with one pattern share a layout.

    `unstructured` says that the pattern is of a mesh without a grid, so that no two slices will be equal.
    """

    def __init__(self, pattern: sparse.csr_array, unstructured: bool = False) -> None:
        height, width = pattern.shape
        order = _order_of_rows(pattern) if unstructured else None
        stored = pattern
        if order is not None:  # its values tell which of the pattern's nonzeros each is
            stored = sparse.csr_array(
                (np.arange(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape
            )[order]

        def arrange(row: int) -> tuple[np.ndarray, ...]:
            pointers = stored.indptr[row : row + _CHUNK * SLICE_SIZE + 1]
            return _arrange(pointers, stored.indices[pointers[0] : pointers[-1]], width, unstructured)

        parts, filled = side_by_side(arrange, range(0, height, _CHUNK * SLICE_SIZE)), 0
        for entries, *_, places in parts:
            places += filled * SLICE_SIZE
            filled += entries.sum()
        entries, banded, self._indices, self._places = map(np.concatenate, zip(*parts, strict=True))
        columns = [
            _starts(entries),
            _starts(np.where(banded, entries, entries * SLICE_SIZE)),
            entries,
            banded,
        ]
        self._slices = in_32_bits(np.column_stack(columns))
        self._extent = np.empty((height, width, 0))
        self._entries = filled
        self._regular = not unstructured and banded.mean() > 0.5
        self._sorted_to = None
        if order is not None:
            self._places[stored.data] = self._places.copy()
            self._sorted_to = in_32_bits(np.argsort(order) % (WINDOW * SLICE_SIZE))
            self._slices = np.pad(self._slices, ((0, -len(self._slices) % WINDOW), (0, 0)))

    def fill(self, data: np.ndarray, dtype: DTypeLike = np.float64, share: bool = False) -> Sliced:
        """The matrix with these CSR values. `share` looks for equal slices, which takes some time."""
        values = np.zeros((self._entries, SLICE_SIZE))
        values.ravel()[self._places] = data
        matrix = Sliced(self._slices, self._indices, values, self._extent, self._sorted_to)
        return (_shared(matrix) if share and self._regular else matrix).astype(dtype)


def _shared(matrix: Sliced) -> Sliced:
    """Keep one copy of slices that differ only by the rounding of the mesh's coordinates."""
    first, entries, values = matrix.slices[:, 0], matrix.slices[:, 2], matrix.values
    owner = np.repeat(np.arange(len(first)), entries)
    position = np.arange(len(values)) - first[owner]
    mix = np.sqrt(np.arange(2.0, 2 + max(SLICE_SIZE, entries.max())))
    prints = np.bincount(owner, (values @ mix[:SLICE_SIZE]) * mix[position], len(first))
    sizes = np.bincount(owner, np.abs(values) @ np.ones(SLICE_SIZE), len(first))

    order = np.argsort(prints, kind="stable")
    fresh = np.diff(prints[order], prepend=-np.inf) > 1e-11 * sizes[order]
    twin = np.empty_like(order)
    twin[order] = order[fresh][np.cumsum(fresh) - 1]
    twin = np.where(entries[twin] == entries, twin, np.arange(len(first)))
    gaps = np.abs(values - values[first[twin][owner] + position]) @ np.ones(SLICE_SIZE)
    twin = np.where(np.bincount(owner, gaps, len(first)) <= 1e-13 * sizes, twin, np.arange(len(first)))

    kept = np.zeros(len(first), bool)
    kept[twin] = True
    slices = matrix.slices.copy()
    slices[:, 0] = _starts(entries * kept)[twin]
    return matrix._replace(slices=slices, values=values[kept[owner]])


def sliced(matrix: sparse.csr_array, dtype: DTypeLike) -> Sliced:
    return Layout(matrix).fill(matrix.data, dtype, share=True)
