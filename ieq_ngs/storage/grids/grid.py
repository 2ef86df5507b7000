"""Any of VTK's datasets, as a list of cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from .cell_types import CORNERS, HEXAHEDRON, LINE, POLY_LINE, POLY_VERTEX, POLYGON, QUAD, STRIP, shape_of

# The cell types of a POLYDATA's four lists, in the order in which its cell data count them.
POLYDATA_TYPES = (POLY_VERTEX, POLY_LINE, POLYGON, STRIP)
_BOXES = (POLY_VERTEX, LINE, QUAD, HEXAHEDRON)  # by dimension


class Cells(NamedTuple):
    """Cell i has the type `types[i]` and the `sizes[i]` next entries of `nodes`."""

    types: np.ndarray
    sizes: np.ndarray
    nodes: np.ndarray

    @classmethod
    def chained(cls, lists: Sequence["Cells"]) -> Self:
        empty = np.empty(0, np.int32)
        return cls(*map(np.concatenate, zip((empty, empty, empty), *lists, strict=True)))

    def holding(self, marked: np.ndarray) -> np.ndarray:
        """Whether each cell holds one of the points that this mask marks."""
        owners = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return np.bincount(owners[marked[self.nodes]], minlength=len(self.sizes)) > 0

    def runs(self) -> Iterator[tuple[int, slice, np.ndarray]]:
        """Consecutive cells of one type and size: the type, their place, and a row of nodes for each."""
        changes = np.flatnonzero((np.diff(self.types) != 0) | (np.diff(self.sizes) != 0)) + 1
        start = 0
        for first, last in pairwise([0, *changes, len(self.types)] if len(self.types) else []):
            end = start + (last - first) * int(self.sizes[first])
            yield int(self.types[first]), slice(first, last), self.nodes[start:end].reshape(last - first, -1)
            start = end

    def kinds(self) -> Iterator[tuple[int, np.ndarray]]:
        """All cells of one type and size at once: the type, and a row of nodes for each."""
        for number in np.unique(self.types):
            for size in np.unique(self.sizes[self.types == number]):
                chosen = (self.types == number) & (self.sizes == size)
                yield int(number), self.nodes[np.repeat(chosen, self.sizes)].reshape(chosen.sum(), size)


@dataclass(frozen=True, eq=False)
class Grid:
    """`points` is (n, 3). Every array keeps the file's precision, and a scalar one has a single axis."""

    points: np.ndarray
    cells: Cells
    point_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    cell_data: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        types, sizes, nodes = self.cells
        if len(types) != len(sizes) or sizes.sum() != len(nodes) or sizes.min(initial=0) < 0:
            raise ValueError("its lists of cells do not agree in length")
        if len(nodes) and not 0 <= nodes.min() <= nodes.max() < len(self.points):
            raise ValueError("a cell uses a point that is not in the file")
        for arrays, count in ((self.point_data, len(self.points)), (self.cell_data, len(types))):
            for name, values in arrays.items():
                if len(values) != count:
                    raise ValueError(f"the array {name} has {len(values)} values, not {count}")

    def only(self, kept: np.ndarray) -> "Grid":
        """The cells that this mask marks, and the points that they use."""
        types, sizes, nodes = self.cells
        nodes = nodes[np.repeat(kept, sizes)]
        used = np.bincount(nodes, minlength=len(self.points)) > 0
        return replace(
            self,
            points=self.points[used],
            cells=Cells(types[kept], sizes[kept], (np.cumsum(used) - 1)[nodes]),
            point_data={name: values[used] for name, values in self.point_data.items()},
            cell_data={name: values[kept] for name, values in self.cell_data.items()},
        )


def in_rows(values: np.ndarray, components: int) -> np.ndarray:
    return values if components == 1 else values.reshape(-1, components)


def lattice_points(axes: Sequence[np.ndarray]) -> np.ndarray:
    """The points of a rectilinear grid. VTK counts along x first."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3, order="F")


def lattice_cells(counts: Sequence[int]) -> Cells:
    """The cells of a structured grid with so many points along x, y and z."""
    numbers = np.arange(np.prod(counts)).reshape(counts, order="F").squeeze()
    number = _BOXES[numbers.ndim]
    strides = np.cumprod([1, *numbers.shape])[:-1]
    firsts = np.ravel(numbers[(slice(-1),) * numbers.ndim], order="F")
    nodes = firsts[:, None] + CORNERS[shape_of(number)].astype(int) @ strides
    return Cells(np.full(len(nodes), number), np.full(len(nodes), nodes.shape[1]), nodes.ravel())
