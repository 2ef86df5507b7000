"""What is known when a backward Euler stage begins. Its unknown is the increment δ = u − ũ."""

from dataclasses import dataclass, field

import numpy as np

from ..fem.quantities import Blend
from ..linalg.sliced import Sliced
from ..linalg.systems import System


@dataclass(eq=False)
class Level:
    """One time level. R is a function in V_h, or values at the quadrature points."""

    u: np.ndarray
    R: np.ndarray | Blend
    known: dict = field(default_factory=dict)  # energies of this level and the one before, once computed


@dataclass
class Stage:
    tau: float
    base: Level  # ũ and Ũ − √B
    u_star: np.ndarray
    H: np.ndarray
    reaction: tuple[float, float]  # the range of βH²/2
    known: np.ndarray  # κ(∇ũ, ∇φ) + βS(ũ − u*, φ)
    source: np.ndarray | None  # (s, φ)
    system: System  # the stage's matrix, without the term in H
    K: Sliced  # `system.K`, or D
