"""Time levels, and the backward Euler stage that every multistep formula takes. Its unknown is δ = u − ũ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..fem.quantities import Blend, blend
from ..linalg.sliced import Sliced
from ..linalg.systems import System
from .region import Moment

# A stage's unknowns by name: "delta", then "w" for Cahn-Hilliard, then "V" for Method 1's increment of U.
# Its residual has a load under the name of each.
Unknowns = dict[str, np.ndarray]


@dataclass(eq=False)
class Level:
    """The fields at one time, and R = U − √B for each term of the energy.

    The first R is a function in V_h, or values at the quadrature points. A wall's is always such values.
    """

    u: np.ndarray
    roots: tuple[Any, ...]
    energies: dict = field(default_factory=dict)  # of this level and the one before, once computed

    @property
    def R(self) -> np.ndarray | Blend:
        return self.roots[0]


Levels = tuple[Level, ...]  # newest first


def blended_roots(levels: Levels, weights: tuple[float, ...]) -> tuple:
    """The combination of the levels' R, for each term."""
    return tuple([blend(roots, weights) for roots in zip(*(level.roots for level in levels), strict=True)])


class Task(NamedTuple):
    """What a multistep formula asks of its stage."""

    tau: float  # its length
    reach: float  # the next level is ũ + reach·δ
    base: Level  # ũ and Ũ − √B
    u_star: np.ndarray
    moment: Moment  # of the stage
    end: Moment  # of the next level


class Solved(Protocol):
    """A stage's solution. What only the history needs is computed when it is asked for."""

    delta: np.ndarray
    new: Level
    source: np.ndarray | None  # (s, φ), with a row for each field
    iterations: int

    def unprojected(self) -> Level:
        """The next level before Method 3 projects its U."""

    def dissipations(self) -> Sequence[float]:
        """The energy that each field's flow loses in the stage."""

    def work(self) -> float:
        """The energy that sources, moving boundary values and changes in time add in the stage."""


class StageSolver(Protocol):
    """`memory` and `recall` are those of `Stepper`."""

    def solve(self, task: Task) -> Solved: ...

    def memory(self) -> dict[str, np.ndarray]: ...

    def recall(self, memory: Mapping[str, np.ndarray]) -> None: ...


@dataclass
class Stage:
    """A task of the paper's model, with the parts of its linear system."""

    tau: float
    reach: float
    base: Level
    H: np.ndarray  # H(u*) of (2.13), at the quadrature points
    reaction: tuple[float, float]  # the range of βH²/2
    explicit: np.ndarray  # the terms of (w, φ) that do not depend on δ or U: κ(∇ũ, ∇φ) + βS(ũ − u*, φ)
    source: np.ndarray | None  # (s, φ)
    system: System  # the stage's matrix, without the term in H
    K: Sliced  # the stiffness matrix weighted by the mobility, up to the factor `system.flux`
