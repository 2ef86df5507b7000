"""The unknowns at one time, and the form of the energy identity between such time levels."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...fem.quantities import Blend, blend

Weights = tuple[float, ...]  # of a combination of time levels, newest first


@dataclass(frozen=True, kw_only=True)
class Law:
    """The energy identity of equal steps. With z = (u, U) and ‖z‖² = E(z) + βB|Ω| it is

        𝓔ⁿ⁺¹ − 𝓔ⁿ + damping·‖dz‖² + stabilised_damping·βS‖du‖² + dissipation = work
        𝓔ⁿ = mean of E over `energies` + memory·βS‖uⁿ − uⁿ⁻¹‖²

    where d is the combination `difference` of the levels n + 1, n and n − 1.
    """

    energies: tuple[Weights, ...]
    memory: float
    difference: Weights
    damping: float
    stabilised_damping: float


# The law (2.26) of backward Euler. Its stable energy is E(u, U) itself, as in every Runge-Kutta scheme.
ONE_STEP_LAW = Law(
    energies=((1.0,),), memory=0.0, difference=(1.0, -1.0), damping=1.0, stabilised_damping=1.0
)


@dataclass(eq=False)
class Level:
    """The fields at one time, and R = U − √B for each quadratised term of the energy."""

    u: np.ndarray
    roots: tuple[Any, ...]
    energies: dict = field(default_factory=dict)  # of this level and the one before, once computed

    @property
    def R(self) -> np.ndarray | Blend:
        """The potential's R."""
        return self.roots[0]


Levels = tuple[Level, ...]  # newest first


def blended_roots(levels: Levels, weights: tuple[float, ...]) -> tuple:
    """The combination of the levels' R, for each term."""
    return tuple([blend(roots, weights) for roots in zip(*(level.roots for level in levels), strict=True)])
