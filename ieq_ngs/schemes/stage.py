"""A backward Euler stage, of which every compiled step has one. Its unknown is the increment δ = u − ũ."""

from dataclasses import dataclass, field

import numpy as np

from ..fem.quantities import Blend
from ..linalg.sliced import Sliced
from ..linalg.systems import System

# A stage's unknowns by name: "delta", then "w" for Cahn-Hilliard, then "V" for Method 1's increment of U.
# Its residual has a load under the name of each.
Unknowns = dict[str, np.ndarray]


@dataclass(eq=False)
class Level:
    """u and R = U − √B at one time. R is a function in V_h, or values at the quadrature points."""

    u: np.ndarray
    R: np.ndarray | Blend
    energies: dict = field(default_factory=dict)  # of this level and the one before, once computed


Levels = tuple[Level, ...]  # newest first


@dataclass
class Stage:
    """What is given when a stage begins."""

    tau: float  # its length
    reach: float  # the next level is ũ + reach·δ
    base: Level  # ũ and Ũ − √B
    u_star: np.ndarray
    H: np.ndarray  # H(u*) of (2.13), at the quadrature points
    reaction: tuple[float, float]  # the range of βH²/2
    explicit: np.ndarray  # the terms of (w, φ) that do not depend on δ or U: κ(∇ũ, ∇φ) + βS(ũ − u*, φ)
    source: np.ndarray | None  # (s, φ)
    system: System  # the stage's matrix, without the term in H
    K: Sliced  # the stiffness matrix weighted by the mobility, up to the factor `system.flux`
