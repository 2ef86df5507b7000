"""Which cells and unknowns belong to a rank, and what passes between neighbouring ranks.

A rank *owns* the planes of nodes of its cells, except for the top one, which the next rank owns. Its vectors
hold the owned unknowns, and then zeros. While a kernel runs, those zeros make room for the top plane.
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


def shares(count: int, ranks: Ranks) -> np.ndarray:
    """Where each rank's share of so many things begins, followed by their number."""
    return np.arange(ranks.count + 1) * count // ranks.count


class Slab:
    """This rank's part of the `whole` mesh."""

    def __init__(self, whole: Mesh, order: int, periodic: tuple[str, ...]) -> None:
        assert whole.ticks
        self.ranks = ranks = cast("MpiRanks", whole.ranks)
        *across, along = whole.ticks
        wraps = "xyz"[len(across)] in periodic
        # Along the cut axis, for each rank and then for the end: the first cell, and the first owned plane.
        self.cuts = shares(len(along) - 1, ranks)
        self.layers = self.cuts * order
        self.layers[-1] += not wraps
        first, last = self.cuts[ranks.number : ranks.number + 2]
        self.mesh = replace(tensor_box([*across, along[first : last + 1]]), axisymmetric=whole.axisymmetric)
        self.owned = slice(*self.layers[ranks.number : ranks.number + 2].tolist())
        self.plane = prod(
            order * (len(ticks) - 1) + (name not in periodic)
            for name, ticks in zip("xy", across, strict=False)
        )
        self.dofs = (self.owned.stop - self.owned.start) * self.plane
        self._top = slice(self.dofs, self.dofs + self.plane)
        self._below, self._above = (
            number % ranks.count if wraps or 0 <= number < ranks.count else None
            for number in (ranks.number - 1, ranks.number + 1)
        )

    @contextmanager
    def with_top_plane(self, functions: Sequence[np.ndarray]) -> Iterator[None]:
        """Within the block, these functions also hold their values on the top plane."""
        if functions:
            bottoms = np.array([own[: self.plane] for own in functions])
            for own, top in zip(
                functions, self.ranks.shifted(bottoms, self._below, self._above), strict=True
            ):
                own[self._top] = top
        yield
        for own in functions:
            own[self._top] = 0

    def complete(self, loads: Sequence[np.ndarray]) -> None:
        """Passes what a kernel has added on the top plane to that plane's owner, in place."""
        if not loads:
            return
        tops = np.array([own[self._top] for own in loads])
        for own, bottom in zip(loads, self.ranks.shifted(tops, self._above, self._below), strict=True):
            own[: self.plane] += bottom
            own[self._top] = 0


def whole_field(grid: TensorGrid, ranks: Ranks, values: np.ndarray) -> Streamed:
    """The values at all nodes of the whole `grid`, from each rank's values at the nodes of its slab."""
    own = values if ranks.number == ranks.count - 1 else values[: -prod(grid.shape[1:])]
    return Streamed((prod(grid.shape),), ranks.in_turn(own))
