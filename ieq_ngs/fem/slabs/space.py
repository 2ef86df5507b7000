"""The space of tensor elements on one rank's slab. Its sums and extremes are those over all ranks."""

import math
from collections.abc import Iterator

import numpy as np

from ...linalg.sliced import padded
from ...linalg.vectors import inner_products
from ...storage.streams import Streamed, Unread, entries
from ..meshes import Mesh
from ..tensor.axis import Modes
from ..tensor.nodes import TensorNodes
from ..tensor.space import TensorSpace
from ..tensor.transform import dense
from .quadrature import SlabQuadrature
from .slab import Slab
from .transform import Columns, SlabKronecker, SlabModes


class SlabSpace(TensorSpace):
    """`nodes` are those of the slab, and `dofs` counts the unknowns that this rank owns."""

    def __init__(self, mesh: Mesh, order: int, periodic: tuple[str, ...]) -> None:
        self._slab = slab = Slab(mesh, order, periodic)
        self.ranks = slab.ranks
        self._columns = Columns(slab)
        self._axes = TensorNodes(mesh, order).axes(periodic)
        self.nodes = nodes = TensorNodes(slab.mesh, order)
        in_plane = math.prod(nodes.grid.shape[1:])  # nodes, of which periodic twins share an unknown
        nodes.among_all = slab.owned_planes.start * in_plane, len(self._axes[-1].unknown_of) * in_plane
        self._slab_axes = nodes.axes(tuple(name for name in periodic if name != "xyz"[mesh.dim - 1]))
        self._set_up(slab.owned_planes, slab.dofs + slab.plane_size)

    def _new_quadrature(self, points: int, wall: str | None) -> SlabQuadrature:
        return SlabQuadrature(self._slab, self.nodes, self._slab_axes, self.size, points, wall)

    def _new_modes(self, axes: list[Modes]) -> SlabModes:
        return SlabModes(axes, self._columns, self.volume)

    def _product_with(self, matrices: list[np.ndarray]) -> SlabKronecker:
        maps = [dense(matrix, float) for matrix in matrices]
        return SlabKronecker(maps, list(map(len, matrices)), self._columns)

    def _at(self, u: np.ndarray, step: int) -> np.ndarray:
        with self._slab.with_top_plane([u]):
            return super()._at(u, step)

    def dot(self, load: np.ndarray, u: np.ndarray) -> float:
        return self.ranks.sum(super().dot(load, u))

    def totals(self, loads: np.ndarray) -> np.ndarray:
        return self.ranks.sum(super().totals(loads))

    def means(self, functions: np.ndarray) -> np.ndarray:
        return self.ranks.sum(super().means(functions))

    def lumped_product(self, u: np.ndarray, v: np.ndarray) -> float:
        return self.ranks.sum(super().lumped_product(u, v))

    def lumped_norm(self, u: np.ndarray) -> float:
        return math.sqrt(self.ranks.sum(*inner_products((u,), (), self.mass_diagonal, (1.0,))))

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        lows, highs = self.ranks.allgather(super().extremes(values)).T
        return float(lows.min()), float(highs.max())

    def finite(self, vectors: np.ndarray) -> bool:
        return bool(self.ranks.allgather(super().finite(vectors)).all())

    def whole(self, functions: np.ndarray) -> Streamed:
        """Nothing is sent until the stream is read, which every rank must do to its end."""
        rows = functions.reshape(-1, self.size)
        size = padded(self.dimension)

        def parts() -> Iterator[np.ndarray]:
            for row in rows:
                yield from self.ranks.stream_to_first(row[: self.dofs])
                yield np.zeros(size - self.dimension)

        return Streamed((len(rows) * size,), parts())

    def part_of(self, whole: np.ndarray | Unread) -> np.ndarray:
        first = self._slab.owned_planes.start * self._slab.plane_size
        starts = range(first, whole.shape[0], padded(self.dimension))
        return np.concatenate([self._padded(entries(whole, start, start + self.dofs)) for start in starts])
