"""Starting guesses for a sequence of linear systems whose solutions change smoothly."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .rows import Blocks
from .vectors import combine

_DEPTH = 8
_SAMPLES = 120, 600  # the fewest and the most; on a small mesh the fit would cost as much as the solve
_SAMPLED = 16  # within those limits, one unknown in so many


@lru_cache(maxsize=8)
def _sample(size: int) -> np.ndarray:
    """Multiples of a large prime spread over the mesh without following its rows."""
    return np.arange(min(size, np.clip(size // _SAMPLED, *_SAMPLES))) * 1_000_003 % size


@dataclass(frozen=True)
class Predictor:
    """Linear prediction: the combination of past solutions that would best have given the latest one.

    Polynomial extrapolation of high order amplifies the solver's own error, and one of low order is
    inaccurate. Fitted weights find the balance by themselves, and are exact for sums of exponentials.
    """

    past: tuple[Blocks, ...] = ()  # newest first

    def remembering(self, solution: Blocks) -> "Predictor":
        return Predictor((solution, *self.past[:_DEPTH]))

    def guess(self) -> Blocks | None:
        if len(self.past) < 2:
            return self.past[0] if self.past else None
        sample = _sample(len(self.past[0][0]))
        table = np.array([x[0][sample] for x in self.past])
        weights = np.linalg.lstsq(table[1:].T, table[0], rcond=1e-12)[0]
        if np.abs(weights).sum() > 2.0**_DEPTH:  # more than any polynomial: the sequence has jumped
            return self.past[0]
        return combine(self.past[:-1], tuple(weights.tolist()))
