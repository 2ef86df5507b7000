"""A mesh as plain arrays, and its passage to Netgen and NGSolve."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import netgen.meshing
    import ngsolve

# The pieces of a simplex whose edges are halved, oriented as it is. The middles follow the corners.
_HALVED = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [
        [0, 4, 5, 6],
        [4, 1, 7, 8],
        [5, 7, 2, 9],
        [6, 8, 9, 3],
        [4, 5, 6, 8],
        [4, 5, 8, 7],
        [5, 6, 8, 9],
        [5, 7, 9, 8],
    ],
}


@dataclass(frozen=True, eq=False)
class Mesh:
    """Straight triangles or tetrahedra.

    `points` is (n, dim) float64 and holds no unused point. `cells` is (m, dim + 1) int32, oriented as in
    Netgen: triangles have a positive determinant, tetrahedra a negative one. `boundaries` maps a name to
    its facets, (k, dim) int32; a facet may have several names.
    """

    points: np.ndarray
    cells: np.ndarray
    boundaries: dict[str, np.ndarray]

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    def volumes(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Of all cells, or of these."""
        corners = self.points[self.cells[chosen]]
        return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(self.dim)

    def refined(self) -> Mesh:
        """Every edge is halved. The domain stays the same, even where it stands for a curved one."""
        count = len(self.points)

        def names(simplices: np.ndarray) -> np.ndarray:
            ends = np.sort(simplices[:, list(combinations(range(simplices.shape[1]), 2))], axis=2).astype(
                np.int64
            )
            return ends[..., 0] * count + ends[..., 1]

        known = np.unique(names(self.cells))

        def pieces(simplices: np.ndarray) -> np.ndarray:
            nodes = np.hstack([simplices, count + np.searchsorted(known, names(simplices))])
            return nodes[:, _HALVED[simplices.shape[1]]].reshape(-1, simplices.shape[1]).astype(np.int32)

        middles = (self.points[known // count] + self.points[known % count]) / 2
        boundaries = {name: pieces(facets) for name, facets in self.boundaries.items()}
        return Mesh(np.vstack([self.points, middles]), pieces(self.cells), boundaries)

    def fingerprint(self) -> str:
        """A digest that changes with any point, cell or boundary."""
        digest = hashlib.sha256()
        for name, array in [("", self.points), ("", self.cells), *sorted(self.boundaries.items())]:
            digest.update(repr((name, array.shape)).encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def to_netgen(self) -> netgen.meshing.Mesh:
        """The same vertices and elements, in the same order."""
        import netgen.meshing

        mesh = netgen.meshing.Mesh(dim=self.dim)
        mesh.AddPoints(np.ascontiguousarray(self.points))
        regions = [("domain", self.dim, self.cells)]
        regions += [(name, self.dim - 1, facets) for name, facets in self.boundaries.items()]
        for name, dim, elements in regions:
            index = mesh.AddRegion(name, dim=dim)
            mesh.AddElements(dim=dim, index=index, data=np.ascontiguousarray(elements), base=0)
        return mesh

    def to_ngsolve(self) -> ngsolve.Mesh:
        """The same vertices and elements, in the same order."""
        import ngsolve

        return ngsolve.Mesh(self.to_netgen())
