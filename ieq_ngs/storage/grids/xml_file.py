"""VTK's XML formats: .vtu, .vtp, .vti, .vtr and .vts, and the files that list their pieces."""

import lzma
import zlib
from binascii import a2b_base64
from collections.abc import Callable
from io import BytesIO
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import InputError
from ..text import decoded, narrowed
from .grid import POLYDATA_TYPES, Cells, Grid, in_rows, lattice_cells, lattice_points

_DATASETS = ("UnstructuredGrid", "PolyData", "ImageData", "RectilinearGrid", "StructuredGrid")
_NUMBERS = {f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)} | {"Float32", "Float64"}
_DECOMPRESSORS: dict[str, Callable[[memoryview], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


def read_pieces(data: bytes, folder: Path) -> list[Grid]:
    """`folder` is where the files of further pieces are sought."""
    document = _Document(data)
    kind = document.root.get("type", document.root.tag)
    if kind not in _DATASETS and kind.removeprefix("P") not in _DATASETS:
        raise InputError(
            f"it is a file of the kind {kind}, not one VTK grid; give one of the files that it lists, "
            "or apply Merge Blocks in ParaView and save a .vtu"
        )
    dataset = _child(document.root, kind)
    if len(dataset.get("TimeValues", "").split()) > 1:
        raise InputError("it holds several time steps; save one of them from ParaView")
    if kind in _DATASETS:
        return [document.grid(dataset, piece) for piece in dataset.findall("Piece")]
    paths = [
        folder / piece.attrib["Source"].replace("\\", "/") for piece in dataset.findall("Piece[@Source]")
    ]
    return [grid for path in paths for grid in _pieces_at(path, kind.removeprefix("P"))]


def read_rectilinear(data: bytes) -> tuple[list[np.ndarray], dict[str, np.ndarray]]:
    """The coordinates along each axis, and the point data, of a .vtr file of one piece."""
    document = _Document(data)
    piece = _child(document.root, "RectilinearGrid/Piece")
    return document.coordinates(piece), document.arrays(piece, "PointData")


def read_point_data(data: bytes) -> dict[str, np.ndarray]:
    """Of a .vtu file of one piece, which may lack its mesh."""
    document = _Document(data)
    return document.arrays(_child(document.root, "UnstructuredGrid/Piece"), "PointData")


def _pieces_at(path: Path, kind: str) -> list[Grid]:
    try:
        document = _Document(narrowed(path.read_bytes()))
        dataset = _child(document.root, kind)
        return [document.grid(dataset, piece) for piece in dataset.findall("Piece")]
    except OSError as error:
        raise InputError(f"its piece {path} cannot be read ({error.strerror}); copy it there") from None
    except ElementTree.ParseError as error:
        raise ValueError(f"in its piece {path}: {error}") from None


def _child(parent: Element, path: str) -> Element:
    if (child := parent.find(path)) is None:
        raise KeyError(path)
    return child


def _from_base64(text: bytes) -> bytes:
    """The sizes and the values may be encoded apart, which leaves padding in the middle."""
    view = memoryview(text)
    parts = []
    start = 0
    while start < len(text):
        padding = text.find(b"=", start)
        end = len(text) if padding < 0 else padding + 1 + (text[padding + 1 : padding + 2] == b"=")
        parts.append(a2b_base64(view[start:end]))
        start = end
    return b"".join(parts)


class _Document:
    """One XML file, with the data that are appended to it."""

    def __init__(self, data: bytes) -> None:
        # Raw appended data are no valid XML, so the parser must not see them.
        markup, appended, rest = data.partition(b"<AppendedData")
        attributes, _, rest = rest.partition(b">")
        markup += b"</VTKFile>" if appended else b""
        # A header may still declare UTF-16 after `narrowed`, so the declaration is overruled.
        utf8 = markup if markup.isascii() else decoded(markup).encode()
        self.root = ElementTree.parse(BytesIO(utf8), ElementTree.XMLParser(encoding="utf-8")).getroot()
        self._raw = b"raw" in attributes
        self._appended = rest.partition(b"_")[2]
        self._order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        offsets = {int(array.attrib["offset"]) for array in self.root.iterfind(".//*[@format='appended']")}
        end = len(self._appended) if self._raw else len(self._appended.partition(b"<")[0])
        self._ends = dict(pairwise([*sorted(offsets), end]))

    def grid(self, dataset: Element, piece: Element) -> Grid:
        if dataset.tag in ("UnstructuredGrid", "PolyData"):
            if not int(piece.attrib["NumberOfPoints"]):
                return Grid(np.empty((0, 3)), Cells.chained([]))
            points = self._points(piece)
            cells = self._listed_cells(piece)
        else:
            extent = np.array(piece.attrib["Extent"].split(), int).reshape(3, 2)
            indices = [np.arange(first, last + 1) for first, last in extent]
            if not all(map(len, indices)):
                return Grid(np.empty((0, 3)), Cells.chained([]))
            points = self._lattice(dataset, piece, indices)
            cells = lattice_cells(list(map(len, indices)))
        return Grid(points, cells, self.arrays(piece, "PointData"), self.arrays(piece, "CellData"))

    def _points(self, piece: Element) -> np.ndarray:
        points = self._values(_child(piece, "Points/DataArray"))
        points = points.reshape(len(points), -1)
        return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))

    def coordinates(self, piece: Element) -> list[np.ndarray]:
        return [self._values(axis) for axis in _child(piece, "Coordinates")]

    def _lattice(self, dataset: Element, piece: Element, indices: list[np.ndarray]) -> np.ndarray:
        if dataset.tag == "StructuredGrid":
            return self._points(piece)
        if dataset.tag == "RectilinearGrid":
            return lattice_points(self.coordinates(piece))
        origin = np.array(dataset.get("Origin", "0 0 0").split(), float)
        spacing = np.array(dataset.get("Spacing", "1 1 1").split(), float)
        direction = np.array(dataset.get("Direction", "1 0 0 0 1 0 0 0 1").split(), float).reshape(3, 3)
        return origin + (lattice_points(indices) * spacing) @ direction.T

    def _listed_cells(self, piece: Element) -> Cells:
        lists = []
        for tag, number in zip(
            ("Cells", "Verts", "Lines", "Polys", "Strips"), (0, *POLYDATA_TYPES), strict=True
        ):
            if count := int(piece.get(f"NumberOf{tag}", 0)):
                arrays = self.arrays(piece, tag)
                types = arrays["types"] if tag == "Cells" else np.full(count, number)
                sizes = np.diff(_indices(arrays["offsets"]), prepend=0)
                lists.append(Cells(_indices(types), sizes, _indices(arrays["connectivity"])))
        return lists[0] if len(lists) == 1 else Cells.chained(lists)

    def arrays(self, piece: Element, tag: str) -> dict[str, np.ndarray]:
        """The arrays of numbers under this tag. Strings and bits serve neither a mesh nor a field."""
        arrays = (array for array in piece.iterfind(f"{tag}/*") if array.get("type") in _NUMBERS)
        return {array.get("Name", "unnamed"): self._values(array) for array in arrays}

    def _values(self, array: Element) -> np.ndarray:
        if array.attrib["type"] not in _NUMBERS:
            raise ValueError(f"{array.attrib['type']} is no type of number")
        dtype = np.dtype(array.attrib["type"].lower())
        text = "".join([array.text or "", *(child.tail or "" for child in array)])
        layout = array.get("format", "ascii")
        if layout == "ascii":
            values = np.fromstring(text.strip(), dtype, sep=" ")
        else:
            packed = self._appended_at(array) if layout == "appended" else _from_base64(text.encode())
            values = np.frombuffer(self._unpacked(packed), dtype.newbyteorder(self._order))
            values = values.astype(dtype, copy=False)
        return in_rows(values, int(array.get("NumberOfComponents") or 1))

    def _appended_at(self, array: Element) -> bytes:
        start = int(array.attrib["offset"])
        data = self._appended[start : self._ends[start]]
        return data if self._raw else _from_base64(data)

    def _unpacked(self, packed: bytes) -> bytearray:
        """An array opens with its size, or if compressed with its number of blocks and with their sizes."""
        word = np.dtype(self._order + ("u8" if self.root.get("header_type") == "UInt64" else "u4"))
        if len(packed) < word.itemsize:
            raise ValueError("an array is cut short")
        count = int(np.frombuffer(packed, word, 1)[0])
        view = memoryview(packed)
        if not (compressor := self.root.get("compressor")):
            return bytearray(view[word.itemsize : word.itemsize + count])
        if compressor not in _DECOMPRESSORS:
            raise InputError(f"it is compressed with {compressor}; save it with ZLib, LZMA or no compressor")
        header = np.frombuffer(packed, word, 3 + count)
        bounds = accumulate(header[3:].tolist(), initial=header.nbytes)
        return bytearray().join(
            _DECOMPRESSORS[compressor](view[start:end]) for start, end in pairwise(bounds)
        )


def _indices(values: np.ndarray) -> np.ndarray:
    """Signed integers, since NumPy turns a mixture of signed and unsigned ones into floats."""
    return values.ravel() if values.dtype in (np.int32, np.int64) else values.ravel().astype(np.int32)
