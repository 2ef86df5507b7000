"""A mesh as plain arrays, and its passage to Netgen and NGSolve."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import netgen.meshing
    import ngsolve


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
