"""Snapshots for ParaView: one .vtu or .vtr file each, and a .pvd that lists them with their times."""

import zlib
from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..interpolation.tensor_grid import TensorGrid
from .atomic import atomic, write_text
from .grids.xml_file import read_pieces, read_rectilinear
from .snapshot import Snapshot

_CELL_TYPES = {2: 3, 3: 5, 4: 10}  # VTK's line, triangle and tetrahedron, by their number of corners
_VTK_TYPES = {"<f8": "Float64", "<i4": "Int32", "u1": "UInt8"}
_BLOCK = 1 << 20
_LARGE = 250_000  # cells; on fewer, packing would cost a short run more than the space is worth


def _array(name: str, values: np.ndarray, dtype: str, level: int) -> bytes:
    """VTK's compressed layout: the number and sizes of the blocks, then the blocks, each part in base 64."""
    data = np.ascontiguousarray(values, dtype).data.cast("B")
    blocks = [zlib.compress(data[start : start + _BLOCK], level) for start in range(0, len(data), _BLOCK)]
    last = len(data) - (len(blocks) - 1) * _BLOCK
    sizes = np.array([len(blocks), _BLOCK, last, *map(len, blocks)], "<u4")
    components = ' NumberOfComponents="3"' if values.ndim == 2 and dtype == "<f8" else ""
    tag = f'<DataArray Name="{name}" type="{_VTK_TYPES[dtype]}"{components} format="binary">'
    return b"".join(
        (tag.encode(), b64encode(sizes.tobytes()), b64encode(b"".join(blocks)), b"</DataArray>\n")
    )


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

    def write(self, path: Path, /, u: np.ndarray | None = None, **others: np.ndarray) -> None:
        arrays = others if u is None else {"u": u, **others}
        with atomic(path) as file:
            file.writelines(self._mesh)
            file.write(f'<PointData Scalars="{next(iter(arrays))}">\n'.encode())
            for name, values in arrays.items():
                file.write(_array(name, values, "<f8", 0))  # full-precision values hardly shrink
            file.write(f"</PointData>\n</Piece>\n</{self._kind}>\n</VTKFile>\n".encode())


def read_written(path: Path, time: float, order: int = 1, names: Sequence[str] = ()) -> Snapshot:
    """Reads a file that `SnapshotWriter` wrote. `names` are the case's `fields`."""
    if path.suffix == ".vtr":
        lines, arrays = read_rectilinear(path.read_bytes())
        nodes = TensorGrid([line[::order] for line in lines if len(line) > 1], order)
        return Snapshot.of(nodes.points, nodes.simplices, arrays, names, time, order, nodes)
    (grid,) = read_pieces(path.read_bytes(), path.parent)
    cells = grid.cells.nodes.reshape(len(grid.cells.types), -1).astype(np.int64)
    dim = cells.shape[1] - 1
    axes = 3 if np.ptp(grid.points[:, dim:], axis=0).any() else dim  # a surface keeps all three
    return Snapshot.of(np.array(grid.points[:, :axes]), cells, grid.point_data, names, time, order)


def write_pvd(path: Path, times: Mapping[str, float]) -> None:
    """`times` maps each snapshot's file, relative to `path`, to its time."""
    lines = "".join(f'<DataSet timestep="{time!r}" file="{name}"/>\n' for name, time in times.items())
    opening = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n'
    write_text(path, f"{opening}<Collection>\n{lines}</Collection>\n</VTKFile>\n")


def read_pvd(path: Path) -> dict[str, float]:
    entries = ElementTree.parse(path).iter("DataSet")
    return {entry.attrib["file"]: float(entry.attrib["timestep"]) for entry in entries}
