"""Conforming meshes that are cut from a coarse one by bisection. See docs/adaptive-meshes.md.

The rule is Maubach's (1995). As in Arnold, Mukherjee and Pouly (2000), the longest edges decide the first
cuts, so that any coarse mesh will do. After `dim` generations, a *level*, every edge has been halved once.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from .mesh import Mesh, edge_ends, edge_name, edge_names
from .periodic import axis_numbers, periodic_twins

# Lengths are measured in this slightly skew metric, which breaks ties alike on opposite sides of a box.
_SKEW = np.eye(3) + 1e-6 * np.sqrt([[2, 3, 5], [7, 11, 13], [17, 19, 23]])


class Leaves(NamedTuple):
    """Where the simplices of a mesh lie among those of the finest one, which are counted depth first.

    Each covers a run of them. So of two simplices, either one lies in the other or they do not overlap.
    """

    starts: np.ndarray  # ascending
    generations: np.ndarray

    def holding(self, starts: np.ndarray) -> np.ndarray:
        """The leaf in which each of these finest simplices lies."""
        return np.searchsorted(self.starts, starts, side="right") - 1


class Bisected(NamedTuple):
    """A mesh, with the leaves of its cells and of each boundary."""

    mesh: Mesh
    leaves: Leaves
    walls: dict[str, Leaves]


def _longest_outermost(simplices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """An even permutation of each, after which its longest edge joins its first corner to its last."""
    corners = simplices.shape[1]
    axes = points.shape[1]
    even = [p for p in permutations(range(corners)) if np.linalg.det(np.eye(corners)[list(p)]) > 0]
    orders = np.array(list({frozenset((p[0], p[-1])): p for p in even}.values()))
    edges = (points[simplices[:, orders[:, 0]]] - points[simplices[:, orders[:, -1]]])[..., None]
    lengths = ((edges * _SKEW[:axes, :axes]).sum(axis=2) ** 2).sum(axis=2)
    return np.take_along_axis(simplices, orders[lengths.argmax(axis=1)], axis=1)


class _Edges:
    """The points, and the halved edges. On a periodic box, opposite edges are halved together."""

    def __init__(self, points: np.ndarray, periodic: Sequence[str]) -> None:
        self.points = points
        self._names = np.array([np.iinfo(np.int64).max])
        self._middles = np.array([-1], np.int32)
        self._touched = np.zeros(len(points), bool)  # the ends of the edges that were halved lately
        self._across: dict[int, np.ndarray] = {}  # by axis: the opposite point, or -1
        for name, axis in zip(periodic, axis_numbers(periodic), strict=True):
            twins = periodic_twins(points, [name])
            across = np.full(len(points), -1, np.int32)
            upper = np.flatnonzero(twins != np.arange(len(points)))
            across[upper] = twins[upper]
            across[twins[upper]] = upper
            self._across[axis] = across

    def middles(self, names: np.ndarray) -> np.ndarray:
        """-1 for an edge that is whole."""
        places = np.searchsorted(self._names, names)
        return np.where(self._names[places] == names, self._middles[places], -1)

    def _opposite(self, names: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Which of the edges lie in a periodic side, and their twins."""
        a, b = edge_ends(names)
        across = self._across[axis]
        upper_a, upper_b = (self.points[end, axis] > self.points[across[end], axis] for end in (a, b))
        inside = (across[a] >= 0) & (across[b] >= 0) & (upper_a == upper_b)
        return inside, edge_name(across[a[inside]], across[b[inside]])

    def halve(self, names: np.ndarray) -> np.ndarray:
        """Returns their middles."""
        distinct, which = np.unique(names, return_inverse=True)
        new = distinct[self.middles(distinct) < 0]
        for axis in self._across:
            new = np.union1d(new, self._opposite(new, axis)[1])
        a, b = edge_ends(new)
        places = np.searchsorted(self._names, new)
        self._names = np.insert(self._names, places, new)
        self._middles = np.insert(self._middles, places, len(self.points) + np.arange(len(new)))
        self.points = np.vstack([self.points, (self.points[a] + self.points[b]) / 2])
        self._touched = np.append(self._touched, np.zeros(len(new), bool))
        self._touched[a] = self._touched[b] = True
        for axis, across in self._across.items():
            inside, twins = self._opposite(new, axis)
            added = np.full(len(new), -1, np.int32)
            added[inside] = self.middles(twins)
            self._across[axis] = np.append(across, added)
        return self.middles(distinct)[which]

    def hanging(self, simplices: np.ndarray, fresh: np.ndarray) -> np.ndarray:
        """The simplices that have a halved edge. Only the `fresh` ones may have had one at the last call."""
        suspects = self._touched[simplices.T].sum(axis=0, dtype=np.int8) > 1
        suspects[fresh] = True
        self._touched[:] = False
        suspects = np.flatnonzero(suspects)
        return suspects[(self.middles(edge_names(simplices[suspects])) >= 0).any(axis=1)]


class _Simplices:
    """Unordered simplices. The next cut halves the edge of the corners 0 and dim − (generation mod dim)."""

    def __init__(self, roots: np.ndarray, points: np.ndarray, levels: int) -> None:
        self.dim = dim = roots.shape[1] - 1
        self.depth = dim * levels
        self.corners = _longest_outermost(roots, points)
        self.starts = np.arange(len(roots), dtype=np.int64) << self.depth
        self.generations = np.zeros(len(roots), np.int8)
        self._flipped = np.zeros(len(roots), bool)
        own = list(range(dim + 1))
        middle = dim + 1
        self._children = np.array(
            [[[*own[:k], middle, *own[k + 1 :]], [*own[1 : k + 1], middle, *own[k + 1 :]]] for k in own]
        )

    def _tags(self, chosen: np.ndarray) -> np.ndarray:
        return self.dim - self.generations[chosen] % self.dim

    def next_edges(self, chosen: np.ndarray) -> np.ndarray:
        return edge_name(self.corners[chosen, 0], self.corners[chosen, self._tags(chosen)])

    def bisect(self, chosen: np.ndarray, middles: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Returns the halves' numbers. The first takes its parent's place, and the second is appended."""
        numbers = np.column_stack([chosen, len(self.starts) + np.arange(len(chosen))]).ravel()
        tags = self._tags(chosen)
        generations = self.generations[chosen] + 1
        nodes = np.column_stack([self.corners[chosen], middles])
        halves = np.empty((len(chosen), 2, self.dim + 1), np.int32)
        for tag in range(1, self.dim + 1):
            own = np.flatnonzero(tags == tag)
            halves[own] = nodes[own][:, self._children[tag]]
        if self.dim == 3 and (first := generations == 1).any():  # neighbours must cut a shared face alike
            halves[first, :, :3] = _longest_outermost(halves[first, :, :3].reshape(-1, 3), points).reshape(
                -1, 2, 3
            )
        self.corners[chosen] = halves[:, 0]
        self.generations[chosen] = generations
        self.corners = np.concatenate([self.corners, halves[:, 1]])
        self.generations = np.append(self.generations, generations)
        self.starts = np.append(
            self.starts, self.starts[chosen] + (1 << (self.depth - generations.astype(np.int64)))
        )
        self._flipped = np.append(self._flipped, self._flipped[chosen] ^ (tags % 2 == 1))
        return numbers

    def ordered(self) -> tuple[np.ndarray, Leaves]:
        """Depth first, and oriented as their roots are."""
        order = np.argsort(self.starts)
        corners = self.corners[order]
        flipped = self._flipped[order]
        if self.dim:
            corners[flipped, -2:] = corners[flipped, :-3:-1]
        return corners, Leaves(self.starts[order], self.generations[order])


def _facets(roots: np.ndarray, edges: _Edges, levels: int) -> tuple[np.ndarray, Leaves]:
    facets = _Simplices(roots, edges.points, levels)
    while facets.dim:
        middles = edges.middles(facets.next_edges(np.arange(len(facets.starts))))
        if not len(chosen := np.flatnonzero(middles >= 0)):
            break
        facets.bisect(chosen, middles[chosen], edges.points)
    return facets.ordered()


def bisected(coarse: Mesh, levels: int, periodic: Sequence[str], wanted: Leaves) -> Bisected:
    """The coarsest conforming mesh that has at least the `wanted` generation from each start to the next.

    It is grown afresh from the coarse mesh, so it does not depend on any mesh before it.
    """
    edges = _Edges(coarse.points, periodic)
    cells = _Simplices(coarse.cells, coarse.points, levels)
    chosen = np.arange(len(coarse.cells))
    for generation in range(cells.depth):
        counts = np.append(0, np.cumsum(wanted.generations > generation))
        starts = cells.starts[chosen]
        last = wanted.holding(starts + (1 << (cells.depth - generation)) - 1)
        chosen = chosen[counts[last + 1] > counts[wanted.holding(starts)]]
        chosen = cells.bisect(chosen, edges.halve(cells.next_edges(chosen)), edges.points)
    chosen = chosen[:0]
    while len(chosen := edges.hanging(cells.corners, chosen)):
        chosen = cells.bisect(chosen, edges.halve(cells.next_edges(chosen)), edges.points)

    corners, leaves = cells.ordered()
    points = edges.points
    walls = {name: _facets(roots, edges, levels) for name, roots in coarse.boundaries.items()}
    # Vertices are numbered as the cells first use them, and not in the order of the cuts.
    first_use = np.full(len(points), corners.size)
    np.minimum.at(first_use, corners.ravel(), np.arange(corners.size))
    order = np.argsort(first_use)
    number = np.empty(len(points), np.int32)
    number[order] = np.arange(len(points))
    boundaries = {name: number[facets] for name, (facets, _) in walls.items()}
    mesh = Mesh(points[order], number[corners], boundaries, coarse.axisymmetric)
    return Bisected(mesh, leaves, {name: own for name, (_, own) in walls.items()})
