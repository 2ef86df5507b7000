"""Relaxation after Zhao, "A revisit of the energy quadratization method with a relaxation technique".

U moves the fraction θ of the way to sqrt(F(u) + B): the largest θ ≤ 1 for which the stable energy
takes back no more than `SHARE` of what the step has dissipated.
"""

import math
from typing import NamedTuple

import numpy as np

from ...fem.points import pointwise
from ...fem.quantities import Blend, Integral, Values, blend
from ...jit.trace import Pack
from .discretisation import Discretisation
from .levels import Law, Level, Levels, blended_roots
from .terms.quadratised import QuadratisedTerm

SHARE = 0.99  # so that the stable energy still falls, by more than its rounding


class Relaxed(NamedTuple):
    """The relaxed level, with θ and the gain that it brings to the stable energy."""

    level: Level
    theta: float
    gain: float


@pointwise
def _coefficients(gap: Pack, R: Pack, root_B: Pack) -> tuple[Integral, Integral]:
    return Integral(2 * (R + root_B) * gap), Integral(gap * gap)


@pointwise
def _values(R: Pack) -> Values:
    return Values(R)


def _stored(term: QuadratisedTerm, R: np.ndarray | Blend) -> np.ndarray:
    return R if isinstance(R, np.ndarray) else _values(term.potential.quadrature, R)


def relax(discrete: Discretisation, law: Law, levels: Levels, targets: tuple, dissipated: float) -> Relaxed:
    """Moves the newest level's R of each term towards its target."""
    new = levels[0]
    b = a = 0.0  # the gain is bθ + aθ²
    for weights in law.energies:
        for term, R, target, mixed in zip(
            discrete.quadratised, new.roots, targets, blended_roots(levels, weights), strict=True
        ):
            linear, square = _coefficients(
                term.potential.quadrature, blend((target, R), (1.0, -1.0)), mixed, term.potential.root_B
            )
            factor = term.potential.beta / len(law.energies)
            b += factor * weights[0] * linear
            a += factor * weights[0] ** 2 * square

    budget = SHARE * max(dissipated, 0.0)
    if a + b <= budget:
        return Relaxed(Level(new.u, targets), 1.0, a + b)
    root = math.sqrt(b * b + 4 * a * budget)
    theta = 2 * budget / (b + root) if b > 0 else (root - b) / (2 * a)
    roots = blended_roots((new, Level(new.u, targets)), (1 - theta, theta))
    return Relaxed(
        Level(new.u, tuple(map(_stored, discrete.quadratised, roots))), theta, theta * (b + a * theta)
    )
