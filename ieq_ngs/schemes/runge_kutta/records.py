"""What a Runge-Kutta step starts from, and what it keeps for its error estimate and the history."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..local_error import LocalError
from ..model.levels import Level
from ..model.relaxation import Relaxed
from .collocation import Collocation, Outcome


class Past(NamedTuple):
    """What a step knows of the one before."""

    level: Level
    slopes: np.ndarray  # u_t, as (stage, unknown of any field)
    w: np.ndarray  # (stage, unknown of any conserved field)
    dt: float  # 0 at the start and after a switch, where the slopes are the equation's own
    rough: bool  # whether the roughness of the initial data may not have been smoothed yet


class Estimate(NamedTuple):
    """A step's two estimates of its error in one field."""

    embedded: float  # the error of a formula whose order is the number of stages
    own: LocalError


@dataclass
class SolvedStep:
    """A step whose `equations` have the solution x."""

    past: Past
    equations: Collocation
    x: np.ndarray
    outcome: Outcome
    iterations: int
    accuracy: float  # of x, relative to K
    implicit: Collocation | None = None  # with the stages' own mobilities, if `equations` has predicted ones
    relaxed: Relaxed | None = None
    estimates: list[Estimate] | None = None  # for each field, once they have been asked for

    @property
    def new(self) -> Level:
        """The level at the step's end."""
        return self.relaxed.level if self.relaxed else self.outcome.new
