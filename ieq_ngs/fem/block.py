"""Records what a kernel does round its pointwise formula: reading the arguments and writing the results."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any, cast

from ..jit.calls import Arguments
from ..jit.trace import Buffer, Pack, Variable
from .quadrature import Quadrature
from .quantities import AtVertices, Blend, Greatest, Integral, Least, Product, Result, Values, WithGradient

_AHEAD = 128  # values; the processor's own prefetching falls behind on several arrays at once

Reader = Callable[[str], Any]  # from the number of a point to a value there
Ending = Callable[[], None]  # what remains to be recorded after a block's last point


def nothing_more() -> None:
    """The `Ending` of a result that is complete."""


class Block(ABC):
    """Records the work on one block of elements. Each kind of element interpolates and tests in its way."""

    scratch_size = 0  # the doubles of scratch memory that the code needs, which is then its first output

    def __init__(self, words: Arguments, quadrature: Quadrature, number: str) -> None:
        self.trace = words.trace
        self.tables: list[str] = []  # the attributes of the quadrature that the code reads, in order
        self._words = words
        self._quadrature: Any = quadrature
        self._number = number
        self._lanes = self.trace.lanes
        self._bound: dict[str, Any] = {}
        self._volume = self._table("volumes").load(self.trace.index(number, self._lanes))
        self._girth = None if quadrature.girths is None else self._linear(self._table("girths"))

    @abstractmethod
    def _function(self, u: Buffer) -> Reader:
        """Fetches the block's part of a function in V_h."""

    @abstractmethod
    def _with_gradient(self, u: Buffer) -> Reader:
        """Fetches the same, with the function's gradient."""

    @abstractmethod
    def _linear(self, at_vertices: Buffer) -> Reader:
        """Fetches the block's part of a function that is given at the vertices."""

    @abstractmethod
    def _tested(self, result: Result, q: str, output: Buffer) -> Ending:
        """Takes in a load or a weighted matrix at one point."""

    def _table(self, name: str) -> Any:
        if name not in self._bound:
            self.tables.append(name)
            self._bound[name] = self._words.bind(getattr(self._quadrature, name))
        return self._bound[name]

    def _row(self, rows: int, row: int | str) -> str:
        """Where that row starts in an array (block, row, lane)."""
        return self.trace.index(self.trace.index(self._number, rows, row), self._lanes)

    def _weight(self, q: str) -> Pack:
        weight = self._table("weights").broadcast(q) * self._volume
        return weight * self._girth(q) if self._girth else weight

    def _stored(self, values: Buffer, q: str) -> Pack:
        start = self._row(self._quadrature.shape[1], q)
        if self._quadrature.exceeds_cache:
            values.prefetch(self.trace.index(start, 1, _AHEAD))
        return values.load(start)

    def _store(self, result: Result, q: str, output: Buffer) -> Ending:
        store = output.stream if self._quadrature.exceeds_cache else output.store
        store(self._row(self._quadrature.shape[1], q), result.value)
        return nothing_more

    def reader(self, value: Any) -> Reader:
        """Fetches what the block needs of an argument."""
        if isinstance(value, AtVertices):
            return self._linear(cast(Buffer, value.values))
        if isinstance(value, WithGradient):
            return self._with_gradient(cast(Buffer, value.function))
        if isinstance(value, Buffer) and value.ndim == 1:
            return self._function(value)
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

    def write(self, result: Result, q: str, output: Any) -> Ending:
        """Takes in a result at one point."""
        if isinstance(result, Values):
            return self._store(result, q, output)
        if isinstance(result, Least | Greatest):
            output.include(result.value)
            return nothing_more
        if not isinstance(result, Integral):
            return self._tested(result, q, output)
        with self.trace.prologue():
            total = Variable(self.trace)
        total.add(self._weight(q) * result.value)

        def include() -> None:
            output.include(total.get())
            total.set(0.0)

        return include
