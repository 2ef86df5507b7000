"""Constants that together stand for the weight of a stiffness matrix, such as a mobility or a diffusivity.

A weight M that varies has no modes. So a load is shared out among a few constants, and their solutions are
added up. The shares interpolate 1/M, to which the solution for a short wave is proportional.
"""

import math
from typing import NamedTuple

import numpy as np

from .modes import AtNodes

_NEARLY_CONSTANT = 2  # the ratio of the greatest weight to the least, up to which one constant serves
_RATIO = 200  # of one constant to the next. Closer ones save no iterations.
_LEAST = 1e-7  # of the greatest weight: single precision would lose the rest beside a lesser one


class Constant(NamedTuple):
    """One of the constants, with its share of the load at each node."""

    value: float
    share: AtNodes


def constants_for(M: np.ndarray, low: float, high: float) -> list[Constant]:
    """The constants from `high` to `low`, for the weight with these values at the nodes."""
    low = max(low, _LEAST * high)
    if high <= _NEARLY_CONSTANT * low:
        return [Constant(high, 1.0)]
    values = np.geomspace(high, low, 1 + math.ceil(math.log(high / low, _RATIO)))
    resistance = 1 / np.maximum(M, low)
    return [Constant(float(own), np.interp(resistance, 1 / values, values == own)) for own in values]
