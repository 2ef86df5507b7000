"""The formats that meshio reads for us: VTK, VTU, XDMF, Abaqus, Medit and STL."""

import io
import re
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .assemble import SHAPES, Block, row_classes, unusable

READERS = {
    **{".vtk": "vtk", ".vtu": "vtu", ".xdmf": "xdmf", ".xmf": "xdmf", ".inp": "abaqus", ".stl": "stl"},
    **{".mesh": "medit", ".meshb": "medit"},
}
_SHAPES = {
    "vertex": "point",
    "line": "line",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "wedge": "prism",
}


def _shape(kind: str) -> str:
    if (stem := re.sub(r"\d+$", "", kind)) not in _SHAPES:
        raise unusable(stem)
    return _SHAPES[stem]


def _labelled(mesh: Any, index: int, block: Block) -> Iterator[Block]:
    """The block's elements again, under the names of its sets or else under their numbers in a cell array."""
    sets = {name: parts[index] for name, parts in mesh.cell_sets.items() if index < len(parts)}
    named = {name: rows for name, rows in sets.items() if rows is not None and len(rows) and ":" not in name}
    tags = [arrays[index].ravel() for arrays in mesh.cell_data.values() if arrays[index].dtype.kind in "iu"]
    if not named and tags and len(tags[0]) == len(block.corners):
        named = {str(tag): np.flatnonzero(tags[0] == tag) for tag in np.unique(tags[0]) if tag > 0}
    for name, rows in named.items():
        yield block._replace(corners=block.corners[rows], names=(name,))


def _of_node_sets(mesh: Any, cells: list[Block], dim: int) -> Iterator[Block]:
    """Abaqus names a boundary by its nodes. It is the facets of the outline that lie wholly among them."""
    if not mesh.point_sets or any(block.corners.shape[1] != dim + 1 for block in cells):
        return
    corners = np.concatenate([block.corners for block in cells])
    facets = corners[:, list(combinations(range(dim + 1), dim))].reshape(-1, dim)
    classes = row_classes(np.sort(facets, axis=1))
    outline = facets[np.bincount(classes)[classes] == 1]
    for name, nodes in mesh.point_sets.items():
        yield Block(
            ("point", "line", "triangle")[dim - 1], outline[np.isin(outline, nodes).all(axis=1)], (name,)
        )


def read_foreign(path: Path) -> tuple[np.ndarray, list[Block]]:
    import meshio

    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), np.errstate(all="ignore"):
            mesh = getattr(meshio, READERS[path.suffix.lower()]).read(str(path))
    except OSError:
        raise
    except Exception as error:  # each reader has errors of its own
        raise InputError(
            f"the mesh file is damaged ({str(error) or type(error).__name__}); export it again"
        ) from None
    whole = []
    for part in mesh.cells:
        count = SHAPES[shape := _shape(part.type)][1]
        whole.append(Block(shape, part.data[:, :count].astype(np.int64), curved=part.data.shape[1] > count))
    dim = max((SHAPES[block.shape][0] for block in whole), default=0)
    blocks = [block for block in whole if SHAPES[block.shape][0] == dim]
    blocks += list(_of_node_sets(mesh, blocks, dim))
    for index, block in enumerate(whole):
        if SHAPES[block.shape][0] == dim - 1:
            blocks += _labelled(mesh, index, block)
    points = np.asarray(mesh.points, float).reshape(len(mesh.points), -1 if len(mesh.points) else 3)
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), blocks
