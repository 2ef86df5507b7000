"""The compiled routines that take a block of cells from its nodes to its quadrature points, and back.

A cell's values form an array (z, y, x), whose entries are registers with one cell in each lane. Applying a
small matrix along each axis in turn costs far less than one large matrix would: this is sum factorisation.
The routines are compiled once, and all kernels call them.
"""

from collections.abc import Iterator
from functools import cache, reduce
from operator import add

import numpy as np

from ...jit.calls import Routine
from ...jit.trace import Number, Pack

LANES = 8  # cells in a block. Checkpoints hold values in blocks, so this must not depend on the processor.

Matrix = tuple[tuple[float, ...], ...]


def _runs(length: int, contiguous: bool) -> Iterator[range]:
    """Cuts a line of nodes into runs that lie side by side in a vector. The last node may wrap round."""
    start = 0
    while start < length:
        width = next(own for own in (4, 2, 1) if own == 1 or (contiguous and start + own < length))
        yield range(start, start + width)
        start += width


@cache
def transfer(lines: int, length: int, contiguous: bool, scatter: bool) -> Routine:
    """Gathers each lane's nodes from a vector, or adds them to it. A table lists their places.

    A cell has so many `lines` of nodes of this `length`. They are `contiguous` if they run along x.
    """
    with Routine.recording(LANES) as routine:
        trace = routine.trace
        # Neighbouring lanes share their last node, and reading what has just been written in part is slow.
        for run in _runs(length, contiguous):
            with trace.loop(0, lines) as line:
                entries = [trace.index(line, length * LANES, node * LANES) for node in run]
                places = routine.table.integers(entries[0])
                if scatter:
                    routine.target.scatter_runs(places, list(map(routine.source.load, entries)))
                    continue
                for entry, value in zip(entries, routine.source.gather_runs(places, len(run)), strict=True):
                    routine.target.store(entry, value)
    return routine


def _combination(weights: np.ndarray, values: list[Pack]) -> Number:
    terms = [float(weight) * value for weight, value in zip(weights, values, strict=True) if weight]
    return reduce(add, terms) if terms else 0.0


def _product(matrix: np.ndarray, x: list[Pack]) -> list[Number]:
    """A cell is symmetric, so the even and the odd part of x each need only a quarter of the matrix."""
    rows, columns = matrix.shape
    half = columns // 2
    sign = 1.0 if np.allclose(matrix, matrix[::-1, ::-1]) else -1.0  # a derivative changes it in a mirror
    even = [x[j] + x[-1 - j] for j in range(half)] + x[half : columns - half]
    odd = [x[j] - x[-1 - j] for j in range(half)]
    of_even = (matrix + matrix[:, ::-1])[:, : columns - half] / 2
    of_odd = (matrix - matrix[:, ::-1])[:, :half] / 2
    y: list[Number] = [0.0] * rows
    for i in range(rows // 2):
        a = _combination(of_even[i], even)
        b = _combination(of_odd[i], odd)
        y[i] = a + b
        y[-1 - i] = a - b if sign > 0 else b - a
    if rows % 2:
        y[rows // 2] = (
            _combination(of_even[rows // 2], even) if sign > 0 else _combination(of_odd[rows // 2], odd)
        )
    return y


@cache
def contraction(matrix: Matrix, outer: int, inner: int, adding: bool = False) -> Routine:
    """Applies the matrix along the middle of an array (outer, column, inner), in place if it is square."""
    rows, columns = np.shape(matrix)
    stride = inner * LANES
    with Routine.recording(LANES) as routine:
        trace = routine.trace
        with trace.loop(0, outer) as o, trace.loop(0, inner) as i:
            source = routine.source.shifted(trace.index(o, columns * stride, trace.index(i, LANES)))
            target = routine.target.shifted(trace.index(o, rows * stride, trace.index(i, LANES)))
            x = [source.load(j * stride) for j in range(columns)]
            for k, y in enumerate(_product(np.array(matrix), x)):
                target.store(k * stride, target.load(k * stride) + y if adding else y)
    return routine
