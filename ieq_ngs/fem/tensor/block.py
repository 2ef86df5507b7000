"""Records the gathering, interpolation and scattering on a block of rectangles or bricks."""

from typing import Any

from ...jit.calls import Arguments
from ...jit.trace import Buffer, Pack
from ..block import Block, Ending, Reader
from ..quantities import Load, Result
from .passes import LANES, Matrix, contraction, transfer


def _transposed(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))


class TensorBlock(Block):
    """A cell has too many values for the registers. So each quantity gets an array in the scratch memory."""

    def __init__(self, words: Arguments, outputs: Arguments, quadrature: Any, number: str) -> None:
        self._scratch = outputs.output(cleared=False)
        self.scratch_size = LANES
        self._dim = quadrature.dim
        self._points = len(quadrature.slopes)  # along one axis
        self._spare: Buffer | None = None
        super().__init__(words, quadrature, number)

    def _array(self) -> Buffer:
        """Room for the block's values. One more register keeps arrays from sharing the cache's sets."""
        with self.trace.prologue():
            array = self._scratch.shifted(self.scratch_size)
        self.scratch_size += (self._points**self._dim + 1) * LANES
        return array

    def _along_each_axis(self, matrix: Matrix, values: Buffer) -> Buffer:
        """The array that holds the product. The given one is used up."""
        rows = len(matrix)
        columns = len(matrix[0])
        for axis in range(self._dim):
            target = values
            if rows != columns:
                target = self._spare or self._array()
                self._spare = values
            contraction(matrix, columns ** (self._dim - 1 - axis), rows**axis).call(values, target)
            values = target
        return values

    def _along(self, axis: int, matrix: Matrix, source: Buffer, target: Buffer, adding: bool = False) -> None:
        outer = self._points ** (self._dim - 1 - axis)
        contraction(matrix, outer, self._points**axis, adding).call(source, target)

    def _transfer(self, name: str, source: Buffer, target: Buffer, length: int, scatter: bool) -> None:
        """The quadrature's table of that name is (block, node, lane), for cells with this `length`."""
        places = self._table(name).shifted(self._row(length**self._dim, 0))
        routine = transfer(length ** (self._dim - 1), length, self._quadrature.spans_x, scatter)
        routine.call(source, target, places)

    def _interpolated(self, vector: Buffer, name: str, matrix: Matrix) -> Buffer:
        self._transfer(name, vector, values := self._array(), len(matrix[0]), scatter=False)
        return self._along_each_axis(matrix, values)

    def _reader(self, values: Buffer) -> Reader:
        return lambda q: values.load(self.trace.index(q, LANES))

    def _inverse_width(self, axis: int) -> Pack:
        return self._table("inverse_widths").load(self._row(self._dim, axis))

    def _function(self, u: Buffer) -> Reader:
        return self._reader(self._interpolated(u, "unknowns", self._quadrature.values))

    def _linear(self, at_vertices: Buffer) -> Reader:
        return self._reader(self._interpolated(at_vertices, "corners", self._quadrature.hats))

    def _with_gradient(self, u: Buffer) -> Reader:
        """A polynomial is fixed by its values at the points, so each derivative takes one pass from those."""
        values = self._interpolated(u, "unknowns", self._quadrature.values)
        slopes = []
        for axis in range(self._dim):
            self._along(axis, self._quadrature.slopes, values, array := self._array())
            slopes.append((self._reader(array), self._inverse_width(axis)))
        value = self._reader(values)
        return lambda q: (value(q), tuple(slope(q) * factor for slope, factor in slopes))

    def _tested(self, result: Result, q: str, output: Buffer) -> Ending:
        if not isinstance(result, Load):  # an operator is never assembled, and keeps its weight at the points
            return self._store(result, q, output)
        weight = self._weight(q)
        terms = [result.value, *(flux * self._inverse_width(axis) for axis, flux in enumerate(result.flux))]
        arrays = [self._array() for _ in terms]
        for array, term in zip(arrays, terms, strict=True):
            array.store(self.trace.index(q, LANES), weight * term)
        return lambda: self._test(arrays[0], arrays[1:], output)

    def _test(self, values: Buffer, fluxes: list[Buffer], output: Buffer) -> None:
        """The transpose of `_with_gradient`."""
        for axis, flux in enumerate(fluxes):
            self._along(axis, _transposed(self._quadrature.slopes), flux, values, adding=True)
        at_nodes = self._along_each_axis(_transposed(self._quadrature.values), values)
        self._transfer("unknowns", at_nodes, output, len(self._quadrature.values[0]), scatter=True)
