"""Medit's .mesh and .meshb formats.

meshio is not used: it skips elements of higher order in a binary file, and fails on many keywords in text.
"""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ....errors import InputError
from ....storage.text import decoded
from ..assemble import SHAPES, Block, unusable
from .tags import named_by_tags


class _Keyword(NamedTuple):
    code: int  # stands for the keyword in a binary file
    shape: str
    nodes: int


_ELEMENTS = {
    "edges": _Keyword(5, "line", 2),
    "edgesp2": _Keyword(25, "line", 3),
    "edgesp3": _Keyword(92, "line", 4),
    "edgesp4": _Keyword(93, "line", 5),
    "triangles": _Keyword(6, "triangle", 3),
    "trianglesp2": _Keyword(24, "triangle", 6),
    "trianglesp3": _Keyword(90, "triangle", 10),
    "trianglesp4": _Keyword(91, "triangle", 15),
    "quadrilaterals": _Keyword(7, "quadrilateral", 4),
    "quadrilateralsq2": _Keyword(27, "quadrilateral", 9),
    "quadrilateralsq3": _Keyword(88, "quadrilateral", 16),
    "quadrilateralsq4": _Keyword(89, "quadrilateral", 25),
    "tetrahedra": _Keyword(8, "tetrahedron", 4),
    "tetrahedrap2": _Keyword(30, "tetrahedron", 10),
    "tetrahedrap3": _Keyword(96, "tetrahedron", 20),
    "tetrahedrap4": _Keyword(97, "tetrahedron", 35),
    "prisms": _Keyword(9, "prism", 6),
}
# For each shape that cannot be used: how its keywords begin, and their codes.
_REFUSED = {
    "hexahedron": ("hexa", (10, 33, 98, 99)),
    "pyramid": ("pyramids", (49, 87, 100, 101)),
    "prism": ("prismsp", (86, 102, 103)),
    "polyhedron": ("polyhedra", (46,)),
    "polygon": ("polygons", (47,)),
}
# The codes of the other keywords that matter.
_DIMENSION = 3
_VERTICES = 4
_END = 54

# Elements of one keyword. A row has the numbers of the nodes, from 1, and then the element's tag.
Table = tuple[_Keyword, np.ndarray]


def read_medit(path: Path) -> tuple[np.ndarray, list[Block]]:
    data = path.read_bytes()
    binary = data[:4] in (b"\1\0\0\0", b"\0\0\0\1")
    points, tables = _read_binary(data) if binary else _read_text(decoded(data))
    tagged: list[tuple[Block, np.ndarray | None]] = []
    for keyword, rows in tables:
        count = SHAPES[keyword.shape][1]
        corners = rows[:, :count].astype(np.int64) - 1
        tagged.append((Block(keyword.shape, corners, curved=rows.shape[1] > count + 1), rows[:, -1]))
    return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1]))), named_by_tags(tagged)


def _read_text(text: str) -> tuple[np.ndarray, list[Table]]:
    if text.startswith("MFEM"):
        raise InputError("it is a mesh of MFEM's, not of Medit's; save it as VTK")
    parts = re.split(r"(?<!\S)(?!nan|inf\b)([a-z]\S*)", re.sub(r'#[^\r\n]*|"[^"]*"', " ", text.lower()))
    sections = list(zip(parts[1::2], parts[2::2], strict=True))
    header = dict(sections)
    if not {"meshversionformatted", "dimension", "vertices"} <= header.keys():
        raise InputError(
            "it lacks MeshVersionFormatted, Dimension or Vertices; give a mesh in Medit's format"
        )
    precision = np.float32 if int(header["meshversionformatted"]) < 2 else np.float64
    points = _table(header["vertices"], "Vertices", int(header["dimension"]) + 1)[:, :-1].astype(precision)
    tables = []
    for name, body in sections:
        if keyword := _ELEMENTS.get(name):
            tables.append((keyword, _table(body, name.title(), keyword.nodes + 1).astype(np.int64)))
        for shape, (stem, _) in _REFUSED.items():
            if name.startswith(stem) and int(body.split(maxsplit=1)[0]):
                raise unusable(shape)
    return points, tables


def _table(body: str, name: str, width: int) -> np.ndarray:
    numbers = np.array(body.replace("d", "e").split(), float)
    count = int(numbers[0])
    if name == "Quadrilaterals" and count and len(numbers) - 1 in (9 * count, 10 * count):
        width = len(numbers[1:]) // count  # Gmsh lists those of second order under this keyword too
    if len(numbers) != 1 + width * count:
        raise ValueError(f"it does not hold as many {name} as it says")
    return numbers[1:].reshape(-1, width)


def _read_binary(data: bytes) -> tuple[np.ndarray, list[Table]]:
    order: Literal["<", ">"] = "<" if data[0] else ">"
    at = 4

    def take(kind: str | np.dtype, count: int = 1) -> np.ndarray:
        nonlocal at
        values = np.frombuffer(data, np.dtype(kind).newbyteorder(order), count, at)
        at += values.nbytes
        return values

    version = take("i4").item()
    real = "f4" if version == 1 else "f8"
    position = "i4" if version < 3 else "i8"
    integer = "i4" if version < 4 else "i8"
    keywords = {keyword.code: keyword for keyword in _ELEMENTS.values()}
    refused = {code: shape for shape, (_, codes) in _REFUSED.items() for code in codes}
    points = np.empty((0, 3))
    tables = []
    while at < len(data) and (code := take("i4").item()) != _END:
        following = take(position).item()
        if code == _DIMENSION:
            points = np.empty((0, take("i4").item()))
        elif code == _VERTICES:
            vertex = np.dtype([("x", real, points.shape[1]), ("tag", integer)])
            points = take(vertex, take(integer).item())["x"]
        elif keyword := keywords.get(code):
            width = keyword.nodes + 1
            tables.append((keyword, take(integer, take(integer).item() * width).reshape(-1, width)))
        elif code in refused and take(integer).item():
            raise unusable(refused[code])
        elif at <= following <= len(data):
            at = following
        elif following == 0:  # the last keyword points nowhere
            break
        else:
            raise ValueError("a keyword points outside the file")
    return points, tables
