"""Gets a step that keeps the energy law out of its equations, even where they are hard to solve.

1. The stages are iterated until they *settle*, which means that H is that of the stages themselves. If a
   case states its `corrections`, linear systems are solved instead, each with H frozen at the last solution.
2. An adaptive step that does not settle is given up, and the controller tries a shorter one.
3. A fixed step cannot be shortened. But the law holds for any H, so H is frozen at the best iterate. If that
   moves the iterate much, H is frozen at the step's start, and a viscosity keeps u bounded. The error
   estimate then shows that the step is too long.
4. What the iteration leaves may undo the step's dissipation. Then it is solved further, and a step that would
   still raise the modified energy is a breakdown.
"""

import math
from contextlib import suppress

import numpy as np

from ...errors import BreakdownError
from ..model.energies import Energies
from .collocation import Collocation
from .convergence import Goal
from .ranges import strays
from .records import Past, SolvedStep
from .solver import CollocationSolver

_NEARLY_SETTLED = 0.1  # of K: how far freezing H at the best iterate may move it
_FURTHER_ACCURACIES = 1e-2, 1e-10  # of K: the first is cheap and nearly always enough
_RISE = 100  # times the energy's rounding, which is 1e-12 of the energy

Solution = tuple[Collocation, np.ndarray]  # the equations that were solved in the end, and their x


def _lost(step: SolvedStep) -> float:
    """The energy that the flows dissipate and that the formula damps."""
    return float(step.equations.tableau.b @ step.outcome.dissipation.sum(axis=1)) + step.outcome.damping


def law_residual(step: SolvedStep, energies: Energies) -> float:
    """The left side of the identity in `Tableau`, with each term computed on its own."""
    change = energies.modified((step.outcome.unprojected,)) - energies.modified((step.past.level,))
    return change + _lost(step) - step.outcome.work


class Fallbacks:
    """Takes one step's equations through the list above."""

    def __init__(
        self, solver: CollocationSolver, energies: Energies, equations: Collocation, past: Past
    ) -> None:
        self._solver = solver
        self._energies = energies
        self._equations = equations
        self._past = past
        self._discrete = equations.discrete
        self._case = equations.discrete.case

    def _frozen(self, stars: np.ndarray, guess: np.ndarray, goal: Goal, viscosity: float = 0.0) -> Solution:
        linear = self._equations.frozen_at(stars, viscosity)
        x, settled = self._solver.solve(linear, guess, goal, persist=True)
        if not settled:
            raise BreakdownError("the linear solver did not converge; use a smaller dt")
        return linear, x

    def _corrected(self, guess: np.ndarray, goal: Goal) -> Solution:
        """H is first frozen on the line through the last two levels."""
        equations = self._equations
        slope = equations.tableau.b @ self._past.slopes * bool(self._past.dt)
        stars = self._past.level.u + np.outer(equations.tableau.c * equations.dt, slope)
        linear, x = self._frozen(stars, guess, goal)
        for _ in range(int(self._case.corrections)):
            linear, x = self._frozen(equations.values(x), x, goal)
        return linear, x

    def _adaptive(self, guess: np.ndarray, goal: Goal) -> Solution:
        x, settled = self._solver.solve(self._equations, guess, goal, persist=False)
        if not settled:
            raise BreakdownError("the stages do not settle")
        return self._equations, x

    def _fixed(self, guess: np.ndarray, goal: Goal) -> Solution:
        equations = self._equations
        model = self._discrete.model
        x, settled = self._solver.solve(equations, guess, goal, persist=True)
        # Work may take a field out of its range, and then no false solution can be told.
        if settled and (
            model.driven or not strays(self._discrete, self._past.level.u, equations.values(x)[-1])
        ):
            return equations, x
        if not (settled or model.needs_radau):  # a frozen H has lost the stiffness of any gradients in F
            with suppress(BreakdownError):
                linear, frozen = self._frozen(equations.values(x), x, goal)
                K = equations.slopes(x)
                if self._solver.measure.norm(
                    linear.slopes(frozen) - K
                ) <= _NEARLY_SETTLED * self._solver.measure.norm(K):
                    return linear, frozen
        x = equations.zero()
        return self._frozen(
            equations.values(x), x, goal, viscosity=model.beta * (model.curvature or model.barrier)
        )

    def _solved(self, guess: np.ndarray, goal: Goal) -> SolvedStep:
        case = self._case
        solve = self._corrected if not case.settles else self._adaptive if case.adaptive else self._fixed
        equations, x = solve(guess, goal)
        outcome = equations.outcome(x)
        if any(map(math.isfinite, case.model.domain)):
            self._discrete.check_domain([outcome.new.u])
        if case.adaptive and strays(self._discrete, self._past.level.u, outcome.new.u):
            raise BreakdownError("a field leaves its wells, beyond which the potential falls without bound")
        return SolvedStep(self._past, equations, x, outcome, self._solver.iterations, goal.relative)

    def lawful_step(self, guess: np.ndarray, goal: Goal) -> SolvedStep:
        """A solution with which the modified energy does not rise, but for the work that is done."""
        energies = self._energies
        step = self._solved(guess, goal)
        for accuracy in _FURTHER_ACCURACIES:
            if law_residual(step, energies) <= _lost(step) / 2 + energies.rounding(step.new):
                return step
            step = self._solved(step.x, Goal(math.inf, min(accuracy, step.accuracy)))
        if law_residual(step, energies) > _lost(step) + _RISE * energies.rounding(step.new):
            raise BreakdownError(
                "the stages were not solved well enough to keep the energy law; use a smaller dt"
            )
        return step
