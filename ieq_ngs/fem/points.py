"""Pointwise formulas, fused into one compiled pass over the quadrature points.

    @pointwise
    def cubic(u, c):
        return Load(c * u**3), Integral(u**4)

    load, integral = cubic(quadrature, u, 2.0)

An argument may be a function in V_h, values at the points, `AtVertices`, a `Blend` or a float: the
formula sees its value at one point. Anything else is a constant of the compiled code.
"""

from collections.abc import Callable
from functools import partial, reduce, wraps
from operator import add
from typing import Any

import numpy as np

from ..jit.calls import Arguments, Compiled, Kernels, Reduction, flatten, require
from ..jit.threads import split
from ..jit.trace import Buffer, Trace
from .block import TABLES, Block
from .quadrature import BLOCK_SIZE, Quadrature
from .quantities import AtVertices, Greatest, Integral, Least, Load, Values, blend

_POINTS_WORTH_A_THREAD = 20_000
_REDUCTIONS: dict[type, Callable] = {Integral: sum, Least: min, Greatest: max}


def _target(kind: type, outputs: Arguments) -> Reduction | Buffer:
    if kind in _REDUCTIONS:
        return Reduction(outputs.trace, _REDUCTIONS[kind])
    return outputs.output(cleared=kind is not Values)


class _Kernel(Compiled):
    """The code is called with the arguments, then the quadrature's tables, then the outputs."""

    def __init__(self, function: Callable, quadrature: Quadrature, arguments: tuple) -> None:
        trace = Trace(BLOCK_SIZE, "d")
        words = Arguments(trace)
        outputs = Arguments(trace, "%outputs")
        bound = words.bind(arguments)
        with trace.loop("%first", "%last") as index:
            block = Block(words, quadrature, index)
            read = block.reader(bound)
            with trace.loop(0, quadrature.shape[1]) as q:
                results = function(*read(q))
                self.single = not isinstance(results, tuple)
                results = (results,) if self.single else results
                self.kinds = [type(result) for result in results]
                targets = [_target(kind, outputs) for kind in self.kinds]
                endings = [
                    block.write(result, q, target) for result, target in zip(results, targets, strict=True)
                ]
            for ending in endings:
                ending()
        trace.do("fence seq_cst")
        self._tables = tuple(block.tables)
        super().__init__(words, outputs, [target for target in targets if isinstance(target, Reduction)])

    def apply(self, quadrature: Quadrature, words: list) -> Any:
        words += quadrature.addresses(self._tables)
        blocks, points, _ = quadrature.shape
        ranges = split(blocks, _POINTS_WORTH_A_THREAD // (BLOCK_SIZE * points) + 1) or [(0, blocks)]
        # Threads write different values, but add into the same unknowns: those get an array each.
        arrays = []
        for kind in self.kinds:
            if kind is Values:
                arrays.append([quadrature.empty()] * len(ranges))
            elif kind in TABLES:
                size = quadrature.space.size if kind is Load else quadrature.space.matrices.pattern.nnz
                arrays.append([np.empty(size) for _ in ranges])
        inputs = self.pack_inputs(*words)
        parts = [
            (inputs, self.pack_outputs(*(word for a in arrays for word in (id(a[i]), a[i].nbytes))), *span)
            for i, span in enumerate(ranges)
        ]
        totals = iter(self.run_parts(parts) if len(parts) > 1 else self.run(*parts[0][:2], blocks))
        remaining = iter(arrays)
        results = [
            next(totals) if kind in _REDUCTIONS else _joined(next(remaining), kind) for kind in self.kinds
        ]
        return results[0] if self.single else tuple(results)


def _joined(arrays: list[np.ndarray], kind: type) -> np.ndarray:
    if kind is Values or len(arrays) == 1:
        return arrays[0]
    return blend(tuple(arrays), (1.0,) * len(arrays)) if kind is Load else reduce(add, arrays)


def _check(quadrature: Quadrature, value: Any) -> None:
    if isinstance(value, AtVertices):
        require(value.values, (len(quadrature.space.mesh.points),), "values at the vertices")
    elif isinstance(value, tuple):
        for item in value:
            _check(quadrature, item)
    elif isinstance(value, np.ndarray) and value.ndim == 1:
        require(value, (quadrature.space.size,), "a function in V_h")
    elif isinstance(value, np.ndarray):
        require(value, quadrature.shape, "values at the quadrature points")


def pointwise(function: Callable) -> Callable[..., Any]:
    """Compile `function`. The result takes a `Quadrature` before the function's own arguments."""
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
        return kernel.apply(quadrature, words)

    return call
