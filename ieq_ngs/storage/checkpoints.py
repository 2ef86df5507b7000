"""Checkpoints: NumPy archives with a JSON header. Reading one never runs code."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from ..errors import InputError
from . import FORMAT
from .atomic import atomic
from .layout import refuse_newer

log = logging.getLogger("ieq_ngs")


@dataclass(frozen=True)
class Checkpoint:
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]


def _read(path: Path) -> Checkpoint:
    # NumPy reads only as much as an array's own header announces, so it may never reach the checksum.
    with ZipFile(path) as archive:
        if member := archive.testzip():
            raise ValueError(f"the checksum of {member} is wrong")
    with np.load(path, allow_pickle=False) as stored:
        header = json.loads(stored["header"].tobytes())
        refuse_newer(path, header)
        return Checkpoint(header, {name: stored[name] for name in header["arrays"]})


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
            np.savez(file, **arrays)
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
