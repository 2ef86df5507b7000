"""A mesh as plain arrays, and its passage to Netgen and NGSolve."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...ranks import ONE, Ranks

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


def simplex_volumes(corners: np.ndarray) -> np.ndarray:
    """The volumes of simplices that are given as (simplex, corner, axis). A point counts as 1."""
    edges = corners[:, 1:] - corners[:, :1]
    dim, axes = edges.shape[1:]
    if dim == axes:
        return abs(np.linalg.det(edges)) / math.factorial(dim)
    if dim == 2:
        return np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
    return np.linalg.norm(edges, axis=2).prod(axis=1)


def edge_name(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """One number for the edge between two vertices."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def edge_ends(names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (names >> 32).astype(np.int32), (names & 0xFFFFFFFF).astype(np.int32)


def edge_names(simplices: np.ndarray) -> np.ndarray:
    """(simplex, edge)"""
    first, second = np.triu_indices(simplices.shape[1], 1)
    return edge_name(simplices[:, first], simplices[:, second])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Straight segments, triangles or tetrahedra.

    `points` is (n, axes) float64 and holds no unused point. `cells` is (m, dim + 1) int32, oriented as in
    Netgen: triangles in the plane have a positive determinant, tetrahedra a negative one. Triangles in space
    are a surface. `boundaries` maps a name to its facets, (k, dim) int32; a facet may have several names.
    """

    points: np.ndarray
    cells: np.ndarray
    boundaries: dict[str, np.ndarray]
    axisymmetric: bool = False  # every integral has the weight 2πx
    # For tensor elements in 2D or 3D, each axis's coordinates. The elements are then the rectangles or bricks
    # between those, the points are counted along x first, and the simplices only serve to tell the shape.
    ticks: tuple[np.ndarray, ...] | None = None
    ranks: Ranks = ONE  # the processes that share the functions on it

    @property
    def dim(self) -> int:
        return self.cells.shape[1] - 1

    @property
    def axes(self) -> int:
        return self.points.shape[1]

    @property
    def surface(self) -> bool:
        return self.axes > self.dim

    @property
    def element_count(self) -> int:
        """The number of simplices, or of rectangles or bricks."""
        return len(self.cells) // (math.factorial(self.dim) if self.ticks else 1)

    def volumes(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The volumes of all cells, or of the chosen ones, without the weight of axisymmetry."""
        return simplex_volumes(self.points[self.cells[chosen]])

    def measure(self) -> float:
        """The domain's length, area or volume."""
        if self.ticks:
            girth = math.pi * (self.ticks[0][0] + self.ticks[0][-1]) if self.axisymmetric else 1.0
            return float(girth * math.prod(map(np.ptp, self.ticks)))
        weights = 2 * math.pi * self.points[self.cells, 0].mean(axis=1) if self.axisymmetric else 1.0
        return float((weights * self.volumes()).sum())

    def refined(self) -> Mesh:
        """Every edge is halved. The domain stays the same, even where it stands for a curved one."""
        known = np.unique(edge_names(self.cells))

        def pieces(simplices: np.ndarray) -> np.ndarray:
            nodes = np.hstack([simplices, len(self.points) + np.searchsorted(known, edge_names(simplices))])
            return nodes[:, _HALVED[simplices.shape[1]]].reshape(-1, simplices.shape[1]).astype(np.int32)

        middles = self.points[np.array(edge_ends(known))].mean(axis=0)
        boundaries = {
            name: pieces(facets) if self.dim > 1 else facets for name, facets in self.boundaries.items()
        }
        return Mesh(np.vstack([self.points, middles]), pieces(self.cells), boundaries, self.axisymmetric)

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

        mesh = netgen.meshing.Mesh(dim=self.axes)
        mesh.AddPoints(np.pad(self.points, ((0, 0), (0, 3 - self.axes))))
        regions = [("domain", self.dim, self.cells)]
        if self.dim > 1 and not self.surface:
            regions += [(name, self.dim - 1, facets) for name, facets in self.boundaries.items()]
        for name, dim, elements in regions:
            index = mesh.AddRegion(name, dim=dim)
            mesh.AddElements(dim=dim, index=index, data=np.ascontiguousarray(elements), base=0)
        for name, ends in self.boundaries.items() if self.dim == 1 else ():
            index = mesh.AddRegion(name, dim=0)
            for end in ends.ravel().tolist():
                mesh.Add(netgen.meshing.Element0D(netgen.meshing.PointId(end + 1), index=index))
        return mesh

    def to_ngsolve(self) -> ngsolve.Mesh:
        """The same vertices and elements, in the same order."""
        import ngsolve

        return ngsolve.Mesh(self.to_netgen())
