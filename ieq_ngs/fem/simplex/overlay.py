"""Takes functions between two bisections of one mesh. Every integral is exact, since their cells nest."""

from typing import NamedTuple

import numpy as np

from ..meshes.assemble import row_classes
from ..meshes.bisection import Bisected
from . import lagrange
from .elements import Elements
from .quadrature import SimplexQuadrature
from .space import SimplexSpace


class _Nesting:
    """Small elements, each of which lies in a large one. Rows of polynomials go with the pairs."""

    def __init__(self, small: Elements, large: Elements) -> None:
        self.small = small
        offsets = small.corners - large.corners[-1]
        inside = np.einsum("cae,dae->ecd", offsets, large.duals)
        # These barycentric coordinates are multiples of a power of ½, and few of them differ.
        inside = np.rint(inside * 4096).astype(np.int16)
        kinds = row_classes(inside.reshape(len(inside), -1)) if inside.size else np.zeros(0, int)
        self._groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds)))[:-1]
        corners = inside[[group[0] for group in self._groups]] / 4096
        self._corners = np.concatenate([corners, 1 - corners.sum(axis=2, keepdims=True)], axis=2)
        self._tables: dict[int, np.ndarray] = {}

    def _mapped(self, rows: np.ndarray, order: int, axes: tuple[int, ...]) -> np.ndarray:
        if order not in self._tables:
            nodes = lagrange.lattice(self.small.dim, order) / order
            values = lagrange.values((nodes @ self._corners).reshape(-1, nodes.shape[1]), order)
            self._tables[order] = values.reshape(-1, len(nodes), len(nodes))
        result = np.empty_like(rows)
        for group, table in zip(self._groups, self._tables[order].transpose(axes), strict=True):
            result[group] = rows[group] @ table
        return result

    def down(self, polynomials: np.ndarray, order: int) -> np.ndarray:
        """Restricts polynomials from the large elements to the small ones."""
        return self._mapped(polynomials, order, (0, 2, 1))

    def up(self, loads: np.ndarray, order: int) -> np.ndarray:
        """Turns loads on the small elements into loads against the basis of the large ones."""
        return self._mapped(loads, order, (0, 1, 2))


def _summed(loads: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(places.ravel(), loads.ravel(), size).astype(float)


class Miss(NamedTuple):
    """The part e of a function that the new mesh lacks, in one inner product."""

    load: np.ndarray  # (e, φ)
    square: float  # (e, e)


class Overlay:
    """Pairs two meshes' cells, or their facets on the boundary `wall`. Each is kept, split or merged."""

    def __init__(self, old: Bisected, new: Bisected, wall: str | None = None) -> None:
        before, after = (m.leaves if wall is None else m.walls[wall] for m in (old, new))
        self._old_mesh = old.mesh
        self._count = len(after.starts)
        self._old_simplices, simplices = (
            m.cells if wall is None else m.boundaries[wall] for m in (old.mesh, new.mesh)
        )
        sources = before.holding(after.starts)
        targets = after.holding(before.starts)
        deeper = after.generations - before.generations[sources]
        # Each pair has the numbers in the old mesh, and those in the new one.
        kept = np.flatnonzero(deeper == 0)
        split = np.flatnonzero(deeper > 0)
        merged = np.flatnonzero(before.generations > after.generations[targets])
        self._kept = (sources[kept], kept)
        self._split = (sources[split], split)
        self._merged = (merged, targets[merged])
        self._unions, self._union_of = np.unique(targets[merged], return_inverse=True)
        self._whole = Elements(new.mesh, simplices[self._unions])
        self._splitting = _Nesting(Elements(new.mesh, simplices[split]), self._old(sources[split]))
        self._merging = _Nesting(self._old(merged), Elements(new.mesh, simplices[targets[merged]]))

    def _old(self, chosen: np.ndarray) -> Elements:
        return Elements(self._old_mesh, self._old_simplices[chosen])

    def _nearest(self, pieces: np.ndarray, order: int) -> np.ndarray:
        """On each union of merged elements, the polynomial that is nearest in L2 to these pieces."""
        loads = self._merging.up(self._merging.small.loads(pieces, order), order)
        nodes = pieces.shape[1]
        places = self._union_of[:, None] * nodes + np.arange(nodes)
        return self._whole.fitted(_summed(loads, places, len(self._unions) * nodes).reshape(-1, nodes), order)

    def carried(self, u: np.ndarray, old: SimplexSpace, new: SimplexSpace) -> np.ndarray:
        """A function in the new space that is u wherever no cells were merged."""
        result = np.zeros(new.size)
        order = old.nodes.order
        before = old.element_unknowns
        after = new.element_unknowns
        result[after[self._unions]] = self._nearest(u[before[self._merged[0]]], order)
        result[after[self._split[1]]] = self._splitting.down(u[before[self._split[0]]], order)
        result[after[self._kept[1]]] = u[before[self._kept[0]]]
        return result

    def miss(
        self,
        u: np.ndarray,
        carried: np.ndarray,
        old: SimplexSpace,
        new: SimplexSpace,
        stiffness: bool = False,
    ) -> Miss:
        """Measures e = u − carried in L2, or with `stiffness` in the product of the gradients."""
        before = old.element_unknowns[self._merged[0]]
        after = new.element_unknowns[self._merged[1]]
        e = u[before] - self._merging.down(carried[after], old.nodes.order)
        loads = self._merging.small.loads(e, old.nodes.order, stiffness)
        return Miss(
            _summed(self._merging.up(loads, old.nodes.order), after, new.size), float((loads * e).sum())
        )

    def at_points(
        self, values: np.ndarray, old: SimplexQuadrature, new: SimplexQuadrature, order: int
    ) -> tuple[np.ndarray, float]:
        """Point values on the new mesh, and the square of the norm of what was removed from them.

        On an element that changes they become the nearest polynomial of that order, in the rule's own
        inner product. The rule must be exact for the square of one.
        """
        rows = old.by_element(values)
        table = lagrange.values(old.points, order)
        result = np.empty((self._count, len(table)))
        result[self._kept[1]] = rows[self._kept[0]]
        changed = np.delete(np.arange(len(rows)), self._kept[0])
        weights = (elements := self._old(changed)).weights(old.points, old.weights)
        fitted = elements.fitted(weights * rows[changed] @ table, order)
        removed = (weights * (rows[changed] - fitted @ table.T) ** 2).sum()
        parents, pieces = (fitted[np.searchsorted(changed, own)] for own, _ in (self._split, self._merged))
        result[self._split[1]] = self._splitting.down(parents, order) @ table.T
        result[self._unions] = (unions := self._nearest(pieces, order)) @ table.T
        lost = pieces - self._merging.down(unions[self._union_of], order)
        return new.by_block(result), float(removed + (lost * self._merging.small.loads(lost, order)).sum())
