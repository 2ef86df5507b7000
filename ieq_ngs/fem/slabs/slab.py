"""Which cells and unknowns belong to a rank, and what passes between neighbouring ranks.

A rank *owns* the planes of nodes of its cells, except for the top one, which the next rank owns. The
last rank owns its top plane too, unless the axis is periodic. A vector holds the owned unknowns, and then
zeros. While a kernel runs, the top plane takes the place of those zeros, as a ghost plane.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING, cast

import numpy as np

from ...interpolation.tensor_grid import TensorGrid
from ...ranks import Ranks
from ...storage.streams import Streamed
from ..meshes import Mesh, tensor_box

if TYPE_CHECKING:
    from ...ranks.mpi import MpiRanks


def offsets(count: int, ranks: Ranks) -> np.ndarray:
    """Splits `count` items evenly. Rank r gets those from the result's entry r up to its entry r + 1."""
    return np.arange(ranks.count + 1) * count // ranks.count


class Slab:
    """This rank's part of the `whole` mesh."""

    def __init__(self, whole: Mesh, order: int, periodic: tuple[str, ...]) -> None:
        assert whole.ticks
        self.ranks = ranks = cast("MpiRanks", whole.ranks)
        *across, along = whole.ticks
        wraps = "xyz"[len(across)] in periodic
        # Along the cut axis, for each rank and then for the end: the first cell, and the first owned plane.
        self.cell_starts = offsets(len(along) - 1, ranks)
        self.plane_starts = self.cell_starts * order
        if not wraps:
            self.plane_starts[-1] += 1
        first, last = self.cell_starts[ranks.number : ranks.number + 2]
        self.mesh = replace(tensor_box([*across, along[first : last + 1]]), axisymmetric=whole.axisymmetric)
        self.owned_planes = slice(*self.plane_starts[ranks.number : ranks.number + 2].tolist())
        self.plane_size = prod(
            order * (len(ticks) - 1) + (name not in periodic)
            for name, ticks in zip("xy", across, strict=False)
        )
        self.dofs = (self.owned_planes.stop - self.owned_planes.start) * self.plane_size
        self._top = slice(self.dofs, self.dofs + self.plane_size)
        self._below, self._above = (
            number % ranks.count if wraps or 0 <= number < ranks.count else None
            for number in (ranks.number - 1, ranks.number + 1)
        )

    @contextmanager
    def with_top_plane(self, functions: Sequence[np.ndarray]) -> Iterator[None]:
        """Within the block, these functions also hold their values on the top plane."""
        if functions:
            bottoms = np.array([own[: self.plane_size] for own in functions])
            for own, top in zip(
                functions, self.ranks.sendrecv(bottoms, self._below, self._above), strict=True
            ):
                own[self._top] = top
        yield
        for own in functions:
            own[self._top] = 0

    def add_top_plane_to_owner(self, loads: Sequence[np.ndarray]) -> None:
        """Passes what a kernel has added on the top plane to that plane's owner, in place."""
        if not loads:
            return
        tops = np.array([own[self._top] for own in loads])
        for own, bottom in zip(loads, self.ranks.sendrecv(tops, self._above, self._below), strict=True):
            own[: self.plane_size] += bottom
            own[self._top] = 0


def whole_field(grid: TensorGrid, ranks: Ranks, values: np.ndarray) -> Streamed:
    """The values at all nodes of the whole `grid`, from each rank's values at the nodes of its slab."""
    own = values if ranks.number == ranks.count - 1 else values[: -prod(grid.shape[1:])]
    return Streamed((prod(grid.shape),), ranks.stream_to_first(own))
