"""Keeps the fields near their wells, where the potential falls without bound beyond them.

A long step has false solutions beyond the barrier. One node that lands there ends the run, and no norm over
the domain sees it.
"""

import numpy as np

from ..model.discretisation import Discretisation

# Of a field's range: a front on a coarse mesh overshoots by less, and a false solution by far more.
_STRAY = 0.08


def ranges_of(discrete: Discretisation, u: np.ndarray) -> np.ndarray:
    """(field, low or high): the ends of the model's range, or of u if that lies further out."""
    least, greatest = np.transpose([discrete.space.extremes(row) for row in discrete.rows(u)])
    low, high = np.transpose(discrete.model.ranges)
    return np.column_stack([np.minimum(low, least), np.maximum(high, greatest)])


def strays(discrete: Discretisation, old: np.ndarray, new: np.ndarray) -> bool:
    """Whether a step from `old` to `new` takes a field much further out of its range."""
    if not discrete.model.ranges:
        return False
    before = ranges_of(discrete, old)
    further_out = (ranges_of(discrete, new) - before) * [-1, 1]
    return bool((further_out > _STRAY * np.diff(before)).any())
