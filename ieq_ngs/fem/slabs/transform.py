"""Kronecker products on slabs.

The maps across the slab need nothing from other ranks. For the map along the cut axis, an all-to-all
transposes the data from *layers*, which are the planes of nodes that a rank owns, to *columns*, which are
whole lines along that axis through some of a plane's points.
The modes stay in columns, so the way to them and the way back take one exchange each.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from ...linalg.sliced import padded
from ..tensor.axis import Modes
from ..tensor.modes import BoxModes
from ..tensor.transform import AxisMap, Kronecker
from .slab import Slab, offsets


class Columns:
    """Turns arrays (owned layer, point of a plane) into arrays (layer, owned column), and back."""

    def __init__(self, slab: Slab) -> None:
        self._ranks = ranks = slab.ranks
        bounds = offsets(slab.plane_size, ranks).tolist()
        self._columns = [slice(*pair) for pair in pairwise(bounds)]
        self.owned = self._columns[ranks.number]
        layers = np.diff(slab.plane_starts)
        widths = np.diff(bounds)
        self.layer_shape = int(layers[ranks.number]), slab.plane_size
        self.column_shape = int(layers.sum()), int(widths[ranks.number])
        # For each rank: the entries of our layers that lie in its columns, and the other way round.
        self._layer_counts = (layers[ranks.number] * widths).tolist()
        self._column_counts = (layers * widths[ranks.number]).tolist()

    def _blocks(self, packed: np.ndarray) -> list[np.ndarray]:
        blocks = np.split(packed, np.cumsum(self._layer_counts[:-1]))
        return [block.reshape(self.layer_shape[0], -1) for block in blocks]

    def from_layers(self, layers: np.ndarray) -> np.ndarray:
        packed = np.empty(layers.size, layers.dtype)
        for block, columns in zip(self._blocks(packed), self._columns, strict=True):
            block[:] = layers[:, columns]
        return self._ranks.alltoall(packed, self._layer_counts, self._column_counts).reshape(
            self.column_shape
        )

    def to_layers(self, columns: np.ndarray) -> np.ndarray:
        packed = self._ranks.alltoall(columns.ravel(), self._column_counts, self._layer_counts)
        return np.concatenate(self._blocks(packed), axis=1)


def _viewed(vector: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The vector without its padding."""
    return vector[: shape[0] * shape[1]].reshape(shape)


class SlabKronecker:
    """Applies one map along each axis of a shared grid. `counts` gives its points along each."""

    def __init__(self, maps: Sequence[AxisMap], counts: Sequence[int], columns: Columns) -> None:
        self._maps = Kronecker(maps, counts)
        self._columns = columns

    def into_columns(self, vector: np.ndarray) -> np.ndarray:
        """The product, as a vector of this rank's columns."""
        columns = self._columns
        between = columns.from_layers(self._maps.in_layers(_viewed(vector, columns.layer_shape)))
        result = np.empty(padded(max(between.size, 1)), vector.dtype)
        result[between.size :] = 0
        self._maps.in_columns(between, _viewed(result, columns.column_shape))
        return result

    def out_of_columns(self, vector: np.ndarray, out: np.ndarray, factor: float) -> None:
        """Writes the product with a vector of columns, times the factor, into a function."""
        columns = self._columns
        given = _viewed(vector, columns.column_shape)
        self._maps.in_columns(given, between := np.empty_like(given))
        result = self._maps.in_layers(columns.to_layers(between))
        np.multiply(result, factor, _viewed(out, columns.layer_shape), dtype=out.dtype)
        out[result.size :] = 0

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """The product, in layers like the vector."""
        result = self._columns.to_layers(_viewed(self.into_columns(vector), self._columns.column_shape))
        return np.pad(result.ravel(), (0, len(vector) - result.size))


class SlabModes(BoxModes):
    """The box's modes, of which this rank has those in its columns."""

    def __init__(self, axes: Sequence[Modes], columns: Columns, volume: float) -> None:
        eigenvalues, to_modes, from_modes = zip(*axes, strict=True)
        counts = list(map(len, eigenvalues))
        in_plane = reduce(np.add.outer, eigenvalues[-2::-1]).ravel()
        sums = np.add.outer(eigenvalues[-1], in_plane[columns.owned]).ravel()
        self.eigenvalues = np.pad(sums, (0, padded(max(len(sums), 1)) - len(sums)))
        self.greatest = float(eigenvalues[-1].max() + in_plane.max())
        self._to_modes = SlabKronecker(to_modes, counts, columns).into_columns
        self._from_modes = SlabKronecker(from_modes, counts, columns).out_of_columns
        self._volume = volume
