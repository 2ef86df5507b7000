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
from .energies import Levels
from .integrators import Law
from .problem import Problem

SHARE = 0.99


class Relaxed(NamedTuple):
    R: np.ndarray
    theta: float
    gain: float  # of the stable energy


@pointwise
def _coefficients(gap: Pack, R: Pack, root_B: Pack) -> tuple[Integral, Integral]:
    return Integral(2 * (R + root_B) * gap), Integral(gap * gap)


@pointwise
def _stored(R: Pack) -> Values:
    return Values(R)


def relax(problem: Problem, law: Law, levels: Levels, target: np.ndarray, dissipated: float) -> Relaxed:
    R = tuple(z.R for z in levels)
    gap, factor = blend((target, R[0]), (1.0, -1.0)), problem.model.beta / len(law.energies)
    b = a = 0.0  # the gain is bθ + aθ²
    for weights in law.energies:
        linear, square = _coefficients(problem.quadrature, gap, blend(R, weights), problem.root_B)
        b, a = b + factor * weights[0] * linear, a + factor * weights[0] ** 2 * square

    budget = SHARE * max(dissipated, 0.0)
    if a + b <= budget:
        return Relaxed(target, 1.0, a + b)
    root = math.sqrt(b * b + 4 * a * budget)
    theta = 2 * budget / (b + root) if b > 0 else (root - b) / (2 * a)
    relaxed = blend((R[0], target), (1 - theta, theta))
    stored = relaxed if isinstance(relaxed, np.ndarray) else _stored(problem.quadrature, relaxed)
    return Relaxed(stored, theta, theta * (b + a * theta))
