"""Relaxation after Zhao, "A revisit of the energy quadratization method with a relaxation technique".

U moves the fraction θ of the way to sqrt(F(u) + B): the largest θ ≤ 1 for which the stable energy
takes back no more than `SHARE` of what the step has dissipated.
"""

import math
from typing import NamedTuple

import numpy as np

from ..fem.points import pointwise
from ..fem.quantities import Integral, Values, blend
from ..jit.trace import Pack
from .discretisation import Discretisation
from .integrators import Law
from .stage import Levels

SHARE = 0.99


class Relaxed(NamedTuple):
    """The relaxed U − √B, with θ and the gain that it brings to the stable energy."""

    R: np.ndarray
    theta: float
    gain: float


@pointwise
def _coefficients(gap: Pack, R: Pack, root_B: Pack) -> tuple[Integral, Integral]:
    return Integral(2 * (R + root_B) * gap), Integral(gap * gap)


@pointwise
def _stored(R: Pack) -> Values:
    return Values(R)


def relax(
    discrete: Discretisation, law: Law, levels: Levels, target: np.ndarray, dissipated: float
) -> Relaxed:
    """Moves the newest level's R towards `target`."""
    R = tuple(z.R for z in levels)
    gap = blend((target, R[0]), (1.0, -1.0))
    factor = discrete.term.beta / len(law.energies)
    b = a = 0.0  # the gain is bθ + aθ²
    for weights in law.energies:
        linear, square = _coefficients(discrete.quadrature, gap, blend(R, weights), discrete.root_B)
        b += factor * weights[0] * linear
        a += factor * weights[0] ** 2 * square

    budget = SHARE * max(dissipated, 0.0)
    if a + b <= budget:
        return Relaxed(target, 1.0, a + b)
    root = math.sqrt(b * b + 4 * a * budget)
    theta = 2 * budget / (b + root) if b > 0 else (root - b) / (2 * a)
    relaxed = blend((R[0], target), (1 - theta, theta))
    stored = relaxed if isinstance(relaxed, np.ndarray) else _stored(discrete.quadrature, relaxed)
    return Relaxed(stored, theta, theta * (b + a * theta))
