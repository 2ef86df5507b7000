"""Vector arithmetic and sparse products, fused into one compiled pass over the rows.

    @rowwise
    def residual(b, A, x):
        return b - A @ x

A function returns a vector, a `Total`, or a tuple of one of the two. It works in the precision of
its first array. Called with `dtype`, it works in double precision and returns that type.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any

import numpy as np

from ..jit.calls import Arguments, Compiled, Kernels, Reduction, arrays_in, flatten, require
from ..jit.replay import perform, recording
from ..jit.threads import split
from ..jit.trace import Buffer, Number, Pack, Trace, Variable
from .sliced import SLICE_SIZE, WINDOW, Sliced

Blocks = tuple[np.ndarray, ...]  # a vector of a block system
_SLICES_WORTH_A_THREAD = 1000


@dataclass
class Total:
    """The sum of `value` over the rows."""

    value: Number


class Vector(Pack):
    """This slice's entries of a vector, which a matrix can also multiply."""

    def __init__(self, buffer: Buffer, row: str) -> None:
        super().__init__(buffer.trace, buffer.load(row).name)
        self.buffer = buffer
        self.read_by_row = False  # a vector that is only multiplied may have another length than the result

    def __str__(self) -> str:
        self.read_by_row = True
        return self.name


class Matrix:
    """This slice's rows of a `Sliced` matrix."""

    def __init__(self, trace: Trace, buffers: Any, slice_: str) -> None:
        self._trace = trace
        self._slices, self._indices, self._values, self.extent, self._sorted_to = buffers
        self._slice = slice_
        self.multiplied: list[Buffer] = []

    def _stored_slice_times(self, slice_: str, x: Buffer) -> Pack:
        trace = self._trace
        total = Variable(trace)
        header = (self._slices.integer(trace.index(slice_, 4, i)) for i in range(4))
        first_value, first_index, entries, banded = header

        def multiply(read: Callable[[str], Pack]) -> None:
            with trace.loop(0, entries) as k:
                total.add(
                    self._values.load(trace.index(trace.index(k, 1, first_value), SLICE_SIZE)) * read(k)
                )

        trace.branch(
            banded,
            lambda: multiply(lambda k: x.load(self._indices.integer(trace.index(k, 1, first_index)))),
            lambda: multiply(
                lambda k: x.gather(self._indices.integers(trace.index(k, SLICE_SIZE, first_index)))
            ),
        )
        return total.get()

    def _from_window(self, x: Buffer) -> Pack:
        """The whole window is multiplied when the loop enters it. Each slice then picks its rows."""
        trace = self._trace
        window = Buffer(trace, trace.slot(f"[{WINDOW} x {trace.type}]"), trace.scalar, 1)
        start = trace.let(f"and i64 {self._slice}, {-WINDOW}")
        entry = trace.let(f"select i1 {trace.let(f'icmp slt i64 {start}, %first')}, i64 %first, i64 {start}")

        def multiply() -> None:
            with trace.loop(0, WINDOW) as s:
                window.store(
                    trace.index(s, SLICE_SIZE), self._stored_slice_times(trace.index(s, 1, start), x)
                )

        trace.branch(trace.index(entry, -1, self._slice), lambda: None, multiply)
        return window.gather(self._sorted_to.integers(trace.index(self._slice, SLICE_SIZE)))

    def __matmul__(self, vector: Vector) -> Pack:
        self.multiplied.append(x := vector.buffer)
        return self._stored_slice_times(self._slice, x) if self._sorted_to is None else self._from_window(x)


def _in_slice(trace: Trace, value: Any, slice_: str) -> Any:
    if isinstance(value, Sliced):
        return Matrix(trace, value, slice_)
    if isinstance(value, Buffer):
        return Vector(value, trace.index(slice_, SLICE_SIZE))
    if isinstance(value, tuple):
        return tuple(_in_slice(trace, item, slice_) for item in value)
    return value


def _leaves(value: Any) -> list:
    return [leaf for item in value for leaf in _leaves(item)] if isinstance(value, tuple) else [value]


def _leader(first: Any) -> tuple[int, np.dtype]:
    """The number of slices and the precision of the first vector or matrix."""
    while type(first) is tuple:
        first = first[0]
    return (
        (len(first.extent) // SLICE_SIZE, first.values.dtype)
        if type(first) is Sliced
        else (len(first) // SLICE_SIZE, first.dtype)
    )


class _Kernel(Compiled):
    def __init__(self, function: Callable, arguments: tuple, working: str, dtype: np.dtype) -> None:
        trace = Trace(SLICE_SIZE, working)
        words, outputs = Arguments(trace), Arguments(trace, "%outputs")
        bound = words.bind(arguments)
        totals = []
        with trace.loop("%first", "%last") as slice_:
            traced = _in_slice(trace, bound, slice_)
            results = function(*traced)
            self.single = not isinstance(results, tuple)
            results = (results,) if self.single else results
            for result in results:
                if isinstance(result, Total):
                    totals.append(Reduction(trace, sum))
                    totals[-1].include(result.value)
                else:
                    outputs.array(dtype.char).store(trace.index(slice_, SLICE_SIZE), result)
        self.vectors = range(len(results) - len(totals))
        leaves = _leaves(traced)
        self._by_row = [x.buffer.position for x in leaves if isinstance(x, Vector) and x.read_by_row]
        self._products = [
            (A.extent.position, x.position) for A in leaves if isinstance(A, Matrix) for x in A.multiplied
        ]
        super().__init__(words, outputs, totals)

    def check(self, arrays: list[np.ndarray], height: int) -> None:
        for position in self._by_row:
            require(arrays[position], (height,), f"a vector, in whole slices of {SLICE_SIZE} rows,")
        for matrix, vector in self._products:
            rows, columns, _ = arrays[matrix].shape
            if rows != height:
                raise ValueError(f"a matrix must have {height} rows, not {rows}")
            require(arrays[vector], (columns,), "a vector that a matrix multiplies")


def rowwise(function: Callable) -> Callable[..., Any]:
    """Compile `function`, whose first argument must be a vector or matrix of the result's height."""
    kernels = Kernels()

    @wraps(function)
    def call(*arguments: Any, dtype: np.dtype | None = None) -> Any:
        slices, own = _leader(arguments)
        key: list[Any] = [dtype]
        words: list[Any] = []
        flatten(arguments, key, words)
        working, dtype = (own.char, own) if dtype is None else ("d", dtype)
        if (kernel := kernels.get(tuple(key))) is None:
            kernel = kernels.admit(
                tuple(key), arguments, partial(_Kernel, function, arguments, working, dtype)
            )
            kernel.check(list(arrays_in(arguments)), slices * SLICE_SIZE)
            kernels[tuple(key)] = kernel
        vectors = [np.empty(slices * SLICE_SIZE, dtype) for _ in kernel.vectors]
        inputs, outputs = kernel.pack_inputs(*words), kernel.pack_outputs(*map(id, vectors))
        if recording.calls is not None:
            perform(kernel.function, inputs, outputs, 0, slices, None, keep=(arguments, vectors))
            results = vectors
        elif ranges := split(slices, _SLICES_WORTH_A_THREAD):
            results = kernel.run_parts([(inputs, outputs, *part) for part in ranges]) or vectors
        else:
            results = kernel.run(inputs, outputs, slices) or vectors
        return results[0] if kernel.single else tuple(results)

    return call
