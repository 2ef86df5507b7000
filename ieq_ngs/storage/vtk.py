"""Snapshots for ParaView: one .vtu or .vtr file each, and a .pvd that lists them with their times."""

import io
import math
import zlib
from base64 import b64encode
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from ..interpolation.tensor_grid import TensorGrid
from .atomic import atomic, write_text
from .grids.xml_file import read_pieces, read_point_data, read_rectilinear
from .snapshot import Snapshot
from .streams import Streamed, in_runs, streamed

_CELL_TYPES = {2: 3, 3: 5, 4: 10}  # VTK's line, triangle and tetrahedron, by their number of corners
_VTK_TYPES = {"<f8": "Float64", "<i4": "Int32", "u1": "UInt8"}
_BLOCK = 1 << 20
_LARGE = 250_000  # cells; on fewer, packing would cost a short run more than the space is worth


def _write_array(file: BinaryIO, name: str, values: np.ndarray | Streamed, dtype: str, level: int) -> None:
    """VTK's compressed layout: the number and sizes of the blocks, then the blocks, each part in base 64."""
    shape, parts = streamed(values)
    components = ' NumberOfComponents="3"' if len(shape) == 2 and dtype == "<f8" else ""
    file.write(f'<DataArray Name="{name}" type="{_VTK_TYPES[dtype]}"{components} format="binary">'.encode())
    whole_blocks, rest = divmod(math.prod(shape) * np.dtype(dtype).itemsize - 1, _BLOCK)
    sizes = np.array([whole_blocks + 1, _BLOCK, rest + 1, *[0] * (whole_blocks + 1)], "<u4")
    start = file.tell()
    file.write(b64encode(sizes.tobytes()))  # it is written again once the blocks' sizes are known
    left = b""  # base 64 takes three bytes at a time
    data = (np.ascontiguousarray(part, dtype).reshape(-1).view("u1") for part in parts)
    for place, block in enumerate(in_runs(data, _BLOCK), 3):
        sizes[place] = len(packed := zlib.compress(block.data, level))
        packed = left + packed
        left = packed[len(packed) - len(packed) % 3 :]
        file.write(b64encode(packed[: len(packed) - len(left)]))
    file.write(b64encode(left) + b"</DataArray>\n")
    file.seek(start)
    file.write(b64encode(sizes.tobytes()))
    file.seek(0, io.SEEK_END)


def _array(name: str, values: np.ndarray, dtype: str, level: int) -> bytes:
    _write_array(encoded := io.BytesIO(), name, values, dtype, level)
    return encoded.getvalue()


def _opening(kind: str, attributes: str = "") -> bytes:
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="0.1" byte_order="LittleEndian"'
        f' compressor="vtkZLibDataCompressor">\n<{kind}{attributes}>\n'
    ).encode()


class SnapshotWriter:
    """Writes fields on one mesh. The mesh is most of a .vtu file, so it is encoded only once."""

    def __init__(self, points: np.ndarray, cells: np.ndarray, grid: TensorGrid | None = None) -> None:
        self._kind = "RectilinearGrid" if grid else "UnstructuredGrid"
        self._mesh = self._rectilinear(grid) if grid else self._unstructured(points, cells)

    def _unstructured(self, points: np.ndarray, cells: np.ndarray) -> list[bytes]:
        (count, corners), level = cells.shape, int(len(cells) > _LARGE)
        return [
            _opening(self._kind),
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n<Points>\n'.encode(),
            _array("Points", np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), "<f8", level),
            b"</Points>\n<Cells>\n",
            _array("connectivity", cells, "<i4", level),
            _array("offsets", np.arange(1, count + 1, dtype=np.int32) * corners, "<i4", level),
            _array("types", np.full(count, _CELL_TYPES[corners], np.uint8), "u1", level),
            b"</Cells>\n",
        ]

    def _rectilinear(self, grid: TensorGrid) -> list[bytes]:
        lines = [*grid.lines, np.zeros(1)][:3]
        extent = " ".join(f"0 {len(line) - 1}" for line in lines)
        return [
            _opening(self._kind, f' WholeExtent="{extent}"'),
            f'<Piece Extent="{extent}">\n<Coordinates>\n'.encode(),
            *(_array(name, line, "<f8", 0) for name, line in zip("xyz", lines, strict=True)),
            b"</Coordinates>\n",
        ]

    def write(
        self, path: Path, /, u: np.ndarray | Streamed | None = None, **others: np.ndarray | Streamed
    ) -> None:
        arrays = others if u is None else {"u": u, **others}
        with atomic(path) as file:
            file.writelines(self._mesh)
            file.write(f'<PointData Scalars="{next(iter(arrays))}">\n'.encode())
            for name, values in arrays.items():
                _write_array(file, name, values, "<f8", 0)  # full-precision values hardly shrink
            file.write(f"</PointData>\n</Piece>\n</{self._kind}>\n</VTKFile>\n".encode())


class SnapshotReader:
    """Reads the files that `SnapshotWriter` wrote. A mesh that the last file had too is not decoded again.

    `names` are the case's `fields`.
    """

    def __init__(self, order: int = 1, names: Sequence[str] = ()) -> None:
        self._order = order
        self._names = names
        self._meshes: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}  # only the last, by its text's digest

    def read(self, path: Path, time: float) -> Snapshot:
        data = path.read_bytes()
        if path.suffix == ".vtr":
            lines, arrays = read_rectilinear(data)
            nodes = TensorGrid([line[:: self._order] for line in lines if len(line) > 1], self._order)
            return Snapshot.of(nodes.points, nodes.simplices, arrays, self._names, time, self._order, nodes)
        mesh, _, fields = data.rpartition(b"</Cells>")
        digest = sha256(mesh).digest()
        # Another program may have saved the file again, with its parts in another order.
        if digest in self._meshes and fields.lstrip().startswith(b"<PointData"):
            arrays = read_point_data(mesh[: mesh.index(b"<Points>")] + fields)
        else:
            (grid,) = read_pieces(data, path.parent)
            cells = grid.cells.nodes.reshape(len(grid.cells.types), -1).astype(np.int64)
            dim = cells.shape[1] - 1
            axes = 3 if np.ptp(grid.points[:, dim:], axis=0).any() else dim  # a surface keeps all three
            self._meshes = {digest: (np.array(grid.points[:, :axes]), cells)}
            arrays = dict(grid.point_data)
        points, cells = map(np.copy, self._meshes[digest])  # a user may edit one snapshot's arrays
        return Snapshot.of(points, cells, arrays, self._names, time, self._order)


def write_pvd(path: Path, times: Mapping[str, float]) -> None:
    """`times` maps each snapshot's file, relative to `path`, to its time."""
    lines = "".join(f'<DataSet timestep="{time!r}" file="{name}"/>\n' for name, time in times.items())
    opening = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
    write_text(path, f"{opening}<Collection>\n{lines}</Collection>\n</VTKFile>\n")


def read_pvd(path: Path) -> dict[str, float]:
    entries = ElementTree.parse(path).iter("DataSet")
    return {entry.attrib["file"]: float(entry.attrib["timestep"]) for entry in entries}
