"""Records the gathering, interpolation and scattering round a pointwise formula."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

from ..jit.calls import Arguments
from ..jit.trace import Buffer, Pack, Variable
from .quadrature import BLOCK_SIZE, Quadrature
from .quantities import (
    AtVertices,
    Blend,
    Greatest,
    Integral,
    Least,
    Load,
    Mass,
    Product,
    Result,
    Stiffness,
    Values,
)

TABLES = {Load: "basis", Mass: "mass_entries", Stiffness: "stiffness_entries"}
_AHEAD = 128  # values; the processor's own prefetching falls behind on several arrays at once


class Block:
    """Records the work on one block of elements."""

    def __init__(self, words: Arguments, quadrature: Quadrature, block: str) -> None:
        self.trace = words.trace
        self._words = words
        self._quadrature = quadrature
        self._block = block
        self.tables: list[str] = []  # the attributes of the quadrature that the code reads, in order
        self._bound: dict[str, Any] = {}
        self._volume = self._table("volumes").load(self.trace.index(block, BLOCK_SIZE))
        self._girth = None if quadrature.girths is None else self._interpolant(self._table("girths"), "hats")

    def _table(self, name: str) -> Any:
        if name not in self._bound:
            self.tables.append(name)
            self._bound[name] = self._words.bind(getattr(self._quadrature, name))
        return self._bound[name]

    def _row(self, rows: int, row: int | str) -> str:
        return self.trace.index(self.trace.index(self._block, rows, row), BLOCK_SIZE)

    def _for_entries(self, basis: Any, total: int, entries: list, run: Callable, scattered: Callable) -> None:
        """For each entry, `run(i, start)` if the lanes are adjacent, else `scattered(i, indices)`."""

        def start(entry: int | str) -> str:
            return basis.starts.integer(self.trace.index(self._block, total, entry))

        def adjacent() -> None:
            for i, entry in enumerate(entries):
                run(i, start(entry))

        def apart() -> None:
            for i, entry in enumerate(entries):
                scattered(i, basis.indices.integers(self._row(total, entry)))

        self.trace.branch(self.trace.index(start(0), 1, 1), adjacent, apart)

    def _interpolant(self, vector: Any, name: str) -> Callable[[str], Pack]:
        basis = self._table(name)
        count = getattr(self._quadrature, name).table.shape[1]
        local = [Variable(self.trace) for _ in range(count)]
        self._for_entries(
            basis,
            count,
            list(range(count)),
            lambda i, start: local[i].set(vector.load(start)),
            lambda i, indices: local[i].set(vector.gather(indices)),
        )
        return lambda q: reduce(
            add, (c.get() * basis.table.broadcast(self.trace.index(q, count, i)) for i, c in enumerate(local))
        )

    def _stored(self, values: Buffer, q: str) -> Pack:
        start = self._row(self._quadrature.shape[1], q)
        if self._quadrature.exceeds_cache:
            values.prefetch(self.trace.index(start, 1, _AHEAD))
        return values.load(start)

    def reader(self, value: Any) -> Callable[[str], Any]:
        """Fetch what the block needs of an argument, and return its value as a function of the point."""
        if isinstance(value, AtVertices):
            return self._interpolant(value.values, "hats")
        if isinstance(value, Buffer) and value.ndim == 1:
            return self._interpolant(value, "basis")
        if isinstance(value, Buffer):
            return lambda q: self._stored(value, q)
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

    def write(self, result: Result, q: str, output: Any) -> Callable[[], None]:
        """Take in a result at one point, and return what remains to be done after the last point."""
        trace = self.trace
        kind = type(result)
        if kind is Values:
            store = output.stream if self._quadrature.exceeds_cache else output.store
            store(self._row(self._quadrature.shape[1], q), result.value)
            return lambda: None
        if kind in (Least, Greatest):
            output.include(result.value)
            return lambda: None
        weight = self._table("weights").broadcast(q) * self._volume
        terms = [(weight * self._girth(q) if self._girth else weight) * result.value]
        if kind is Integral:
            with trace.prologue():
                total = Variable(trace)
            total.add(terms[0])

            def include() -> None:
                output.include(total.get())
                total.set(0.0)

            return include
        if kind is Stiffness:
            metric = self._table("metric")
            components = self._quadrature.metric.shape[1]
            terms = [terms[0] * metric.load(self._row(components, c)) for c in range(components)]
        count = self._quadrature.shape[1] * len(terms)
        stored = Buffer(trace, trace.slot(f"[{count} x {trace.type}]"), trace.scalar, 1)
        for c, term in enumerate(terms):
            stored.store(trace.index(q, len(terms) * BLOCK_SIZE, c * BLOCK_SIZE), term)
        return lambda: self._test(stored, count, kind, output)

    def _test(self, terms: Buffer, count: int, kind: type[Result], output: Buffer) -> None:
        """Multiply the terms by the table, one row of the element's vector or matrix at a time."""
        trace = self.trace
        basis = self._table(TABLES[kind])
        width = self._quadrature.basis.table.shape[1]
        rows = 1 if kind is Load else width
        with trace.loop(0, rows) as row:
            entries = [trace.index(row, width, i) for i in range(width)]
            sums = [Variable(trace) for _ in range(width)]
            with trace.loop(0, count) as k:
                term = terms.load(trace.index(k, BLOCK_SIZE))
                for entry, total in zip(entries, sums, strict=True):
                    total.add(term * basis.table.broadcast(trace.index(k, rows * width, entry)))
            self._for_entries(
                basis,
                rows * width,
                entries,
                lambda i, start: output.store(start, output.load(start) + sums[i].get()),
                lambda i, indices: output.scatter_add(indices, sums[i].get()),
            )
