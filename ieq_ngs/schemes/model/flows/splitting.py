"""A preconditioner for Cahn-Hilliard where the walls hold u and w differently, so that they share no modes.

With the flux f = τM, one stage's stand-in is (κD + shift·G)Y − Gw = r and −GY − fDw = s. If σθ = κ/f and
σ + θ = shift, it falls apart into two problems of second order, each of which has its own walls:

    (G/σ + fD)h = −s − r/σ        (σG + κD)Y = r + Gh        w = h + θY

Where the roots σ and θ would be complex, the shift is raised. The stages follow one another by the triangle.
"""

import math
from collections.abc import Callable

import numpy as np

from ....fem.forms import known, mass
from ....fem.operators import Curvature, Inverse, StandIn
from ....fem.space import Space
from .flow import Invert

_ONE_STAGE = np.ones((1, 1))


def _second_order(
    invert: Invert, part: int, shift: float, rest: Curvature, held: tuple[str, ...]
) -> Callable[[np.ndarray], np.ndarray]:
    """The inverse of shift·G + rest."""
    inverse = invert(StandIn(False, 1 / shift, _ONE_STAGE, _ONE_STAGE, rest, 1.0, 0.0, held), part)

    def solve(load: np.ndarray) -> np.ndarray:
        solution = np.zeros((1, len(load)))
        inverse.apply((load[None],), (solution,))
        return solution[0]

    return solve


def split_inverse(
    space: Space, stand_in: StandIn, invert: Invert, mobility: float, sides: tuple[tuple[str, ...], ...]
) -> Inverse:
    """`mobility` is a typical value. `sides` has the walls that hold h, and then those that hold Y."""
    kappa, shift, _, on_walls, *_ = stand_in.curvature
    damping = 1 + stand_in.tau * stand_in.decay
    length = stand_in.tau / damping
    product = kappa / (length * mobility)
    half = max(shift / 2, math.sqrt(product))
    sigma = half + math.sqrt(max(half**2 - product, 0))
    M = stand_in.mobility
    flux = Curvature(length * M) if isinstance(M, float) else Curvature(conduction=length * M)
    for_h = _second_order(invert, 0, 1 / sigma, flux, sides[0])
    for_Y = _second_order(invert, 1, sigma, Curvature(kappa, on_walls=on_walls), sides[1])
    T = stand_in.triangle

    def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
        r, s = residuals
        K, w = solution
        for i in range(len(K)):
            earlier = T[i, :i] @ K[:i]
            h = for_h(
                space.load(1 / damping * (mass(earlier) - T[i, i] * known(s[i])) - 1 / sigma * known(r[i]))
            )
            Y = for_Y(space.load(known(r[i]) + mass(h)))
            K[i] = (Y - earlier) / T[i, i]
            w[i] = h + product / sigma * Y

    return Inverse(apply, mobility)
