"""Records the gathering, interpolation and scattering on a block of simplices."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

from ...jit.trace import Buffer, Pack, Variable
from ..block import Block, Ending, Reader
from ..quantities import Load, Mass, Result, Stiffness

_TABLES = {Load: "basis", Mass: "mass_entries", Stiffness: "stiffness_entries"}


class SimplexBlock(Block):
    """A simplex has few enough nodes for their values to stay in registers."""

    def _for_entries(self, basis: Any, total: int, entries: list, run: Callable, scattered: Callable) -> None:
        """For each entry, `run(i, start)` if the lanes are adjacent, else `scattered(i, indices)`."""

        def start(entry: int | str) -> str:
            return basis.starts.integer(self.trace.index(self._number, total, entry))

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

    def _function(self, u: Buffer) -> Reader:
        return self._interpolant(u, "basis")

    def _linear(self, at_vertices: Buffer) -> Reader:
        return self._interpolant(at_vertices, "hats")

    def _tested(self, result: Result, q: str, output: Buffer) -> Ending:
        trace = self.trace
        kind = type(result)
        terms = [self._weight(q) * result.value]
        if kind is Stiffness:
            metric = self._table("metric")
            components = self._quadrature.metric.shape[1]
            terms = [terms[0] * metric.load(self._row(components, c)) for c in range(components)]
        count = self._quadrature.shape[1] * len(terms)
        stored = Buffer(trace, trace.slot(f"[{count} x {trace.type}]"), trace.scalar, 1)
        for c, term in enumerate(terms):
            stored.store(trace.index(q, len(terms) * self._lanes, c * self._lanes), term)
        return lambda: self._test(stored, count, kind, output)

    def _test(self, terms: Buffer, count: int, kind: type[Result], output: Buffer) -> None:
        """Multiplies the terms by the table, one row of the element's vector or matrix at a time."""
        trace = self.trace
        basis = self._table(_TABLES[kind])
        width = self._quadrature.basis.table.shape[1]
        rows = 1 if kind is Load else width
        with trace.loop(0, rows) as row:
            entries = [trace.index(row, width, i) for i in range(width)]
            sums = [Variable(trace) for _ in range(width)]
            with trace.loop(0, count) as k:
                term = terms.load(trace.index(k, self._lanes))
                for entry, total in zip(entries, sums, strict=True):
                    total.add(term * basis.table.broadcast(trace.index(k, rows * width, entry)))
            self._for_entries(
                basis,
                rows * width,
                entries,
                lambda i, start: output.store(start, output.load(start) + sums[i].get()),
                lambda i, indices: output.scatter_add(indices, sums[i].get()),
            )
