"""A multistep formula's stage for any model: the collocation equations of one node, with H frozen at u*."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import BreakdownError
from ..model.discretisation import Discretisation
from ..model.levels import Level
from ..runge_kutta.collocation import Collocation, Outcome
from ..runge_kutta.convergence import Goal
from ..runge_kutta.solver import CollocationSolver
from ..tableaux import BACKWARD_EULER
from .stage import Solved, StageSolver, Task

_ACCURACY = {False: 1e-9, True: 1e-6}  # relative, with equal steps and with adaptive ones


@dataclass
class _Solved(Solved):
    outcome: Outcome
    delta: np.ndarray
    new: Level
    source: np.ndarray | None
    iterations: int

    def unprojected(self) -> Level:
        return self.outcome.unprojected

    def dissipations(self) -> list[float]:
        return self.outcome.dissipation[0].tolist()

    def work(self) -> float:
        return self.outcome.work


class CoupledStage(StageSolver):
    """Mobilities and reactions are taken at u* too, so the stage is linear."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._solver = CollocationSolver(discrete)

    def solve(self, task: Task) -> Solved:
        """The iteration starts from u*."""
        start = task.moment._replace(time=task.moment.time - task.tau)
        equations = Collocation(
            self._discrete, BACKWARD_EULER, task.base, start, task.tau, task.end, task.reach
        )
        equations = equations.frozen_at(task.u_star[None])
        guess = equations.zero()
        equations.named(guess).K[0] = self._discrete.rows(task.u_star - task.base.u)
        self._solver.begin(task.base.u, task.u_star - task.base.u)
        goal = Goal(math.inf, _ACCURACY[bool(self._discrete.case.adaptive)])
        x, settled = self._solver.solve(equations, guess, goal, persist=True)
        if not settled:
            raise BreakdownError("the linear solver did not converge; use a smaller dt")
        outcome = equations.outcome(x)
        delta = equations.named(x).K[0].ravel()
        return _Solved(outcome, delta, outcome.new, outcome.sources[0], self._solver.iterations)

    def memory(self) -> dict[str, np.ndarray]:
        """What a resumed run needs in order to take the very same iterations."""
        return self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._solver.recall(memory)
