"""A quadrature rule on a slab. It makes a kernel's loads, integrals and extremes those of the whole box."""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import Any

import numpy as np

from ...storage.streams import Streamed, Unread, entries, in_runs
from ..quantities import AtVertices, Greatest, Integral, Least, Load, is_function
from ..tensor.axis import Axis
from ..tensor.nodes import TensorNodes
from ..tensor.passes import LANES
from ..tensor.quadrature import TensorQuadrature, blocked
from .slab import Slab

_OVER_RANKS: dict[type, Callable] = {Integral: np.sum, Least: np.min, Greatest: np.max}
_CELLS_AT_A_TIME = 512 * LANES


def _functions(value: Any) -> Iterator[np.ndarray]:
    """The functions in V_h among a kernel's arguments."""
    if is_function(value):
        yield value
    elif isinstance(value, tuple) and not isinstance(value, AtVertices):
        for item in value:
            yield from _functions(item)


def _by_cell(values: np.ndarray) -> np.ndarray:
    """From (block, point, lane) to (cell, point)."""
    return values.transpose(0, 2, 1).reshape(-1, values.shape[1])


class SlabQuadrature(TensorQuadrature):
    """`nodes` and `axes` are those of the slab. A wall that lies on another rank has no cells here."""

    def __init__(
        self, slab: Slab, nodes: TensorNodes, axes: Sequence[Axis], size: int, points: int, wall: str | None
    ) -> None:
        self._slab = slab
        self.ranks = ranks = slab.ranks
        side = None if wall is None else nodes.side(wall)
        spanned = [len(axis.widths) for a, axis in enumerate(axes[:-1]) if not (side and side.axis == a)]
        layers = np.diff(slab.cell_starts)
        if side and side.axis == len(axes) - 1:
            layers = np.arange(ranks.count) == side.end % ranks.count
        # Each rank's first cell in the whole rule, followed by the number of all its cells.
        starts = np.append(0, np.cumsum(layers) * prod(spanned)).tolist()
        self._cells = range(*starts[ranks.number : ranks.number + 2])
        self._all_cells = starts[-1]
        super().__init__(nodes, axes, size, points, wall, idle=not self._cells)

    def run(self, kernel: Any, arguments: tuple, words: list) -> Any:
        functions = list({own.ctypes.data: own for own in _functions(arguments)}.values())
        with self._slab.with_top_plane(functions):
            found = kernel.apply(self, words)
        results = [found] if kernel.single else list(found)
        self._slab.add_top_plane_to_owner(
            [own for own, kind in zip(results, kernel.kinds, strict=True) if kind is Load]
        )
        if numbers := [i for i, kind in enumerate(kernel.kinds) if kind in _OVER_RANKS]:
            for i, of_ranks in zip(
                numbers, self.ranks.allgather([results[i] for i in numbers]).T, strict=True
            ):
                results[i] = float(_OVER_RANKS[kernel.kinds[i]](of_ranks))
        return results[0] if kernel.single else tuple(results)

    def whole(self, values: np.ndarray) -> Streamed:
        parts = self.ranks.stream_to_first(_by_cell(values)[: len(self._cells)])
        shape = -(-self._all_cells // LANES), *self.shape[1:]
        return Streamed(shape, map(blocked, in_runs(parts, _CELLS_AT_A_TIME)))

    def part_of(self, whole: np.ndarray | Unread) -> np.ndarray:
        cells = self._cells
        first, skipped = divmod(cells.start, LANES)
        last = -(-cells.stop // LANES)
        block = prod(self.shape[1:])
        blocks = entries(whole, first * block, last * block).reshape(-1, *self.shape[1:])
        return blocked(_by_cell(blocks)[skipped : skipped + len(cells)])
