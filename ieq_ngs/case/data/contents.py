"""The numbers that a file holds, and the values of a field that they stand for."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...storage.snapshot import Snapshot
from ..faults import Fault

Pair = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's numbers in their stored type. They may be mapped from the disk, so nothing copies them all."""

    numbers: np.ndarray  # pixels that are indexed x, y, z, or the values at a snapshot's points
    extremes: Pair
    memory: int  # the bytes that reading them takes
    black_and_white: Pair | None = None  # only a picture has them
    snapshot: Snapshot | None = None

    @classmethod
    def of(cls, numbers: np.ndarray, memory: int, snapshot: Snapshot | None = None) -> Self:
        """The contents with their extremes. Numbers that are not real and finite are refused."""
        if numbers.dtype.kind == "c":
            raise Fault("holds complex numbers; save their real part or their modulus", "file")
        least = float(numbers.min())
        greatest = float(numbers.max())
        if not (math.isfinite(least) and math.isfinite(greatest)):
            found = "NaN" if math.isnan(least) else "infinite values"
            raise Fault(f"holds {found}; replace them with finite numbers", "file")
        return cls(numbers, (least, greatest), memory, snapshot=snapshot)


@dataclass(frozen=True)
class Scaled:
    """Contents whose numbers `ends` stand for the two values of `range`. Without one they are kept."""

    contents: Contents
    ends: Pair
    range: Pair | None

    def clipped(self, numbers: np.ndarray) -> np.ndarray:
        """These numbers, with those that lie beyond the ends moved to the nearer one."""
        low, high = sorted(self.ends)
        least, greatest = self.contents.extremes
        if low <= least and greatest <= high:
            return numbers
        return np.clip(numbers, low, high, dtype=float)

    def values(self, numbers: np.ndarray) -> np.ndarray:
        """The field's values for these numbers, in double precision."""
        numbers = self.clipped(np.asarray(numbers, float))
        if self.range is None:
            return numbers
        shares = (numbers - self.ends[0]) / (self.ends[1] - self.ends[0] or 1)
        return self.range[0] + (self.range[1] - self.range[0]) * shares

    def samples(self, random: np.random.Generator, count: int) -> np.ndarray:
        """So many of the field's values: the least, the greatest, and others that are drawn at random."""
        numbers = self.contents.numbers
        drawn = numbers[np.unravel_index(random.choice(numbers.size, count - 2), numbers.shape)]
        extremes = np.sort(self.values(np.array(self.contents.extremes)))
        return np.concatenate([extremes, self.values(drawn)])
