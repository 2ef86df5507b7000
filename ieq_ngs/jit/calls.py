"""Hands Python arguments to compiled code, and reduced values back.

Arrays and floats, also inside tuples, are passed at run time. Anything else is a constant of the
compiled code, and must be hashable.
"""

import ctypes
import math
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import count
from typing import Any, Self, cast

import numpy as np

from .machine import compile_kernel, compile_symbol
from .maths import where
from .threads import run_together
from .trace import SCALARS, Buffer, Number, Trace, Variable

_ARRAY, _NUMPY_FLOAT = np.ndarray, np.float64
_DATA_OFFSET = object.__basicsize__  # NumPy's ABI puts the data pointer right after the object header


class Lasting:
    """Mixed into a tuple of arrays that is passed again and again, so that it is described only once."""

    @cached_property
    def flattened(self) -> tuple[list, list]:
        key, words = [type(self)], list[Any]()
        flatten(cast(tuple, self), key, words)
        return [*key, ...], words


def flatten(arguments: tuple, key: list, words: list) -> None:
    """Append a description of the arguments to `key`, and what the machine code is called with to `words`."""
    for value in arguments:
        kind = type(value)
        if kind is _ARRAY:
            key.append((value.dtype, value.shape, value.strides))
            words.append(id(value))
        elif kind is float or kind is _NUMPY_FLOAT:
            key.append(float)
            words.append(value)
        elif isinstance(value, Lasting):
            own_key, own_words = value.flattened
            key += own_key
            words += own_words
        elif isinstance(value, tuple):
            key.append(kind)
            flatten(value, key, words)
            key.append(...)
        else:
            key.append(value)


def arrays_in(arguments: tuple) -> Iterator[np.ndarray]:
    """In the order of `Buffer.position`."""
    for value in arguments:
        if type(value) is _ARRAY:
            yield value
        elif isinstance(value, tuple):
            yield from arrays_in(value)


def require(array: np.ndarray, shape: tuple[int, ...], role: str) -> None:
    """Machine code reads whatever lies in memory, so nothing else may reach it."""
    if array.shape != shape or array.dtype not in (np.float64, np.float32):
        raise ValueError(f"{role} must be floats of shape {shape}, not {array.dtype} of shape {array.shape}")


class Kernels(dict):
    """A function's kernels, by the key of a call. Only the first call with a key is checked."""

    def __init__(self) -> None:
        self._compiled: dict[tuple, Any] = {}

    def admit(self, key: tuple, arguments: tuple, build: Callable[[], Any]) -> Any:
        """Arrays that differ only in their lengths share machine code. The caller checks those lengths."""
        for array in arrays_in(arguments):
            if not array.flags.c_contiguous:
                raise ValueError("compiled kernels need contiguous arrays")
            if array.dtype not in (np.float64, np.float32, np.int32):
                raise ValueError(f"compiled kernels need arrays of floats, not of {array.dtype}")
        kinds = tuple((part[0], len(part[1])) if type(part) is tuple else part for part in key)
        if kinds not in self._compiled:
            self._compiled[kinds] = build()
        return self._compiled[kinds]


class Arguments:
    """The traced side of `flatten`."""

    def __init__(self, trace: Trace, pointer: str = "%inputs") -> None:
        self.trace, self._pointer, self._format = trace, pointer, ""
        self._positions = count()

    def _word(self, code: str, type_: str) -> str:
        address = self.trace.let(f"getelementptr i64, ptr {self._pointer}, i64 {len(self._format)}")
        self._format += code
        return self.trace.let(f"load {type_}, ptr {address}")

    def array(self, dtype: str, ndim: int = 1) -> Buffer:
        with self.trace.prologue():
            field = self.trace.let(f"getelementptr i8, ptr {self._word('Q', 'ptr')}, i64 {_DATA_OFFSET}")
            data = self.trace.let(f"load ptr, ptr {field}")
        return Buffer(self.trace, data, SCALARS[dtype], ndim, next(self._positions))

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


class Routine:
    """Machine code that kernels call. It reads doubles from `source` and writes them to `target`.

    It may also read a `table` of integers. A kernel that only calls a long piece of code compiles quickly.
    """

    _symbol: str

    def __init__(self, lanes: int) -> None:
        self.trace = Trace(lanes, "d")
        # These are the three pointers among a kernel's parameters.
        self.table = Buffer(self.trace, "%inputs", "i32", 1)
        self.target = Buffer(self.trace, "%outputs", "double", 1)
        self.source = Buffer(self.trace, "%totals", "double", 1)

    @classmethod
    @contextmanager
    def recording(cls, lanes: int) -> Iterator[Self]:
        """The routine is compiled when the `with` block ends."""
        yield (routine := cls(lanes))
        routine._symbol = compile_symbol(routine.trace.text())

    def call(self, source: Buffer, target: Buffer, table: Buffer | None = None) -> None:
        """Records a call in the kernel that these buffers belong to."""
        trace = source.trace
        trace.declarations[f"declare void @{self._symbol}(ptr, ptr, i64, i64, ptr)"] = None
        pointers = f"ptr {table.pointer if table else 'null'}, ptr {target.pointer}"
        trace.do(f"call void @{self._symbol}({pointers}, i64 0, i64 0, ptr {source.pointer})")


class Compiled:
    """A finished trace, as machine code."""

    def __init__(self, inputs: Arguments, outputs: Arguments, reductions: Sequence[Reduction]) -> None:
        trace = inputs.trace
        for position, reduction in enumerate(reductions):
            reduction.finish(position)
        self.function = compile_kernel(trace.text())
        self.pack_inputs, self.pack_outputs = inputs.packer(), outputs.packer()
        self._storage = ctypes.c_double * (trace.lanes * len(reductions))
        self._joins = [
            (r.kind, slice(i * trace.lanes, (i + 1) * trace.lanes)) for i, r in enumerate(reductions)
        ]

    def run(self, inputs: bytes, outputs: bytes, length: int) -> list[float]:
        """Run the whole loop on this thread, and return the values of its reductions."""
        if not self._joins:
            self.function(inputs, outputs, 0, length, None)
            return []
        self.function(inputs, outputs, 0, length, totals := self._storage())
        return [join(totals[lanes]) for join, lanes in self._joins]

    def run_parts(self, *rounds: Sequence[tuple[bytes, bytes, int, int]]) -> list[float]:
        """The same, with a thread for each (inputs, outputs, first, last). The rounds follow one another."""
        each = []
        for parts in rounds:
            run_together(self.function, calls := [(*part, self._storage()) for part in parts])
            each += [call[-1] for call in calls]
        return [join(join(totals[lanes]) for totals in each) for join, lanes in self._joins]
