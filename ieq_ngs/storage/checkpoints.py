"""Checkpoints: NumPy archives with a JSON header. Reading one never runs code."""

import json
import logging
import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZIP_STORED, ZipFile

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from . import FORMAT
from .atomic import atomic
from .layout import refuse_newer
from .streams import Streamed, Unread

log = logging.getLogger("ieq_ngs")
_WORTH_LEAVING = 1000  # entries; a shorter array is read at once
_LOCAL_HEADER = struct.Struct("<26xHH")  # of a zip file's member: the lengths of its name and its extra field


@dataclass(frozen=True)
class Checkpoint:
    """On their way out the `arrays` may be `Streamed`, and on their way in `Unread`."""

    header: dict[str, Any]
    arrays: dict[str, Any]


def _array(archive: ZipFile, path: Path, name: str) -> np.ndarray | Unread:
    """A long array of doubles stays in the file, so that each rank can read its own part alone."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as file:
        plain = member.compress_type == ZIP_STORED and npy.read_magic(file) == (1, 0)
        shape, transposed, dtype = npy.read_array_header_1_0(file) if plain else ((), False, None)
        if transposed or dtype != "<f8" or math.prod(shape) < _WORTH_LEAVING or name == "history":
            file.seek(0)
            return npy.read_array(file, allow_pickle=False)
        within = file.tell()
    with path.open("rb") as raw:
        raw.seek(member.header_offset)
        start = sum(_LOCAL_HEADER.unpack(raw.read(_LOCAL_HEADER.size))) + raw.tell()
    return Unread(path, start + within, shape)


def _read(path: Path) -> Checkpoint:
    with ZipFile(path) as archive:
        if member := archive.testzip():
            raise ValueError(f"the checksum of {member} is wrong")
        header = json.loads(np.asarray(_array(archive, path, "header")).tobytes())
        refuse_newer(path, header)
        return Checkpoint(header, {name: _array(archive, path, name) for name in header["arrays"]})


def _write(file: BinaryIO, arrays: dict[str, Any]) -> None:
    """Writes what `np.savez` would."""
    with ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if not isinstance(array, Streamed):
                    npy.write_array(member, np.asarray(array), allow_pickle=False)
                    continue
                npy.write_array_header_1_0(
                    member, {"descr": "<f8", "fortran_order": False, "shape": array.shape}
                )
                for part in array.parts:
                    member.write(np.ascontiguousarray(part, "<f8").reshape(-1).view("u1").data)


class Checkpoints:
    """A folder of them. It keeps the newest, and the one before as a fallback."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._damaged: set[Path] = set()

    def paths(self) -> list[Path]:
        """Newest first."""
        return sorted(self._folder.glob("step_" + "[0-9]" * 10 + ".npz"), reverse=True)

    def save(self, step: int, checkpoint: Checkpoint) -> None:
        path = self._folder / f"step_{step:010d}.npz"
        header = checkpoint.header | {"format": FORMAT, "arrays": list(checkpoint.arrays)}
        arrays: dict[str, Any] = checkpoint.arrays | {
            "header": np.frombuffer(json.dumps(header).encode(), "u1")
        }
        with atomic(path) as file:
            _write(file, arrays)
        self._damaged.discard(path)
        sound = [other for other in self.paths() if other <= path and other not in self._damaged]
        for other in set(self.paths()) - set(sound[:2]):
            other.unlink()

    def newest(self) -> Checkpoint | None:
        """The newest that is not damaged."""
        for path in self.paths():
            if path in self._damaged:
                continue
            try:
                return _read(path)
            except (InputError, MemoryError, PermissionError):
                raise
            except Exception as error:  # damage can surface as nearly any error
                self._damaged.add(path)
                log.warning(
                    f"the checkpoint {path} is damaged ({error}); falling back to the state before it"
                )
        return None
