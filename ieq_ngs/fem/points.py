"""Pointwise formulas, fused into one compiled pass over the quadrature points.

    @pointwise
    def cubic(u, c):
        return Load(c * u**3), Integral(u**4)

    load, integral = cubic(quadrature, u, 2.0)

An argument may be a function in V_h, values at the points, one of `quantities.py`'s records or a float: the
formula sees its value at one point. Anything else is a constant of the compiled code.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np

from ..jit.calls import Arguments, Compiled, Kernels, Reduction, flatten, require
from ..jit.threads import split
from ..jit.trace import Buffer, Trace
from ..linalg.vectors import zeros
from .quadrature import Quadrature
from .quantities import AtVertices, Greatest, Integral, Least, Load, Values, blend

_POINTS_WORTH_A_THREAD = 20_000  # fewer take less time than handing them over
_REDUCTIONS: dict[type, Callable] = {Integral: sum, Least: min, Greatest: max}


def _target(quadrature: Quadrature, kind: type, outputs: Arguments) -> Reduction | Buffer:
    if kind in _REDUCTIONS:
        return Reduction(outputs.trace, _REDUCTIONS[kind])
    return outputs.output(cleared=kind is Load or (kind is not Values and quadrature.assembles))


class _Kernel(Compiled):
    """The code is called with the arguments, then the quadrature's tables, then the outputs."""

    def __init__(self, function: Callable, quadrature: Quadrature, arguments: tuple) -> None:
        trace = Trace(quadrature.shape[2], "d")
        words = Arguments(trace)
        outputs = Arguments(trace, "%outputs")
        bound = words.bind(arguments)
        with trace.loop("%first", "%last") as index:
            block = quadrature.block(words, outputs, index)
            read = block.reader(bound)
            with trace.loop(0, quadrature.shape[1]) as q:
                results = function(*read(q))
                self.single = not isinstance(results, tuple)
                results = (results,) if self.single else results
                self.kinds = [type(result) for result in results]
                targets = [_target(quadrature, kind, outputs) for kind in self.kinds]
                endings = [
                    block.write(result, q, target) for result, target in zip(results, targets, strict=True)
                ]
            for ending in endings:
                ending()
        trace.do("fence seq_cst")
        self._tables = tuple(block.tables)
        self._scratch_size = block.scratch_size
        super().__init__(words, outputs, [target for target in targets if isinstance(target, Reduction)])

    def apply(self, quadrature: Quadrature, words: list) -> Any:
        words += quadrature.addresses(self._tables)
        blocks, points, lanes = quadrature.shape
        ranges = split(blocks, _POINTS_WORTH_A_THREAD // (lanes * points) + 1) or [(0, blocks)]
        # Threads may add into one load while they work far apart: each in the first half of its range, and
        # then each in the second.
        shared = len(ranges) > 1 and Load in self.kinds and quadrature.reach <= blocks // (2 * len(ranges))
        kinds = [kind for kind in self.kinds if kind not in _REDUCTIONS]
        arrays = [_room(quadrature, kind, len(ranges), shared) for kind in kinds]
        written = (
            [quadrature.scratch(self._scratch_size, len(ranges)), *arrays] if self._scratch_size else arrays
        )
        inputs = self.pack_inputs(*words)
        parts = [
            (
                inputs,
                self.pack_outputs(
                    *(word for a in written for word in (id(a[i]), 0 if shared else a[i].nbytes))
                ),
                *span,
            )
            for i, span in enumerate(ranges)
        ]
        rounds = zip(*map(_halves, parts), strict=True) if shared else [parts]
        totals = iter(self.run_parts(*rounds) if len(parts) > 1 else self.run(*parts[0][:2], blocks))
        remaining = iter(arrays)
        results = [
            next(totals) if kind in _REDUCTIONS else _joined(quadrature, kind, next(remaining))
            for kind in self.kinds
        ]
        return results[0] if self.single else tuple(results)


def _halves(part: tuple) -> tuple[tuple, tuple]:
    *words, first, last = part
    return (*words, first, (first + last) // 2), (*words, (first + last) // 2, last)


def _room(quadrature: Quadrature, kind: type, threads: int, shared: bool) -> list[np.ndarray]:
    """An array for each thread. Threads write different values, but add into the same unknowns."""
    if kind is Values:
        return [quadrature.empty()] * threads
    if kind is Load and shared:
        return [zeros(quadrature.size)] * threads
    if kind is Load:
        return [np.empty(quadrature.size) for _ in range(threads)]
    return quadrature.matrix_room(threads)


def _joined(quadrature: Quadrature, kind: type, room: list[np.ndarray]) -> Any:
    if kind is Load:
        return room[0] if room[0] is room[-1] else blend(tuple(room), (1.0,) * len(room))
    return room[0] if kind is Values else quadrature.operator(kind, room)


def _check(quadrature: Quadrature, value: Any) -> None:
    if isinstance(value, AtVertices):
        require(value.values, (quadrature.vertices,), "values at the vertices")
    elif isinstance(value, tuple):
        for item in value:
            _check(quadrature, item)
    elif isinstance(value, np.ndarray) and value.ndim == 1:
        require(value, (quadrature.size,), "a function in V_h")
    elif isinstance(value, np.ndarray):
        require(value, quadrature.shape, "values at the quadrature points")


def pointwise(function: Callable) -> Callable[..., Any]:
    """Compiles `function`. The result takes a `Quadrature` before the function's own arguments."""
    kernels = Kernels()

    @wraps(function)
    def call(quadrature: Quadrature, *arguments: Any) -> Any:
        key: list[Any] = [quadrature.kind]
        words: list[Any] = []
        flatten(arguments, key, words)
        if (kernel := kernels.get((quadrature.sizes, *key))) is None:
            _check(quadrature, arguments)
            kernel = kernels.admit(tuple(key), arguments, partial(_Kernel, function, quadrature, arguments))
            kernels[quadrature.sizes, *key] = kernel
        return quadrature.run(kernel, arguments, words)

    return call
