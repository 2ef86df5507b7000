"""The backward Euler stage that every multistep formula takes. Its unknown is δ = u − ũ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...linalg.systems import System
from ..model.levels import Level
from ..model.region import Moment

# A stage's unknowns by name: "delta", then "w" for Cahn-Hilliard, then "V" for Method 1's increment of U.
# Its residual has a load under the name of each.
Unknowns = dict[str, np.ndarray]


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
    """Solves the stages of one run. `memory` and `recall` are as in `Stepper`."""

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
