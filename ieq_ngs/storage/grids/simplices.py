"""Cuts VTK's cells into linear simplices through all their nodes."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .cell_types import (
    CORNERS,
    HEXAHEDRON,
    LAGRANGE_HEXAHEDRON,
    PIXEL,
    POLY_LINE,
    POLYGON,
    QUAD,
    STRIP,
    VOXEL,
    reference_nodes,
    shape_of,
)

# The corners of a square lie on one circle, which leaves Delaunay's choice open. This shear settles it.
_SHEAR = np.array([[1, -0.11, -0.07], [0, 1, -0.05], [0, 0, 1]])
_FLAT = 1e-9  # far below the determinant of any true piece of a reference cell


def in_standard_order(number: int, rows: np.ndarray) -> tuple[int, np.ndarray]:
    """Pixels and voxels are quadrilaterals and hexahedra whose corners are numbered otherwise."""
    if number == PIXEL and rows.shape[1] == 4:
        return QUAD, rows[:, [0, 1, 3, 2]]
    if number == VOXEL and rows.shape[1] == 8:
        return HEXAHEDRON, rows[:, [0, 1, 3, 2, 4, 5, 7, 6]]
    return number, rows


def cut(points: np.ndarray, number: int, rows: np.ndarray) -> np.ndarray:
    """The simplices (cell, piece, corner) of cells of this type, which have a row of nodes each."""
    number, rows = in_standard_order(number, rows)
    corners = CORNERS[shape_of(number)].shape[1] + 1
    if rows.shape[1] < corners:
        return np.empty((len(rows), 0, corners), int)
    if corners == 1 or number in (POLY_LINE, STRIP):
        return sliding_window_view(rows, corners, axis=1)
    if number == POLYGON or (shape_of(number), rows.shape[1]) == ("quadrilateral", 4):
        return _clip_ears(points, rows)
    if number == LAGRANGE_HEXAHEDRON:
        rows = _with_edges_of_vtk_9(points, rows)
    return rows[:, _pattern(number, rows.shape[1])]


@cache
def _pattern(number: int, size: int) -> np.ndarray:
    """The pieces (piece, corner) of the reference cell."""
    nodes = reference_nodes(number, size)
    dim = nodes.shape[1]
    if size == dim + 1:
        return np.arange(size)[None]
    if dim == 1:
        return sliding_window_view(np.argsort(nodes[:, 0]), 2)
    from scipy.spatial import Delaunay

    pieces = Delaunay(nodes @ _SHEAR[:dim, :dim]).simplices
    return pieces[abs(np.linalg.det(nodes[pieces[:, 1:]] - nodes[pieces[:, :1]])) > _FLAT]


def _with_edges_of_vtk_9(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """VTK 9 swapped the last two edges of a Lagrange hexahedron. Their places tell which order a file has."""
    inner = round(rows.shape[1] ** (1 / 3)) - 2
    edges = np.arange(8 + 10 * inner, 8 + 12 * inner)
    if not len(edges) or edges[-1] >= rows.shape[1]:
        return rows
    apart = points[rows[:, edges[0]]] - points[rows[:, edges[inner]]]
    swapped = (apart * (points[rows[:, 2]] - points[rows[:, 3]])).sum(axis=1) < 0
    rows = rows.copy()
    rows[np.ix_(swapped, edges)] = rows[np.ix_(swapped, np.roll(edges, inner))]
    return rows


def _clip_ears(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Polygons need not be convex. Each round cuts off the largest corner that holds no other corner."""
    cells = np.arange(len(rows))
    pieces = []
    while (size := rows.shape[1]) > 3:
        here = points[rows].astype(float) - points[rows[:, :1]]
        before = np.roll(here, 1, axis=1)
        after = np.roll(here, -1, axis=1)
        normal = np.cross(here, after).sum(axis=1, keepdims=True)
        sides = [
            (start, np.cross(normal, end - start))
            for start, end in ((before, here), (here, after), (after, before))
        ]
        areas = (sides[0][1] * (after - before)).sum(axis=2)
        for shift in range(2, size - 1):
            other = np.roll(here, shift, axis=1)
            held = np.all([((other - start) * inward).sum(axis=2) >= 0 for start, inward in sides], axis=0)
            areas[held] = np.minimum(areas[held], 0)
        ear = areas.argmax(axis=1)[:, None]
        pieces.append(rows[cells[:, None], (ear + np.arange(-1, 2)) % size])
        rows = rows[cells[:, None], (ear + np.arange(1, size)) % size]
    return np.stack([*pieces, rows], axis=1)
