"""Pointwise formulas, fused into one compiled pass over the quadrature points.

    @pointwise
    def cubic(u, c):
        return Load(c * u**3), Integral(u**4)

    load, integral = cubic(quadrature, u, 2.0)

An argument may be a function in V_h, values at the points, `AtVertices`, a `Blend` or a float: the
formula sees its value at one point. Anything else is a constant of the compiled code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce, wraps
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ..jit.calls import Arguments, Reduction, flatten, launch
from ..jit.machine import compile_kernel
from ..jit.threads import split
from ..jit.trace import Buffer, Number, Pack, Trace, Variable
from ..linalg.vectors import combine
from .quadrature import LANES, Quadrature

_POINTS_WORTH_A_THREAD = 20_000


class AtVertices(NamedTuple):
    """A piecewise linear function. It need not be periodic."""

    values: np.ndarray


class Product(NamedTuple):
    left: np.ndarray
    right: np.ndarray


class Blend(NamedTuple):
    """A linear combination that is formed point by point, and never stored."""

    terms: tuple["np.ndarray | Product | Blend", ...]
    weights: tuple[float, ...]


def blend(terms: tuple, weights: tuple[float, ...]) -> Any:
    """The linear combination: a vector if all terms are in V_h, else a `Blend`."""
    terms, weights = zip(*((t, float(w)) for t, w in zip(terms, weights, strict=False) if w), strict=True)
    if weights == (1.0,):
        return terms[0]
    if all(isinstance(term, np.ndarray) and term.ndim == 1 for term in terms):
        return combine(tuple((term,) for term in terms), weights)[0]
    return Blend(terms, weights)


@dataclass
class _Result:
    value: Number


class Values(_Result):
    """The values f at the points."""


class Load(_Result):
    """The vector (f, φ_i)."""


class Mass(_Result):
    """The CSR values of the matrix (f φ_j, φ_i)."""


class Stiffness(_Result):
    """The CSR values of the matrix (f ∇φ_j, ∇φ_i)."""


class Integral(_Result):
    """∫f."""


class Least(_Result):
    """The minimum of f over the points."""


class Greatest(_Result):
    """The maximum of f over the points."""


_REDUCTIONS: dict[type, Callable] = {Integral: sum, Least: min, Greatest: max}
_TABLES = {Load: "basis", Mass: "mass_entries", Stiffness: "stiffness_entries"}


class _Block:
    """Records the work on one block of elements."""

    def __init__(self, words: Arguments, quadrature: Quadrature, block: str) -> None:
        self.trace, self._words, self._quadrature, self._block = words.trace, words, quadrature, block
        self.tables: list[str] = []  # the attributes of the quadrature that the code reads, in order
        self._bound: dict[str, Any] = {}
        self._volume = self._table("volumes").load(self.trace.index(block, LANES))

    def _table(self, name: str) -> Any:
        if name not in self._bound:
            self.tables.append(name)
            self._bound[name] = self._words.bind(getattr(self._quadrature, name))
        return self._bound[name]

    def _row(self, rows: int, row: int | str) -> str:
        return self.trace.index(self.trace.index(self._block, rows, row), LANES)

    def _for_coefficients(self, basis: Any, count: int, run: Callable, scattered: Callable) -> None:
        """For each coefficient, `run(i, start)` if the lanes are adjacent, else `scattered(i, indices)`."""

        def start(i: int) -> str:
            return basis.starts.integer(self.trace.index(self._block, count, i))

        def adjacent() -> None:
            for i in range(count):
                run(i, start(i))

        def apart() -> None:
            for i in range(count):
                scattered(i, basis.indices.integers(self._row(count, i)))

        self.trace.branch(self.trace.index(start(0), 1, 1), adjacent, apart)

    def _interpolant(self, vector: Buffer, name: str) -> Callable[[str], Pack]:
        basis, count = self._table(name), getattr(self._quadrature, name).table.shape[1]
        local = [Variable(self.trace) for _ in range(count)]
        self._for_coefficients(
            basis,
            count,
            lambda i, start: local[i].set(vector.load(start)),
            lambda i, indices: local[i].set(vector.gather(indices)),
        )
        return lambda q: reduce(
            add, (c.get() * basis.table.broadcast(self.trace.index(q, count, i)) for i, c in enumerate(local))
        )

    def reader(self, value: Any) -> Callable[[str], Any]:
        """Fetch what the block needs of an argument, and return its value as a function of the point."""
        if isinstance(value, AtVertices):
            return self._interpolant(value.values, "hats")  # type: ignore[arg-type]
        if isinstance(value, Buffer) and value.ndim == 1:
            return self._interpolant(value, "basis")
        if isinstance(value, Buffer):
            return lambda q: value.load(self._row(self._quadrature.shape[1], q))
        if isinstance(value, Product):
            left, right = map(self.reader, value)
            return lambda q: left(q) * right(q)
        if isinstance(value, Blend):
            terms = [self.reader(term) for term in value.terms]
            return lambda q: reduce(add, (w * term(q) for w, term in zip(value.weights, terms, strict=True)))
        if isinstance(value, tuple):
            items = [self.reader(item) for item in value]
            return lambda q: tuple(item(q) for item in items)
        return lambda q: value

    def write(self, result: _Result, q: str, output: Any) -> Callable[[], None]:
        """Take in a result at one point, and return what remains to be done after the last point."""
        trace, kind = self.trace, type(result)
        if kind is Values:
            store = output.stream if self._quadrature.exceeds_cache else output.store
            store(self._row(self._quadrature.shape[1], q), result.value)
            return lambda: None
        if kind in (Least, Greatest):
            output.include(result.value)
            return lambda: None
        weighted = self._table("weights").broadcast(q) * result.value
        if kind is Integral:
            (total,) = self._sums(1)
            total.add(weighted)
            return lambda: output.include(self._drain(total))

        basis, terms = self._table(_TABLES[kind]), [weighted]
        count = self._quadrature.basis.table.shape[1] ** (1 if kind is Load else 2)
        if kind is Stiffness:
            (basis, metric), components = basis, self._quadrature.stiffness_entries[1].shape[1]
            terms = [weighted * metric.load(self._row(components, c)) for c in range(components)]
        sums = self._sums(count)
        for c, term in enumerate(terms):
            for i, total in enumerate(sums):
                total.add(term * basis.table.broadcast(trace.index(q, len(terms) * count, c * count + i)))
        return lambda: self._for_coefficients(
            basis,
            count,
            lambda i, start: output.store(start, output.load(start) + self._drain(sums[i])),
            lambda i, indices: output.scatter_add(indices, self._drain(sums[i])),
        )

    def _sums(self, count: int) -> list[Variable]:
        with self.trace.prologue():
            return [Variable(self.trace) for _ in range(count)]

    def _drain(self, total: Variable) -> Pack:
        value = total.get() * self._volume
        total.set(0.0)
        return value


class _Kernel:
    """The code is called with the arguments, then the quadrature's tables, then the outputs."""

    def __init__(self, function: Callable, quadrature: Quadrature, arguments: tuple) -> None:
        trace = Trace(LANES, "d")
        words, outputs = Arguments(trace), Arguments(trace, "%outputs")
        bound = words.bind(arguments)
        with trace.loop("%first", "%last") as index:
            block = _Block(words, quadrature, index)
            read = block.reader(bound)
            with trace.loop(0, quadrature.shape[1]) as q:
                results = function(*read(q))
                self.single = not isinstance(results, tuple)
                results = (results,) if self.single else results
                self.kinds = [type(result) for result in results]
                targets = [
                    Reduction(trace, _REDUCTIONS[kind]) if kind in _REDUCTIONS else outputs.array("d")
                    for kind in self.kinds
                ]
                endings = [
                    block.write(result, q, target) for result, target in zip(results, targets, strict=True)
                ]
            for ending in endings:
                ending()
        trace.do("fence seq_cst")
        totals = [target for target in targets if isinstance(target, Reduction)]
        for i, total in enumerate(totals):
            total.finish(i)
        self.reductions, self.tables = [total.kind for total in totals], block.tables
        self.function = compile_kernel(trace.text())
        self.pack, self.pack_outputs = words.packer(), outputs.packer()

    def run(self, quadrature: Quadrature, words: list) -> Any:
        flatten(tuple(getattr(quadrature, name) for name in self.tables), [], words)
        ranges = split(quadrature.shape[0], _POINTS_WORTH_A_THREAD // (LANES * quadrature.shape[1]) + 1)
        # Threads write different values, but add into the same unknowns: those get an array each.
        arrays = []
        for kind in self.kinds:
            if kind is Values:
                arrays.append([quadrature.empty()] * len(ranges))
            elif kind in _TABLES:
                size = quadrature.space.size if kind is Load else quadrature.space.matrices.pattern.nnz
                arrays.append([np.zeros(size) for _ in ranges])
        packed = self.pack(*words)
        parts = [(packed, self.pack_outputs(*(id(a[i]) for a in arrays)), *r) for i, r in enumerate(ranges)]
        totals, remaining = iter(launch(self.function, parts, self.reductions, LANES)), iter(arrays)
        results = [
            next(totals) if kind in _REDUCTIONS else _joined(next(remaining), kind) for kind in self.kinds
        ]
        return results[0] if self.single else tuple(results)


def _joined(arrays: list[np.ndarray], kind: type) -> np.ndarray:
    if kind is Load:
        return blend(tuple(arrays), (1.0,) * len(arrays))
    return arrays[0] if kind is Values else reduce(add, arrays)


def pointwise(function: Callable) -> Callable[..., Any]:
    """Compile `function`. The result takes a `Quadrature` before the function's own arguments."""
    kernels: dict[tuple, _Kernel] = {}

    @wraps(function)
    def call(quadrature: Quadrature, *arguments: Any) -> Any:
        key: list[Any] = [quadrature.space.mesh.dim, quadrature.basis.table.shape, quadrature.exceeds_cache]
        words: list[Any] = []
        flatten(arguments, key, words)
        if (kernel := kernels.get(tuple(key))) is None:
            kernel = kernels[tuple(key)] = _Kernel(function, quadrature, arguments)
        return kernel.run(quadrature, words)

    return call
