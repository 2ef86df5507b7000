"""A run's folder as its writer sees it: whose it is, which files are ours, and how they are handed on."""

import json
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import FORMAT
from .atomic import atomic, write_json
from .checkpoints import Checkpoints
from .layout import HISTORY, INDEX, OWNER, SUMMARY, refuse_newer
from .vtk import read_pvd

# In the order of their removal, so that a folder never looks finished or resumable when it is not.
_OURS = (
    (".", re.escape(SUMMARY)),
    ("checkpoints", r"step_\d{10}\.npz"),
    (".", f"{re.escape(INDEX)}|{re.escape(HISTORY)}"),
    ("fields", r"u_\d{10}\.vt[ur]"),
    (".", re.escape(OWNER)),
)


def snapshot_name(step: int, rectilinear: bool = False) -> str:
    return f"fields/u_{step:010d}.{'vtr' if rectilinear else 'vtu'}"


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


class Workspace:
    def __init__(self, path: Path) -> None:
        self.path, self.checkpoints = path, Checkpoints(path / "checkpoints")

    def files(self, form: str = "{}") -> list[Path]:
        """The files here that bear one of the names that a run writes."""
        return [
            path
            for folder, name in _OURS
            for path in sorted((self.path / folder).glob("*"))
            if re.fullmatch(form.format(name), path.name)
        ]

    def remove_drafts(self) -> None:
        _remove(self.files(r"\.({})\.partial"))

    def owner(self) -> dict[str, Any] | None:
        """The fingerprint of the run that this folder holds."""
        try:
            record = json.loads((self.path / OWNER).read_bytes())
            owner, version = dict(record["fingerprint"]), int(record["format"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            checkpoint = self.checkpoints.newest()
            return checkpoint.header["fingerprint"] if checkpoint else None
        refuse_newer(self.path / OWNER, {"format": version})
        return owner

    def claim(self, fingerprint: dict[str, Any]) -> None:
        write_json(self.path / OWNER, {"format": FORMAT, "fingerprint": fingerprint})

    def clear(self) -> None:
        _remove(self.files())

    def publish(self, target: "Workspace") -> None:
        """Replace the run in `target` by this one, without its checkpoints. The summary arrives last."""
        target.remove_drafts()
        target.clear()
        self._copy(OWNER, target)
        (target.path / "fields").mkdir(exist_ok=True)
        for name in read_pvd(self.path / INDEX):
            try:  # a snapshot is never changed in place, so both folders can share it
                os.link(self.path / name, target.path / name)
            except OSError:
                self._copy(name, target)
        for name in (INDEX, HISTORY, SUMMARY):
            self._copy(name, target)

    def _copy(self, name: str, target: "Workspace") -> None:
        with (self.path / name).open("rb") as source, atomic(target.path / name) as file:
            shutil.copyfileobj(source, file)
