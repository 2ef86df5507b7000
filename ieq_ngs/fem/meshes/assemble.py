"""From the elements that a file lists to a checked mesh of straight simplices."""

import logging
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .mesh import Mesh
from .parts import near, overlapping

log = logging.getLogger("ieq_ngs")

# The dimension and the number of corners of each shape that can be used.
SHAPES = {"point": (0, 1), "line": (1, 2), "triangle": (2, 3), "quadrilateral": (2, 4), "tetrahedron": (3, 4)}
UNNAMED = "boundary"
# The facets of a cell, each facing outward.
_FACETS = {2: [[0, 1], [1, 2], [2, 0]], 3: [[0, 1, 2], [0, 2, 3], [0, 3, 1], [1, 3, 2]]}


class Block(NamedTuple):
    """Elements of one shape with the same names. A row of `corners` holds point numbers from 0."""

    shape: str
    corners: np.ndarray
    names: tuple[str, ...] = ()
    curved: bool = False


def unusable(shape: str) -> InputError:
    return InputError(f"it holds elements of the kind '{shape}'; mesh it with triangles or tetrahedra only")


def assemble(points: np.ndarray, blocks: list[Block]) -> Mesh:
    """The elements of the highest dimension are the cells, and the named ones just below the boundaries."""
    blocks = [block for block in blocks if len(block.corners)]
    dim = max((SHAPES[block.shape][0] for block in blocks), default=0)
    if dim < 2:
        raise InputError(
            "it holds no triangles or tetrahedra; mesh the domain itself "
            "(once there is a physical group, Gmsh saves only what is in one)"
        )
    if any(block.corners.min() < 0 or block.corners.max() >= len(points) for block in blocks):
        raise InputError("an element uses a node that is not in the file; export the mesh again")
    if not np.isfinite(points).all():
        raise InputError("a node has a coordinate that is not a finite number; export the mesh again")
    if any(block.curved for block in blocks):
        log.warning(
            "The mesh has second- or higher-order elements; their corners are joined by straight edges."
        )

    cells = np.concatenate([_simplices(points, block) for block in blocks if SHAPES[block.shape][0] == dim])
    used = np.flatnonzero(np.bincount(cells.ravel()))
    if dim == 2 and np.ptp(points[used, 2]) > 1e-9 * np.ptp(points[used], axis=0).max():
        raise InputError(
            "it is a surface that does not lie in a plane z = constant; move it into the x-y plane, "
            "or mesh the solid (in Gmsh, give the volume a physical group too)"
        )
    points = points[:, :dim]
    cells = _oriented(points, cells)
    sides = [block for block in blocks if SHAPES[block.shape][0] == dim - 1]
    boundaries = _boundaries(
        points, cells, [(name, _simplices(points, b)) for b in sides for name in b.names]
    )

    renumber = np.zeros(len(points), np.int32)
    renumber[used] = np.arange(len(used))
    points = points[used]
    if twins := len(points) - row_classes(points).max() - 1:
        log.warning(f"{twins} nodes of the mesh lie on other nodes; nothing flows between the parts there.")
    return Mesh(points, renumber[cells], {name: renumber[facets] for name, facets in boundaries.items()})


def row_classes(rows: np.ndarray) -> np.ndarray:
    """Number the distinct rows from 0; several times quicker than `np.unique(axis=0)`."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    classes = np.zeros(len(rows), np.int64)
    classes[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return classes


def _determinants(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])


def _simplices(points: np.ndarray, block: Block) -> np.ndarray:
    if block.shape != "quadrilateral":
        return block.corners
    # Cut along the diagonal that leaves the larger small half: the inner one if the shape is not convex.
    cuts = block.corners[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
    areas = _determinants(points[:, :2], cuts.reshape(-1, 3)).reshape(-1, 2, 2)
    return cuts[np.arange(len(cuts)), areas.prod(axis=2).argmax(axis=1)].reshape(-1, 3)


def _oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    dim = points.shape[1]
    determinants = _determinants(points, cells)
    flat = np.abs(determinants) <= 1e-12 * np.ptp(points[cells], axis=1).max(axis=1) ** dim
    if flat.any():
        size = "area" if dim == 2 else "volume"
        raise InputError(f"a degenerate element {near(points, cells[flat][0])} has no {size}; mesh it again")
    wrong = (determinants < 0) if dim == 2 else (determinants > 0)
    cells[wrong, -2:] = cells[wrong, :-3:-1]
    return cells


def _boundaries(
    points: np.ndarray, cells: np.ndarray, named: list[tuple[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """Find the named facets among those of the cells, and give the rest of the outline a name."""
    dim = points.shape[1]
    facets = cells[:, _FACETS[dim]].reshape(-1, dim)
    parts = [facets, *(rows for _, rows in named)]
    classes = row_classes(np.sort(np.concatenate(parts), axis=1))
    own, *wanted = np.split(classes, np.cumsum([len(part) for part in parts[:-1]]))

    # In a sound mesh a facet has at most one cell on each of its two sides.
    side = sum(facets[:, i] > facets[:, j] for j in range(dim) for i in range(j)) % 2
    crowded = np.bincount(2 * own + side)[2 * own + side] > 1
    if crowded.any():
        raise InputError(
            f"elements {near(points, facets[crowded][0])} are duplicated or overlap; mesh it again"
        )

    unnamed = np.bincount(own)[own] == 1
    if (cell := overlapping(points, cells, np.unique(np.flatnonzero(unnamed) // (dim + 1)))) is not None:
        raise InputError(
            f"parts of the mesh overlap {near(points, cells[cell])}, so that region would count twice; "
            "join them into one body (in Gmsh, with BooleanFragments) and mesh it again"
        )

    place = np.full(classes.max() + 1, -1)
    place[own] = np.arange(len(own))
    groups: dict[str, list[np.ndarray]] = {}
    for (name, _), members in zip(named, wanted, strict=True):
        found = place[members][place[members] >= 0]
        if len(found) < len(members):
            log.warning(f"Part of the boundary '{name}' is no side of any element, and is left out.")
        if len(found):
            groups.setdefault(name, []).append(found)
            unnamed[found] = False
    if unnamed.any():
        groups.setdefault(UNNAMED, []).append(np.flatnonzero(unnamed))
    return {name: facets[np.unique(np.concatenate(found))] for name, found in groups.items()}
