"""Netgen's .vol text format.

Netgen's own reader can crash on a damaged file, and its writer rounds to 16 decimal places.
"""

import io
import re
from collections.abc import Iterator

import numpy as np

from ..assemble import Block, unusable
from ..mesh import Mesh

_VOLUMES = {
    5: "pyramid",
    13: "pyramid",
    6: "prism",
    12: "prism",
    15: "prism",
    8: "hexahedron",
    20: "hexahedron",
}
_SURFACES = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral"}


def stamp(mesh: Mesh) -> bytes:
    """The first line of a saved mesh. While it fits the rest, the mesh needs no second check."""
    return f"# ieq-ngs mesh, format 1, fingerprint {mesh.fingerprint()}\n".encode()


def write_vol(mesh: Mesh) -> Iterator[bytes]:
    """The file, piece by piece."""
    names = list(mesh.boundaries)
    numbered = [np.insert(facets + 1, 0, i, axis=1) for i, facets in enumerate(mesh.boundaries.values(), 1)]
    facets = np.concatenate([np.empty((0, mesh.dim + 1), np.int32), *numbered])
    yield stamp(mesh) + b"mesh3d\ndimension\n%d\ngeomtype\n0\n" % mesh.axes
    if mesh.dim == 1:
        yield from _section(b"edgesegmentsgi2", b"1 0 %d %d -1 -1 0 0 1 0 1 0", mesh.cells + 1)
        yield from _section(b"points", b"%r 0 0", mesh.points)
        yield from _section(b"pointelements", b"%d %d", facets[:, ::-1])
    elif mesh.dim == 2:
        yield from _section(b"surfaceelements", b"1 1 0 0 3 %d %d %d", mesh.cells + 1)
        yield from _section(b"edgesegmentsgi2", b"%d 0 %d %d -1 -1 0 0 %d 0 %d 0", facets[:, [0, 1, 2, 0, 0]])
        yield from _section(b"points", b"%r %r %r" if mesh.surface else b"%r %r 0", mesh.points)
    else:
        yield from _section(b"surfaceelements", b"%d %d 1 0 3 %d %d %d", facets[:, [0, 0, 1, 2, 3]])
        yield from _section(b"volumeelements", b"1 4 %d %d %d %d", mesh.cells + 1)
        yield from _section(b"points", b"%r %r %r", mesh.points)
    yield b"\nmaterials\n1\n1 domain\n\n%b\n%d\n" % (b"cd2names" if mesh.surface else b"bcnames", len(names))
    yield "".join(f"{i}\t{name}\n" for i, name in enumerate(names, 1)).encode() + b"\nendmesh\n"


def _section(keyword: bytes, row: bytes, table: np.ndarray) -> Iterator[bytes]:
    yield b"\n%b\n%d\n" % (keyword, len(table))
    for part in np.array_split(table, len(table) // 50_000 + 1):
        yield (row + b"\n") * len(part) % tuple(part.ravel().tolist())


def read_vol(data: bytes) -> tuple[np.ndarray, list[Block]]:
    end = data.find(b"\nendmesh")
    _, *pieces = re.split(rb"\n([a-z]\w*)[ \t\r]*(?=\n)", data if end < 0 else data[: end + 1])
    sections = {key.decode(): body for key, body in zip(pieces[::2], pieces[1::2], strict=True)}
    if "points" not in sections or (end < 0 and data.startswith((b"# Generated", b"# ieq-ngs"))):
        raise ValueError("it has no complete list of points and elements")
    names, edge_names = (
        {int(row[0]): row[-1].strip() for row in _words(sections.get(key, b"0\n"))}
        for key in ("bcnames", "cd2names")
    )
    if sections.get("dimension", b"").split()[:1] != [b"3"]:
        edge_names = names

    blocks = []
    for key, body in sections.items():
        if key == "volumeelements":
            blocks += _volumes(body)
        elif key.startswith("surfaceelements"):
            blocks += _surfaces(body, names)
        elif key == "edgesegmentsgi3":  # these count their boundaries from 0, in the last column
            table = _table(body, [0, 1, -1])
            blocks += _by_name("line", table[:, :2], table[:, 2] + 1, edge_names)
        elif key.startswith("edgesegments"):
            table = _table(body, [0, 2, 3])
            blocks += _by_name("line", table[:, 1:], table[:, 0], edge_names)
        elif key == "pointelements":
            table = _table(body, [0, 1])
            blocks += _by_name("point", table[:, :1], table[:, 1], names)
    return _table(sections["points"], [0, 1, 2], np.float64), blocks


def _words(body: bytes) -> list[list[str]]:
    lines = body.decode(errors="replace").strip().split("\n")[1:]
    return [line.split(maxsplit=1) for line in lines if line.strip() and not line.startswith("#")]


def _table(body: bytes, columns: list[int], kind: type = np.int32) -> np.ndarray:
    """Some columns of a section, which opens with its number of rows."""
    count, rows = body.lstrip().split(b"\n", 1) if b"\n" in body.lstrip() else (body, b"")
    table: np.ndarray = np.empty((0, len(columns)), kind)
    if re.search(rb"(?m)^[ \t]*[^#\s]", rows):
        table = np.loadtxt(io.BytesIO(rows), kind, usecols=columns, ndmin=2)
    if len(table) != int(count):
        raise ValueError("a section does not have as many rows as it says")
    return table


def _volumes(body: bytes) -> list[Block]:
    table = _table(body, [1, 2, 3, 4, 5])
    sizes = table[:, 0]
    if len(others := sizes[(sizes != 4) & (sizes != 10)]):
        raise unusable(_VOLUMES.get(others[0], f"{others[0]}-node solid"))
    return [Block("tetrahedron", table[:, 1:] - 1, curved=bool((sizes == 10).any()))]


def _surfaces(body: bytes, names: dict[int, str]) -> Iterator[Block]:
    table = _table(body, [1, 4, 5, 6, 7])
    for size in np.unique(table[:, 1]).tolist():
        if size not in _SURFACES:
            raise unusable(f"{size}-node surface")
        chosen = table[:, 1] == size
        corners = table[chosen, 2:]
        if _SURFACES[size] == "quadrilateral":  # only their rows have a fourth corner
            lines = np.array(re.findall(rb"(?m)^[ \t]*[^#\s].*", body)[1:])[chosen]
            corners = np.loadtxt(lines.tolist(), np.int32, usecols=(5, 6, 7, 8), ndmin=2)
        yield from _by_name(_SURFACES[size], corners, table[chosen, 0], names, size > 4)


def _by_name(
    shape: str, corners: np.ndarray, numbers: np.ndarray, names: dict[int, str], curved: bool = False
) -> Iterator[Block]:
    for number in np.unique(numbers).tolist():
        yield Block(shape, corners[numbers == number] - 1, (names.get(number, str(number)),), curved)
