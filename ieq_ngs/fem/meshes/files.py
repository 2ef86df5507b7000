"""Mesh files on disk."""

import gzip
import zlib
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...storage.atomic import atomic
from .assemble import Block, assemble
from .formats import READERS
from .formats.msh import read_msh
from .formats.vol import read_vol, stamp, write_vol
from .mesh import Mesh


def save_mesh(mesh: Mesh, path: str | Path) -> None:
    """Write a .vol or .vol.gz file that Netgen opens, and that `load_mesh` reads back bit for bit."""
    packer = zlib.compressobj(1, wbits=31) if str(path).endswith(".gz") else None  # gzip, undated
    with atomic(path) as file:
        for piece in write_vol(mesh):
            file.write(packer.compress(piece) if packer else piece)
        if packer:
            file.write(packer.flush())


def load_mesh(path: str | Path) -> Mesh:
    """Netgen's and Gmsh's files are known by their content, and may be compressed with gzip."""
    try:
        if reader := READERS.get(Path(path).suffix.lower()):
            with np.errstate(all="ignore"):  # what damage does to the numbers is refused in words
                return assemble(*reader(Path(path)))
        data = Path(path).read_bytes()
        return _parse(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, IndexError, OverflowError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the mesh file is damaged ({error}); export it again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the mesh file ({error.strerror})") from None


def _parse(data: bytes) -> Mesh:
    if b"$MeshFormat" in data[:10_000]:
        return assemble(*read_msh(data))
    if b"<VTKFile" in data[:10_000]:
        raise InputError(
            "it is a VTK collection, or has a wrong name; give one grid, in a file such as part.vtu"
        )
    if b"mesh3d" not in data[:10_000]:
        raise InputError(
            "it is neither a Netgen mesh (.vol, .vol.gz) nor a Gmsh mesh (.msh), and its name does not end "
            f"in one of {', '.join(READERS)}; "
            "a STEP file must end in .step or .stp and needs mesh.h"
        )
    points, blocks = read_vol(data)
    if data.startswith(b"# ieq-ngs") and data.startswith(stamp(mesh := _as_saved(points, blocks, data))):
        return mesh
    return assemble(points, blocks)


def _as_saved(points: np.ndarray, blocks: list[Block], data: bytes) -> Mesh:
    cells = max((block.corners for block in blocks), key=lambda rows: rows.shape[1])
    axes = data.split(b"\n", 4)[3]
    sides = {
        block.names[0]: block.corners for block in blocks if block.corners.shape[1] == cells.shape[1] - 1
    }
    return Mesh(np.ascontiguousarray(points[:, : int(axes)]), cells, sides)
