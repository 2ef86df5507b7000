"""From the elements that a file lists to a checked mesh of straight simplices."""

import logging
import math
from typing import NamedTuple

import numpy as np

from ...case.keys.mesh import SIDES
from ...errors import InputError
from .mesh import Mesh, simplex_volumes
from .parts import near, overlapping

log = logging.getLogger("ieq_ngs")

# The dimension and the number of corners of each shape that can be used.
SHAPES = {
    "point": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quadrilateral": (2, 4),
    "tetrahedron": (3, 4),
    "prism": (3, 6),
}
UNNAMED = "boundary"
# The facets of a cell, each facing outward.
_FACETS = {1: [[0], [1]], 2: [[0, 1], [1, 2], [2, 0]], 3: [[0, 1, 2], [0, 2, 3], [0, 3, 1], [1, 3, 2]]}


class Block(NamedTuple):
    """Elements of one shape with the same names. A row of `corners` holds point numbers from 0."""

    shape: str
    corners: np.ndarray
    names: tuple[str, ...] = ()
    curved: bool = False


def unusable(shape: str) -> InputError:
    return InputError(f"it holds elements of the kind '{shape}'; mesh it with triangles or tetrahedra only")


def _no_domain() -> InputError:
    return InputError(
        "it holds no triangles or tetrahedra, and no segments along the x axis; mesh the domain itself "
        "(once there is a physical group, Gmsh saves only what is in one)"
    )


def _without_seams(points: np.ndarray, blocks: list[Block]) -> list[Block]:
    """Cohesive elements are prisms of no thickness between the faces of two grains. They hold no volume."""
    for block in (block for block in blocks if block.shape == "prism"):
        gaps = abs(points[block.corners[:, :3]].sum(axis=1) - points[block.corners[:, 3:]].sum(axis=1))
        if gaps.max() > 1e-9 * np.ptp(points, axis=0).max():
            raise unusable("prism")
    return [block for block in blocks if block.shape != "prism"]


def assemble(points: np.ndarray, blocks: list[Block], one_body: bool = False) -> Mesh:
    """The elements of the highest dimension are the cells, and the named ones just below the boundaries.

    A mesh that is known to be of `one_body` is not searched for overlaps.
    """
    blocks = [block for block in blocks if len(block.corners)]
    if any(block.corners.min() < 0 or block.corners.max() >= len(points) for block in blocks):
        raise InputError("an element uses a node that is not in the file; export the mesh again")
    if not np.isfinite(points).all():
        raise InputError("a node has a coordinate that is not a finite number; export the mesh again")
    blocks = _without_seams(points, blocks)
    if not (dim := max((SHAPES[block.shape][0] for block in blocks), default=0)):
        raise _no_domain()
    if any(block.curved for block in blocks):
        log.warning(
            "The mesh has second- or higher-order elements; their corners are joined by straight edges."
        )

    cells = np.concatenate([_simplices(points, block) for block in blocks if SHAPES[block.shape][0] == dim])
    used = np.flatnonzero(np.bincount(cells.ravel()))
    space = points
    extents = np.ptp(points[used], axis=0)
    if extents[dim:].max(initial=0) <= 1e-9 * extents.max():
        points = points[:, :dim]
    elif dim == 1:
        raise _no_domain()
    cells = _oriented(points, cells)
    sides = [block for block in blocks if SHAPES[block.shape][0] == dim - 1]
    named = [(name, _simplices(space, block)) for block in sides for name in block.names]
    boundaries = _boundaries(points, cells, named, one_body)
    _warn_of_loose_faces(points, used, sides)

    renumber = np.zeros(len(points), np.int32)
    renumber[used] = np.arange(len(used))
    points = points[used]
    if twins := len(points) - row_classes(points).max() - 1:
        log.warning(f"{twins} nodes of the mesh lie on other nodes; nothing flows between the parts there.")
    return Mesh(points, renumber[cells], {name: renumber[facets] for name, facets in boundaries.items()})


def _warn_of_loose_faces(points: np.ndarray, used: np.ndarray, sides: list[Block]) -> None:
    """A shell beside a solid is a part of the model, unlike a stray line. A named one has had its warning."""
    unused = np.ones(len(points), bool)
    unused[used] = False
    for block in sides:
        if (
            SHAPES[block.shape][0] == 2
            and not block.names
            and (loose := unused[block.corners].any(axis=1)).any()
        ):
            log.warning(
                f"Faces {near(points, block.corners[loose][0])} belong to no solid, and are left out."
            )
            return


def row_classes(rows: np.ndarray) -> np.ndarray:
    """Number the distinct rows from 0; several times quicker than `np.unique(axis=0)`."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    classes = np.zeros(len(rows), np.int64)
    classes[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return classes


def _simplices(points: np.ndarray, block: Block) -> np.ndarray:
    if block.shape != "quadrilateral":
        return block.corners
    # Cut along the diagonal that leaves the larger small half: the inner one if the shape is not convex.
    cuts = block.corners[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
    first, second, third = np.moveaxis(points[cuts], 3, 0)
    normals = np.cross(second - first, third - first)
    products = (normals[:, :, 0] * normals[:, :, 1]).sum(axis=2)
    halves = cuts[np.arange(len(cuts)), products.argmax(axis=1)].reshape(-1, 3)
    return halves[~collapsed(halves)]  # a quadrilateral that repeats a node is a triangle


def collapsed(triangles: np.ndarray) -> np.ndarray:
    """Marks the triangles that repeat a node. Each is only an edge, and its neighbours meet without it."""
    return (triangles == np.roll(triangles, 1, axis=1)).any(axis=1)


def _oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A surface keeps the orientation that it has."""
    dim = cells.shape[1] - 1
    corners = points[cells]
    flat = (
        simplex_volumes(corners) * math.factorial(dim) <= 1e-12 * np.ptp(corners, axis=1).max(axis=1) ** dim
    )
    if flat.any():
        size = ("length", "area", "volume")[dim - 1]
        raise InputError(f"a degenerate element {near(points, cells[flat][0])} has no {size}; mesh it again")
    if dim == points.shape[1]:
        determinants = np.linalg.det(corners[:, 1:] - corners[:, :1])
        wrong = (determinants > 0) if dim == 3 else (determinants < 0)
        cells[wrong, -2:] = cells[wrong, :-3:-1]
    return cells


def _check_overlaps(points: np.ndarray, cells: np.ndarray, facets: np.ndarray, classes: np.ndarray) -> None:
    """`classes` numbers the distinct facets."""
    dim = facets.shape[1]
    if dim < points.shape[1]:  # any number of sheets may meet along an edge
        kinds = row_classes(np.sort(cells, axis=1))
        facets = cells
    else:  # a facet has at most one cell on each of its two sides
        turns = sum(facets[:, i] > facets[:, j] for j in range(dim) for i in range(j))
        kinds = 2 * classes + (turns if dim > 1 else np.arange(len(facets))) % 2
    if (crowded := np.bincount(kinds)[kinds] > 1).any():
        raise InputError(
            f"elements {near(points, facets[crowded][0])} are duplicated or overlap; mesh it again"
        )
    outer = np.unique(np.flatnonzero(np.bincount(classes)[classes] == 1) // (dim + 1))
    if dim == points.shape[1] and (cell := overlapping(points, cells, outer)) is not None:
        raise InputError(
            f"parts of the mesh overlap {near(points, cells[cell])}, so that region would count twice; "
            "join them into one body (in Gmsh, with BooleanFragments) and mesh it again"
        )


def _boundaries(
    points: np.ndarray, cells: np.ndarray, named: list[tuple[str, np.ndarray]], one_body: bool
) -> dict[str, np.ndarray]:
    """Find the named facets among those of the cells, and give the rest of the outline a name."""
    dim = cells.shape[1] - 1
    facets = cells[:, _FACETS[dim]].reshape(-1, dim)
    parts = [facets, *(rows for _, rows in named)]
    classes = row_classes(np.sort(np.concatenate(parts), axis=1))
    own, *wanted = np.split(classes, np.cumsum([len(part) for part in parts[:-1]]))

    if not one_body:
        _check_overlaps(points, cells, facets, own)
    unnamed = np.bincount(own)[own] == 1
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
    if dim == 1:
        x = points[facets[:, 0], 0]
        for name, end in zip(SIDES[1][0], (x.argmin(), x.argmax()), strict=True):
            if name not in groups:
                groups[name] = [np.array([end])]
                unnamed[end] = False
    if unnamed.any():
        groups.setdefault(UNNAMED, []).append(np.flatnonzero(unnamed))
    return {name: facets[np.unique(np.concatenate(found))] for name, found in groups.items()}
