"""Arrays that are written or read in parts, so that no process has to hold the whole of one."""

from collections.abc import Iterable, Iterator
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Streamed(NamedTuple):
    """An array of doubles whose `parts` arrive one after another, in the order of its entries."""

    shape: tuple[int, ...]
    parts: Iterable[np.ndarray]


def streamed(values: "np.ndarray | Streamed") -> Streamed:
    """A whole array is its own only part."""
    return values if isinstance(values, Streamed) else Streamed(np.shape(values), [values])


def hand_over(arrays: Iterable[Any]) -> None:
    """For a rank that writes nothing: going through each stream sends its part to the rank that does."""
    for array in arrays:
        for _ in array.parts if isinstance(array, Streamed) else ():
            pass


def in_runs(parts: Iterable[np.ndarray], length: int) -> Iterator[np.ndarray]:
    """Cuts the parts anew along their first axis, into runs of this length. Only the last may be shorter."""
    left = None
    for part in parts:
        if left is not None and len(left):
            part = np.concatenate([left, part])
        whole = len(part) - len(part) % length
        yield from (part[start : start + length] for start in range(0, whole, length))
        left = part[whole:]
    if left is not None and len(left):
        yield left


class Unread:
    """An array of doubles that still lies in its file, from this `offset` on. NumPy reads it when asked."""

    def __init__(self, path: Path, offset: int, shape: tuple[int, ...]) -> None:
        self._path = path
        self._offset = offset
        self.shape = shape

    def entries(self, start: int, stop: int) -> np.ndarray:
        """A range of the entries, counted through all axes."""
        return np.fromfile(self._path, "<f8", stop - start, offset=self._offset + 8 * start)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self.entries(0, prod(self.shape)).reshape(self.shape)


def entries(array: "np.ndarray | Unread", start: int, stop: int) -> np.ndarray:
    """A range of either kind of array's entries."""
    return array.entries(start, stop) if isinstance(array, Unread) else array.ravel()[start:stop]
