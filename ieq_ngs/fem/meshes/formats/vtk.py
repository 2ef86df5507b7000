"""Meshes in VTK's files."""

from pathlib import Path

import numpy as np

from ....errors import InputError
from ....storage.grids import read_grid
from ....storage.grids.cell_types import POLY_LINE, POLYGON, STRIP, shape_of
from ....storage.grids.simplices import cut, in_standard_order
from ..assemble import SHAPES, Block, collapsed, unusable
from .tags import named_by_tags


def read_vtk(path: Path) -> tuple[np.ndarray, list[Block]]:
    """The first cell array of integers numbers the boundaries."""
    grid = read_grid(path)
    points = grid.points.astype(float)
    tags = next(
        (tags for tags in grid.cell_data.values() if tags.dtype.kind in "iu" and tags.ndim == 1), None
    )
    tagged: list[tuple[Block, np.ndarray | None]] = []
    for number, place, rows in grid.cells.runs():
        block = _block(points, *in_standard_order(number, rows))
        own = None if tags is None else np.repeat(tags[place], len(block.corners) // len(rows))
        if number == STRIP:  # it turns a corner by repeating a node
            kept = ~collapsed(block.corners)
            block = block._replace(corners=block.corners[kept])
            own = None if own is None else own[kept]
        tagged.append((block, own))
    return points, named_by_tags(tagged)


def _block(points: np.ndarray, number: int, rows: np.ndarray) -> Block:
    if (shape := shape_of(number)) not in SHAPES:
        raise unusable(shape)
    corners = SHAPES[shape][1]
    if shape == "point" or number in (POLY_LINE, STRIP, POLYGON):
        return Block(shape, cut(points, number, rows).reshape(-1, corners).astype(np.int64))
    if rows.shape[1] < corners:
        raise InputError(f"a {shape} has only {rows.shape[1]} nodes; export the mesh again")
    return Block(shape, rows[:, :corners].astype(np.int64), curved=rows.shape[1] > corners)
