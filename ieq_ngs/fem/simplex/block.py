"""Records the gathering, interpolation and scattering on a block of simplices."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any

from ...jit.trace import Buffer, Pack, Variable
from ..block import Block, Ending, Reader
from ..quantities import Load, Mass, Result, Stiffness

_TABLES = {Load: "basis", Mass: "mass_entries", Stiffness: "stiffness_entries"}


def _dot(first: Sequence, second: Sequence) -> Pack:
    return reduce(add, (a * b for a, b in zip(first, second, strict=True)))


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

    def _combination(self, vector: Any, name: str) -> Callable[[str], Pack]:
        """Fetches the block's coefficients. The result combines them with any row of the basis's table."""
        basis = self._table(name)
        count = getattr(self._quadrature, name).table.shape[-1]
        local = [Variable(self.trace) for _ in range(count)]
        self._for_entries(
            basis,
            count,
            list(range(count)),
            lambda i, start: local[i].set(vector.load(start)),
            lambda i, indices: local[i].set(vector.gather(indices)),
        )
        return lambda row: reduce(
            add,
            (c.get() * basis.table.broadcast(self.trace.index(row, count, i)) for i, c in enumerate(local)),
        )

    def _duals(self) -> list[list[Pack]]:
        """By barycentric coordinate and axis."""
        _, dim, axes, _ = self._quadrature.duals.shape
        table = self._table("duals")
        return [[table.load(self._row(dim * axes, a * axes + b)) for b in range(axes)] for a in range(dim)]

    def _function(self, u: Buffer) -> Reader:
        return self._combination(u, "basis")

    def _with_gradient(self, u: Buffer) -> Reader:
        combined = self._combination(u, "jets")
        duals = self._duals()

        def read(q: str) -> tuple:
            value, *slopes = (combined(self.trace.index(q, 1 + len(duals), c)) for c in range(1 + len(duals)))
            return value, tuple(_dot(slopes, column) for column in zip(*duals, strict=True))

        return read

    def _linear(self, at_vertices: Buffer) -> Reader:
        return self._combination(at_vertices, "hats")

    def _tested(self, result: Result, q: str, output: Buffer) -> Ending:
        trace = self.trace
        kind = type(result)
        terms = [self._weight(q) * result.value]
        table = _TABLES[kind]
        if isinstance(result, Load) and result.flux:
            terms += [self._weight(q) * _dot(result.flux, dual) for dual in self._duals()]
            table = "jets"
        if kind is Stiffness:
            metric = self._table("metric")
            components = self._quadrature.metric.shape[1]
            terms = [terms[0] * metric.load(self._row(components, c)) for c in range(components)]
        count = self._quadrature.shape[1] * len(terms)
        stored = Buffer(trace, trace.slot(f"[{count} x {trace.type}]"), trace.scalar, 1)
        for c, term in enumerate(terms):
            stored.store(trace.index(q, len(terms) * self._lanes, c * self._lanes), term)
        return lambda: self._test(stored, count, kind, table, output)

    def _test(self, terms: Buffer, count: int, kind: type[Result], table: str, output: Buffer) -> None:
        """Multiplies the terms by the table, one row of the element's vector or matrix at a time."""
        trace = self.trace
        basis = self._table(table)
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
