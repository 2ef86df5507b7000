"""VTK's legacy format, text and binary, up to version 5.1."""

import re
from urllib.parse import unquote

import numpy as np

from ...errors import InputError
from ..text import decoded
from .grid import POLYDATA_TYPES, Cells, Grid, in_rows, lattice_cells, lattice_points

_DATASETS = ("UNSTRUCTURED_GRID", "POLYDATA", "STRUCTURED_POINTS", "RECTILINEAR_GRID", "STRUCTURED_GRID")
_POLYDATA = dict(zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), POLYDATA_TYPES, strict=True))
_DTYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{f"vtktype{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
    **{"float": "f4", "double": "f8", "vtktypefloat32": "f4", "vtktypefloat64": "f8"},
}
# The attributes whose line is `KEYWORD name type`, with their numbers of components.
_COMPONENTS = {
    **{"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6},
    **{"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1},
}
_WORD = re.compile(rb"\s*(\S*)")
_LINE = re.compile(rb"([^\n]*)\n?")


class _Stream:
    """The words and arrays of a file, taken in turn."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0
        self.line()  # the version, which the keywords reveal too
        self.line()  # the title
        self.binary = self.word().upper() == "BINARY"

    def _take(self, pattern: re.Pattern[bytes]) -> str:
        match = pattern.match(self._data, self._at)
        assert match  # both patterns match an empty string
        self._at = match.end()
        return decoded(match[1]).strip()

    def word(self) -> str:
        return self._take(_WORD)

    def line(self) -> str:
        return self._take(_LINE)

    def skip(self, keyword: str) -> bool:
        """Passes the next word if it is this keyword, and tells whether it was."""
        start = self._at
        if not (found := self.word().upper() == keyword):
            self._at = start
        return found

    def array(self, kind: str, count: int, components: int = 1) -> np.ndarray:
        """Reads the values that the last word or line announced. Strings come back as NaN."""
        size = count * components
        if self.binary or "string" in kind:
            self._at -= self._data[self._at - 1] == ord("\n")
            self.line()
        values = self._strings(size) if "string" in kind else self._numbers(kind.lower(), size)
        if self.skip("METADATA"):
            self._skip_metadata(components)
        return in_rows(values, components)

    def _bytes(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise ValueError("an array is cut short")
        self._at += size
        return self._data[self._at - size : self._at]

    def _numbers(self, kind: str, size: int) -> np.ndarray:
        if kind == "bit" and self.binary:
            return np.unpackbits(np.frombuffer(self._bytes((size + 7) // 8), np.uint8), count=size)
        if kind not in (*_DTYPES, "bit"):
            raise InputError(f"it holds an array of the type '{kind}'; save it from ParaView as .vtu")
        dtype = np.dtype(_DTYPES.get(kind, "u1"))
        if self.binary:
            return np.frombuffer(self._bytes(size * dtype.itemsize), dtype.newbyteorder(">")).astype(dtype)
        words = self._data[self._at :].split(maxsplit=size)
        if len(words) < size:
            raise ValueError("an array is cut short")
        self._at = len(self._data) - sum(map(len, words[size:]))
        with np.errstate(invalid="ignore", over="ignore"):
            return np.array(words[:size], float).astype(dtype)

    def _strings(self, count: int) -> np.ndarray:
        for _ in range(count):
            if self.binary:  # the two highest bits tell how many bytes the string's length takes
                width = (8, 4, 2, 1)[self._data[self._at] >> 6]
                self._bytes(int.from_bytes(self._bytes(width)) % 2 ** (8 * width - 2))
            else:
                self.line()
        return np.full(count, np.nan)

    def _skip_metadata(self, components: int) -> None:
        """An empty line ends the block, unless it stands for a component without a name."""
        self.line()
        while line := self.line():
            for _ in range(components if line.upper() == "COMPONENT_NAMES" else 0):
                self.line()


def read_legacy(data: bytes) -> Grid:
    stream = _Stream(data if b"\n" in data else data.replace(b"\r", b"\n"))
    stream.skip("DATASET")
    if not (dataset := stream.word().upper()):
        raise KeyError("DATASET")
    if dataset not in _DATASETS:
        raise InputError(f"it is a {dataset}, not one grid; apply Merge Blocks in ParaView and save a .vtu")
    geometry: dict[str, np.ndarray] = {}
    lists: dict[str, Cells] = {}
    attributes: dict[str, dict[str, np.ndarray]] = {"POINT_DATA": {}, "CELL_DATA": {}}
    arrays: dict[str, np.ndarray] = {}  # until one of those two begins, they describe the whole dataset
    count = 0
    while keyword := stream.word().upper():
        if keyword in ("POINTS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"):
            length = int(stream.word())
            geometry[keyword] = stream.array(stream.word(), length, 3 if keyword == "POINTS" else 1)
        elif keyword in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            geometry[keyword] = np.array([stream.word() for _ in range(3)], float)
        elif keyword == "CELL_TYPES":
            geometry[keyword] = stream.array("int", int(stream.word()))
        elif keyword in ("CELLS", *_POLYDATA):
            lists[keyword] = _cells(stream, _POLYDATA.get(keyword, 0))
        elif keyword in attributes:
            arrays = attributes[keyword]
            count = int(stream.word())
        elif keyword == "FIELD":
            arrays.update(_field(stream))
        elif keyword.startswith("#"):
            stream.line()
        else:
            arrays.update(_attribute(stream, keyword, count))
    if dataset == "POLYDATA":
        cells = Cells.chained([lists[name] for name in _POLYDATA if name in lists])
    elif dataset == "UNSTRUCTURED_GRID":
        cells = lists["CELLS"]._replace(types=geometry["CELL_TYPES"]) if lists else Cells.chained([])
    else:
        cells = lattice_cells(geometry["DIMENSIONS"].astype(int).tolist())
    return Grid(_points(dataset, geometry), cells, attributes["POINT_DATA"], attributes["CELL_DATA"])


def _points(dataset: str, geometry: dict[str, np.ndarray]) -> np.ndarray:
    if dataset == "RECTILINEAR_GRID":
        return lattice_points([geometry[f"{axis}_COORDINATES"] for axis in "XYZ"])
    if dataset == "STRUCTURED_POINTS":
        counts = geometry["DIMENSIONS"].astype(int)
        origin = geometry.get("ORIGIN", np.zeros(3))
        spacing = geometry.get("SPACING", geometry.get("ASPECT_RATIO", np.ones(3)))
        return lattice_points(list(map(np.linspace, origin, origin + (counts - 1) * spacing, counts)))
    return geometry["POINTS"]


def _cells(stream: _Stream, number: int) -> Cells:
    """A list of cells, which all get the type of this number."""
    count = int(stream.word())
    length = int(stream.word())
    if stream.skip("OFFSETS"):
        sizes = np.diff(stream.array(stream.word(), count).astype(int))
        if not stream.skip("CONNECTIVITY"):
            raise KeyError("CONNECTIVITY")
        nodes = stream.array(stream.word(), length).astype(int)
    else:  # before version 5, each cell's nodes follow their count
        entries = stream.array("int", length)
        listed = entries.tolist()
        starts = [0]
        for _ in range(count):
            starts.append(starts[-1] + 1 + listed[starts[-1]])
        sizes = np.diff(starts) - 1
        nodes = np.delete(entries, starts[:-1])
    return Cells(np.full(len(sizes), number), sizes, nodes)


def _field(stream: _Stream) -> dict[str, np.ndarray]:
    stream.word()  # the name of the whole block
    arrays = {}
    for _ in range(int(stream.word())):
        if (name := unquote(stream.word())) != "NULL_ARRAY":
            components = int(stream.word())
            count = int(stream.word())
            kind = stream.word()
            values = stream.array(kind, count, components)
            if "string" not in kind:
                arrays[name] = values
    return arrays


def _attribute(stream: _Stream, keyword: str, count: int) -> dict[str, np.ndarray]:
    """The array of `count` points or cells that follows this keyword. Colours are passed over."""
    name = unquote(stream.word())
    if keyword in ("COLOR_SCALARS", "LOOKUP_TABLE"):
        size = int(stream.word()) * (count if keyword == "COLOR_SCALARS" else 4)
        stream.array("unsigned_char" if stream.binary else "float", size)
        return {}
    if keyword == "SCALARS":
        kind, *stated = stream.line().split()
        components = int(stated[0]) if stated else 1
        if stream.skip("LOOKUP_TABLE"):
            stream.word()
    elif keyword == "TEXTURE_COORDINATES":
        components = int(stream.word())
        kind = stream.word()
    elif keyword in _COMPONENTS:
        components = _COMPONENTS[keyword]
        kind = stream.word()
    else:
        raise ValueError(f"{keyword[:30]!r} stands where a keyword should")
    return {name: stream.array(kind, count, components)}
