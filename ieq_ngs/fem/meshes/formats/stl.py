"""STL's surfaces of triangles, text and binary."""

import logging
import re
from pathlib import Path

import numpy as np

from ....storage.text import narrowed
from ..assemble import Block, collapsed, row_classes

log = logging.getLogger("ieq_ngs")

_HEADER = 84  # bytes, of which the last four count the triangles
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_LOOP = re.compile(rb"\bouter\s*loop\b")
_TEXT = re.compile(_LOOP.pattern + rb"|\bendsolid\b")
_TRIANGLE = re.compile(_LOOP.pattern + rb"\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)" * 3 + rb"\s+end\s*loop")


def read_stl(path: Path) -> tuple[np.ndarray, list[Block]]:
    """The format repeats a point for each of its triangles. The points are numbered as they first appear."""
    corners = _corners(path.read_bytes()).reshape(-1, 3).astype(float)
    classes = row_classes(corners)
    firsts = np.unique(classes, return_index=True)[1]
    triangles = firsts[classes].reshape(-1, 3)
    return corners, [Block("triangle", triangles[~collapsed(triangles)])]


def _corners(data: bytes) -> np.ndarray:
    """A binary file may begin with `solid` as a text does, so its length decides."""
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    spare = len(data) - _HEADER - count * _RECORD.itemsize
    if spare != 0 and _TEXT.search(text := narrowed(data).lower()):
        return _listed_corners(text)
    if not 0 <= spare < _RECORD.itemsize:
        raise ValueError("it has no facet as text, nor as many as it says in binary")
    return np.frombuffer(data, _RECORD, count, _HEADER)["corners"]


def _listed_corners(text: bytes) -> np.ndarray:
    triangles = _TRIANGLE.findall(text.replace(b",", b"."))  # some programs write the decimal comma
    if len(triangles) != len(_LOOP.findall(text)):
        raise ValueError("a facet does not have three vertices")
    if b"solid" not in text.rpartition(b"loop")[2]:
        log.warning("The STL file does not end with `endsolid`, so it may be cut short.")
    return np.array(triangles, float)
