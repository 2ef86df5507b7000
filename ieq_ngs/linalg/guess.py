"""Starting guesses for a sequence of linear systems whose solutions change smoothly."""

from dataclasses import dataclass

import numpy as np

from .rows import Blocks
from .vectors import combine

_DEPTH = 8
_SAMPLES = 600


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
        size = len(self.past[0][0])
        # Multiples of a large prime spread over the mesh without following its rows.
        sample = np.arange(min(size, _SAMPLES)) * 1_000_003 % size
        table = np.array([x[0][sample] for x in self.past])
        weights = np.linalg.lstsq(table[1:].T, table[0], rcond=1e-12)[0]
        if np.abs(weights).sum() > 2.0**_DEPTH:  # more than any polynomial: the sequence has jumped
            return self.past[0]
        return combine(self.past[:-1], tuple(weights.tolist()))
