"""VTK's types of cell: their shapes, and where their nodes lie in the reference cell."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...errors import InputError

_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0, 1)]
CORNERS = {
    "point": np.empty((1, 0)),
    "line": np.array([[0.0], [1.0]]),
    "triangle": np.array(_TRIANGLE, float),
    "quadrilateral": np.array(_SQUARE, float),
    "tetrahedron": np.eye(4, 3, -1),
    "pyramid": np.array([*((x, y, 0) for x, y in _SQUARE), (0.5, 0.5, 1)]),
    "prism": np.array([(x, y, z) for z in (0, 1) for x, y in _TRIANGLE], float),
    "hexahedron": np.array([(x, y, z) for z in (0, 1) for x, y in _SQUARE], float),
}
# Each word lists the corners of one edge or face.
_EDGES = {
    "line": "01",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "01 12 20 03 13 23",
    "pyramid": "01 12 23 30 04 14 24 34",
    "prism": "01 12 20 34 45 53 03 14 25",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
}
# The edges, faces and inside of a Lagrange cell: a corner, and the corners towards which its nodes run.
_SPANS = {
    "line": "01",
    "quadrilateral": "01 12 32 03 013",
    "hexahedron": "01 12 32 03 45 56 76 47 04 15 26 37 034 125 014 327 013 457 0134",
}


class CellType(NamedTuple):
    shape: str
    middles: str = ""  # each word is a further node, at the mean of those corners


POLY_VERTEX = 2
LINE = 3
POLY_LINE = 4
STRIP = 6
POLYGON = 7
PIXEL = 8
QUAD = 9
VOXEL = 11
HEXAHEDRON = 12
LAGRANGE_HEXAHEDRON = 72
_FIXED = {
    LINE: CellType("line"),
    5: CellType("triangle"),
    QUAD: CellType("quadrilateral"),
    10: CellType("tetrahedron"),
    HEXAHEDRON: CellType("hexahedron"),
    13: CellType("prism"),
    14: CellType("pyramid"),
    21: CellType("line", _EDGES["line"]),
    22: CellType("triangle", _EDGES["triangle"]),
    23: CellType("quadrilateral", _EDGES["quadrilateral"]),
    24: CellType("tetrahedron", _EDGES["tetrahedron"]),
    25: CellType("hexahedron", _EDGES["hexahedron"]),
    26: CellType("prism", _EDGES["prism"]),
    27: CellType("pyramid", _EDGES["pyramid"]),
    28: CellType("quadrilateral", _EDGES["quadrilateral"] + " 0123"),
    29: CellType("hexahedron", _EDGES["hexahedron"] + " 0374 1265 0154 2376 0123 4567 01234567"),
    30: CellType("quadrilateral", "01 23"),
    31: CellType("prism", "01 12 20 34 45 53"),
    32: CellType("prism", _EDGES["prism"] + " 0143 1254 2035"),
    33: CellType("hexahedron", _EDGES["hexahedron"] + " 0374 1265 0154 2376"),
    34: CellType("triangle", _EDGES["triangle"] + " 012"),
    35: CellType("line", "001 011"),
    37: CellType("pyramid", _EDGES["pyramid"] + " 0123 014 124 234 304 01234"),
}
_LAGRANGE = {
    68: "line",
    69: "triangle",
    70: "quadrilateral",
    71: "tetrahedron",
    72: "hexahedron",
    73: "prism",
}
# The Lagrange cells of second order that have a node on each face and one inside, by their number of nodes.
_ENRICHED = {
    (69, 7): _FIXED[34],
    (71, 15): CellType("tetrahedron", _EDGES["tetrahedron"] + " 012 013 123 023 0123"),
    (73, 21): CellType("prism", _EDGES["prism"] + " 012 345 0143 1254 2035 012345"),
}
_SHAPES = {
    **dict.fromkeys((0, 1, POLY_VERTEX), "point"),
    **{
        POLY_LINE: "line",
        STRIP: "triangle",
        POLYGON: "triangle",
        PIXEL: "quadrilateral",
        VOXEL: "hexahedron",
    },
    **{number: kind.shape for number, kind in _FIXED.items()},
    **_LAGRANGE,
}
_REFUSED = {
    **{15: "pentagonal prism", 16: "hexagonal prism", 36: "quadratic polygon"},
    **{41: "convex point set", 42: "polyhedron"},
    **dict.fromkeys(range(75, 82), "Bézier cell"),
}


def refusal(kind: str) -> InputError:
    return InputError(
        f"it holds cells of the kind '{kind}'; apply Tetrahedralize in ParaView and save it again"
    )


def shape_of(number: int) -> str:
    """The shape of a type's cells. For strips, polygons and poly-lines it is that of their pieces."""
    if number not in _SHAPES:
        raise refusal(_REFUSED.get(number, f"VTK type {number}"))
    return _SHAPES[number]


def reference_nodes(number: int, size: int) -> np.ndarray:
    """The positions (node, axis) in the reference cell of a type that has `size` nodes."""
    if kind := _FIXED.get(number) or _ENRICHED.get((number, size)):
        corners = CORNERS[kind.shape]
        nodes = np.vstack([corners, *(group.mean(axis=0) for group in _groups(corners, kind.middles))])
        if len(nodes) != size:
            raise InputError(
                f"a cell of VTK type {number} has {size} nodes, not {len(nodes)}; export it again"
            )
        return nodes
    order = 1
    while len(nodes := _lagrange_nodes(_LAGRANGE[number], order)) < size:
        order += 1
    if len(nodes) != size:
        raise refusal("Lagrange cell of unequal degrees")
    return nodes


def _groups(corners: np.ndarray, words: str) -> list[np.ndarray]:
    return [corners[list(map(int, word))] for word in words.split()]


def _lagrange_nodes(shape: str, order: int) -> np.ndarray:
    corners = CORNERS[shape] * order
    if shape in ("triangle", "tetrahedron"):
        nodes = _in_simplex(corners, order)
    elif shape == "prism":
        inner = [(x, y) for y in range(1, order) for x in range(1, order - y)]
        nodes = [
            *corners,
            *_in_spans(corners, _EDGES[shape], order),
            *(np.array([x, y, z]) for z in (0, order) for x, y in inner),
            *_in_spans(corners, "013 124 205", order),
            *(np.array([x, y, z]) for z in range(1, order) for x, y in inner),
        ]
    else:
        nodes = [*corners, *_in_spans(corners, _SPANS[shape], order)]
    return np.array(nodes) / order


def _in_spans(corners: np.ndarray, spans: str, order: int) -> list[np.ndarray]:
    """The inner nodes of edges, rectangles and boxes. The first direction of each is counted first."""
    return [
        span[0] + steps[::-1] @ (span[1:] - span[0]) / order
        for span in _groups(corners, spans)
        for steps in product(range(1, order), repeat=len(span) - 1)
    ]


def _in_simplex(corners: np.ndarray, order: int) -> list[np.ndarray]:
    """The corners, edges, faces and inside. The last two are numbered like smaller simplices."""
    if order <= 0:
        return [corners[0]] if order == 0 else []
    solid = len(corners) == 4
    nodes = [*corners, *_in_spans(corners, _EDGES["tetrahedron" if solid else "triangle"], order)]
    for part in _groups(corners, "013 231 032 021 0123" if solid else "012"):
        nodes += _in_simplex(part + (part.sum(axis=0) - len(part) * part) / order, order - len(part))
    return nodes
