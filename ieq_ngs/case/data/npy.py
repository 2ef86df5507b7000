"""Reads NumPy's `.npy` arrays, by mapping them from the disk."""

import math
from pathlib import Path

import numpy as np

from ..faults import Fault
from .contents import Contents
from .memory import room_for

_REAL_KINDS = "biuf"  # NumPy's letters for booleans, integers and floats
_OTHER_KINDS = {"c": "complex numbers", "O": "Python objects", "V": "records", "S": "text", "U": "text"}


def _header(path: Path) -> tuple[tuple[int, ...], np.dtype, int]:
    """The array's shape, its type, and the number of bytes that follow the header."""
    npy = np.lib.format
    with path.open("rb") as file:
        read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(file)
        return shape, dtype, path.stat().st_size - file.tell()


def read_array(path: Path) -> Contents:
    """The array in this file. All that its header tells is checked before any entry is read."""
    shape, dtype, stored = _header(path)
    if dtype.kind not in _REAL_KINDS:
        kind = _OTHER_KINDS.get(dtype.kind, f"entries of the type {dtype}")
        raise Fault(f"holds {kind}; save an array of real numbers", "file")
    if not shape or 0 in shape or sum(length > 1 for length in shape) > 3:
        raise Fault(f"has the shape {shape}; save one field, along one to three axes: x, y, z", "file")
    memory = math.prod(shape) * dtype.itemsize
    if stored < memory:
        raise Fault(f"is cut short: it has {stored:,} of its {memory:,} bytes; copy or save it again", "file")
    with room_for(shape, memory):
        return Contents.of(np.asarray(np.load(path, mmap_mode="r")), memory)
