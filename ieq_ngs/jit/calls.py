"""Hands Python arguments to compiled code, and reduced values back.

Arrays and floats, also inside tuples, are passed at run time. Anything else is a constant of the
compiled code, and must be hashable.
"""

import ctypes
import math
import struct
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .machine import compile_kernel
from .maths import where
from .threads import run_together
from .trace import SCALARS, Buffer, Number, Trace, Variable

_ARRAY, _NUMPY_FLOAT = np.ndarray, np.float64
_DATA_OFFSET = object.__basicsize__  # NumPy's ABI puts the data pointer right after the object header


def flatten(arguments: tuple, key: list, words: list) -> None:
    """Append what the machine code depends on to `key`, and what it is called with to `words`."""
    for value in arguments:
        kind = type(value)
        if kind is _ARRAY:
            key.append(value.strides)  # one look-up tells the precision, the rank and any gaps
            words.append(id(value))
        elif kind is float or kind is _NUMPY_FLOAT:
            key.append(float)
            words.append(value)
        elif isinstance(value, tuple):
            key.append(kind)
            flatten(value, key, words)
            key.append(...)
        else:
            key.append(value)


class Arguments:
    """The traced side of `flatten`."""

    def __init__(self, trace: Trace, pointer: str = "%inputs") -> None:
        self.trace, self._pointer, self._format = trace, pointer, ""

    def _word(self, code: str, type_: str) -> str:
        address = self.trace.let(f"getelementptr i64, ptr {self._pointer}, i64 {len(self._format)}")
        self._format += code
        return self.trace.let(f"load {type_}, ptr {address}")

    def array(self, dtype: str, ndim: int = 1) -> Buffer:
        with self.trace.prologue():
            field = self.trace.let(f"getelementptr i8, ptr {self._word('Q', 'ptr')}, i64 {_DATA_OFFSET}")
            return Buffer(self.trace, self.trace.let(f"load ptr, ptr {field}"), SCALARS[dtype], ndim)

    def output(self, cleared: bool) -> Buffer:
        """An array of doubles, then its size in bytes. Threads that clear their own do so side by side."""
        array, memset = self.array("d"), "void @llvm.memset.p0.i64"
        with self.trace.prologue():
            size = self._word("q", "i64")
            if cleared:
                self.trace.declarations[f"declare {memset}(ptr, i8, i64, i1)"] = None
                self.trace.do(f"call {memset}(ptr {array.pointer}, i8 0, i64 {size}, i1 0)")
        return array

    def bind(self, value: Any) -> Any:
        """The same structure, with buffers for arrays and packs for floats."""
        trace = self.trace
        if type(value) is np.ndarray:
            if not value.flags.c_contiguous:
                raise ValueError("compiled kernels need contiguous arrays")
            return self.array(value.dtype.char, value.ndim)
        if isinstance(value, float):
            word = self._word("d", "double")
            single = trace.scalar == "float"
            return trace.broadcast(trace.let(f"fptrunc double {word} to float") if single else word)
        if isinstance(value, tuple):
            return tuple.__new__(type(value), map(self.bind, value))
        return value

    def packer(self) -> Callable[..., bytes]:
        return struct.Struct(self._format).pack


class Reduction:
    """A sum, minimum or maximum over a whole loop. Finish it after the loop."""

    def __init__(self, trace: Trace, kind: Callable[[Iterable[float]], float]) -> None:
        self._trace, self.kind = trace, kind
        with trace.prologue():
            self._value = Variable(trace, 0.0 if kind is sum else math.inf if kind is min else -math.inf)
            self._lost = Variable(trace)

    def include(self, value: Number) -> None:
        old = self._value.get()
        if self.kind is sum:  # Kahan's compensation: millions of equal terms round with a bias
            term = value - self._lost.get()
            self._value.set(new := old + term)
            self._lost.set((new - old) - term)
        else:
            self._value.set(where(old > value if self.kind is min else old < value, value, old))

    def finish(self, position: int) -> None:
        trace, value = self._trace, self._value.get()
        if trace.scalar == "float":
            value = trace.compute(f"fpext {trace.type} {value} to {trace.vector('double')}")
        address = trace.let(f"getelementptr double, ptr %totals, i64 {position * trace.lanes}")
        trace.do(f"store {trace.vector('double')} {value}, ptr {address}, align 8")


class Compiled:
    """A finished trace, as machine code."""

    def __init__(self, inputs: Arguments, outputs: Arguments, reductions: Sequence[Reduction]) -> None:
        trace = inputs.trace
        for position, reduction in enumerate(reductions):
            reduction.finish(position)
        self._function = compile_kernel(trace.text())
        self.pack_inputs, self.pack_outputs = inputs.packer(), outputs.packer()
        self._storage = ctypes.c_double * (trace.lanes * len(reductions))
        self._joins = [
            (r.kind, slice(i * trace.lanes, (i + 1) * trace.lanes)) for i, r in enumerate(reductions)
        ]

    def run(self, inputs: bytes, outputs: bytes, count: int) -> list[float]:
        """Run the whole loop on this thread, and return the values of its reductions."""
        if not self._joins:
            self._function(inputs, outputs, 0, count, None)
            return []
        self._function(inputs, outputs, 0, count, totals := self._storage())
        return [join(totals[lanes]) for join, lanes in self._joins]

    def run_parts(self, parts: Sequence[tuple[bytes, bytes, int, int]]) -> list[float]:
        """The same, with a thread for each (inputs, outputs, first, last)."""
        each = [self._storage() for _ in parts]
        run_together(self._function, [(*part, totals) for part, totals in zip(parts, each, strict=True)])
        return [join(join(totals[lanes]) for totals in each) for join, lanes in self._joins]
