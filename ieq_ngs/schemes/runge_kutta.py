"""Runge-Kutta IEQ: the paper's three methods with Radau IIA or Gauss in time. See docs/runge-kutta.md."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import BreakdownError
from ..fem.tagged import Tagged
from .collocation import Collocation, Outcome
from .collocation_solver import CollocationSolver, Goal
from .compiled import CompiledIEQ
from .discretisation import load
from .integrators import bdf1
from .local_error import AT_REST, Balance, LocalError
from .problem import Problem
from .relaxation import Relaxed, relax
from .stage import Level
from .state import State, Step
from .tableaux import TABLEAUX

_LAW = bdf1().law  # it names E(u, U) itself as the stable energy
_JUMP_WEIGHT = 6**-0.5
_OWN_WEIGHT = 5  # the lags of a moving front add up over the steps, so each gets only a part of the tolerance
_MOST_GROWTH = 4.0  # of one step over the last


@dataclass
class _Taken:
    before: State
    equations: Collocation
    x: np.ndarray
    outcome: Outcome
    unprojected: Level
    unrelaxed: Level
    new: Level
    iterations: int
    accuracy: float  # relative, of x
    relaxed: Relaxed | None = None
    estimates: tuple[float, LocalError] | None = None


def _level(state: State) -> Level:
    """It is kept with the state, and so are the energies that have been computed of it."""
    return state.derived.setdefault("level", Level(state["u"], state["R"]))


class RungeKuttaIEQ(CompiledIEQ):
    """The state is u and R = U − √B. The last stages' slopes and w predict and judge the next ones."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tableau = TABLEAUX[self._case.integrator]
        self.order, stages = self._tableau.order, range(1, len(self._tableau.c) + 1)
        self._slopes = [f"slope_{i}" for i in stages]
        self._potentials = [f"w_{i}" for i in stages if self._discrete.conserved]
        self._solver = CollocationSolver(self._discrete)

    def _arrays(self, level: Level, slopes: np.ndarray, w: np.ndarray) -> dict[str, Tagged]:
        names, rows = self._slopes + self._potentials, [*slopes, *w]
        return self._tagged(level) | dict(zip(names, map(self._function, rows), strict=True))

    def start(self) -> dict[str, Tagged]:
        """The first slope is the equation's own."""
        level = self._first_level()
        slopes = np.array([self._rate(level.u, 0.0)] * len(self._slopes))
        return self._arrays(level, slopes, np.zeros_like(slopes[: len(self._potentials)]))

    def _predicted(self, state: State, dt: float) -> np.ndarray:
        """The last step's polynomials, carried on. The start, a dying motion and rounding predict nothing."""
        slopes, w = (np.array([state[name] for name in names]) for names in (self._slopes, self._potentials))
        norm = self._discrete.matrices.rough_norm
        # The slopes of a mode that is too stiff to follow alternate in sign.
        dying = norm(slopes[-1]) <= norm(slopes[0]) / 3 or slopes[0] @ slopes[-1] < 0
        if dying or state.dt * norm(slopes[-1]) <= AT_REST * norm(state["u"]):
            return np.zeros((len(slopes) + len(w), slopes.shape[1]))
        weights = self._tableau.interpolation(1 + self._tableau.c * min(dt / state.dt, 2.0))
        return np.vstack([dt * weights @ slopes, *([weights @ w] if len(w) else [])])

    def _goal(self, state: State, dt: float) -> Goal:
        if not self._case.adaptive or self._case.corrections != "auto":
            # Far below the tableau's own error, for the λdt that the last step's slopes show.
            first, last = (state[self._slopes[i]] for i in (0, -1))
            exponent = min(self._norm(last - first) / (self._norm(last) or math.inf), 1.0)
            return Goal(math.inf, 1e-13 + 1e-7 * self._tableau.error_constant * exponent**self.order)
        deviation = state.arrays["u"].moments().deviation
        speed = self._solver.norm(np.array([state[name] for name in self._slopes]))
        tolerance = self._case.adaptive.tolerance
        return Goal(
            tolerance / 20 * (max(deviation, state.dt * speed) or math.inf),
            min(0.02, 20 * tolerance),
            dt * speed / 2,
        )

    def _solve(
        self, equations: Collocation, state: State, guess: np.ndarray, goal: Goal
    ) -> tuple[Collocation, np.ndarray]:
        """The equations that were solved in the end, and their solution."""
        corrections, fixed = self._case.corrections, not self._case.adaptive
        if corrections == "auto":
            x, settled = self._solver.solve(equations, guess, goal, persist=fixed)
            if settled:
                return equations, x
            if not fixed:
                raise BreakdownError("the stages do not settle")
            # The law holds for any u*, and the step's error will show that it is too long.
            stars, corrections = equations.values(x), 0
        else:
            slope = (
                self._tableau.b @ np.array([state[name] for name in self._slopes])
                if state.dt
                else 0 * state["u"]
            )
            x, stars = guess, state["u"] + np.outer(self._tableau.c * equations.dt, slope)
        for _ in range(int(corrections or 0) + 1):
            linear = equations.frozen_at(stars)
            x, settled = self._solver.solve(linear, x, goal, persist=True)
            if not settled:
                raise BreakdownError("the linear solver did not converge; use a smaller dt")
            stars = equations.values(x)
        return linear, x

    def _take(self, state: State, dt: float, guess: np.ndarray, goal: Goal) -> _Taken:
        discrete, old = self._discrete, _level(state)
        equations = Collocation(discrete, self._projector, self._tableau, old, state.time, dt)
        equations, x = self._solve(equations, state, guess, goal)
        outcome = equations.outcome(x)
        if any(map(math.isfinite, discrete.term.domain)):
            discrete.check_domain(outcome.u)
        new = unprojected = Level(outcome.u, outcome.R)
        if self._case.method == 3:
            new = Level(
                outcome.u,
                self._projector.solve(load(discrete.quadrature, outcome.R), 1e-13, guess=state["R"]),
            )
        return _Taken(
            state, equations, x, outcome, unprojected, new, new, self._solver.iterations, goal.relative
        )

    def _defect(self, taken: _Taken) -> float:
        """The left side of the identity in `Tableau`, each term computed on its own."""
        outcome, energy = taken.outcome, self._energies.modified
        change = energy((taken.unprojected,)) - energy((taken.equations.start,))
        return change + float(self._tableau.b @ (outcome.dissipation - outcome.work)) + outcome.damping

    def _lawful(self, taken: _Taken) -> bool:
        """Whether what the iteration has left is too small to undo the step's dissipation."""
        lost = float(self._tableau.b @ taken.outcome.dissipation) + taken.outcome.damping
        return self._defect(taken) <= lost / 2 + self._energies.rounding(taken.new)

    def step(self, state: State, dt: float) -> Step:
        """Solves for all stages at once, and then relaxes if the case asks for it."""
        self._solver.iterations = 0
        taken = self._take(state, dt, self._predicted(state, dt), self._goal(state, dt))
        for relative in (1e-2, 1e-10):
            if not self._lawful(taken):
                taken = self._take(state, dt, taken.x, Goal(math.inf, min(relative, taken.accuracy)))
        if self._case.relax:
            energy, target = self._energies.modified, self._carried(self._discrete.root(taken.new.u))
            dissipated = (
                energy((_level(state),)) - energy((taken.new,)) + float(self._tableau.b @ taken.outcome.work)
            )
            taken.relaxed = relax(self._discrete, _LAW, (taken.new,), target, dissipated)
            taken.new = Level(taken.new.u, taken.relaxed.R)
        K, w = taken.equations.named(taken.x)
        return Step(self._arrays(taken.new, K / dt, w), taken, {"level": taken.new})

    def _jump(self, taken: _Taken) -> float:
        """The jump of dt·u_t at the step's start, from the slope of the last stage before it.

        It is not filtered through the preconditioner, since that would hide the motion of fronts.
        """
        c, dt, K = self._tableau.c, taken.equations.dt, taken.equations.named(taken.x).K
        then = (c[-1] - 1) * taken.before.dt / dt  # 0 for Radau. For Gauss the jump is scaled to that time.
        jump = self._tableau.interpolation(np.array([then]))[0] @ K - dt * taken.before[self._slopes[-1]]
        return self._norm(jump) * float(np.prod(c / (c - then)))

    def _estimates(self, taken: _Taken) -> tuple[float, LocalError]:
        if taken.estimates:
            return taken.estimates
        equations, tableau = taken.equations, self._tableau
        K, u, sources = equations.named(taken.x).K, equations.values(taken.x), equations.sources
        largest, motion = max(map(self._norm, K)), self._norm(tableau.b @ K)
        if largest <= (at_rest := AT_REST * self._discrete.matrices.rough_norm(taken.new.u)):
            return 0.0, LocalError(0.0, motion)
        jump = self._jump(taken)
        d_source = None if sources is None else equations.dt * (sources[-1] - sources[0])
        growth = self._growth(u[-1] - u[0], K[-1] - K[0], d_source)
        if self._norm(u[-1] - u[0]) < 10 * max(taken.accuracy * largest, at_rest):
            growth = min(growth, 0.0)  # the stages differ by little more than the iteration has left
        # For u′ = λu the jump is Πcᵢ (λdt)^s/s! of the motion, which tells the λdt that this step resolves.
        exponent = (jump / largest * math.factorial(len(K)) / np.prod(tableau.c)) ** (1 / len(K))
        truncation = min(tableau.error_constant * exponent**tableau.order, 0.5) * largest
        # The jumps of the first two steps are those of the initial data's roughness.
        passing = truncation if taken.before.step_number < 2 else 0.0
        if growth > 1:  # the formula falls far behind such an instability, or even damps it
            truncation += (
                tableau.error_constant * growth**tableau.order * math.expm1(min(growth - 1, 30)) * largest
            )
        balances = [
            self._balance(u[i], K[i], equations.dt, None if sources is None else sources[i], dissipation)
            for i, dissipation in enumerate(taken.outcome.dissipation)
        ]
        damping = 1 + max(0.0, -growth)
        lag, taken_back = Balance(*(tableau.b @ np.array(balances)).tolist()).lag()
        own = LocalError(
            float(truncation / damping + lag), motion, growth, float(passing / damping + taken_back)
        )
        # A mode that is too stiff to follow cannot be wrong by more than it has moved.
        taken.estimates = (
            min(_JUMP_WEIGHT * jump, largest),
            own,
        )
        return taken.estimates

    def error(self, state: State, step: Step) -> float:
        """The error of a formula whose order is the number of stages, or a multiple of the step's own."""
        embedded, own = self._estimates(step.details)
        return max(embedded, _OWN_WEIGHT * own.size)

    @property
    def error_order(self) -> int:
        """One more than the number of stages."""
        return len(self._slopes) + 1

    def local_error(self, step: Step) -> LocalError:
        """The tableau's truncation error, and the lag of the stages."""
        return self._estimates(step.details)[1]

    def longest(self, step: Step, dt: float) -> float:
        """A step must resolve an instability however small it still is, or the formula would damp it."""
        assert self._case.adaptive
        resolved = min(1.0, 4 * self._case.adaptive.tolerance**0.25)
        return dt / max(1 / _MOST_GROWTH, self.local_error(step).growth / resolved)

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """As docs/outputs.md lists them. Without the step there is no `law_residual`."""
        row = self._row(state, (_level(state),), _LAW)
        if step:
            taken, energy = step.details, self._energies.modified
            row.update(law_residual=self._defect(taken), iterations=taken.iterations)
            if taken.relaxed:
                row["law_residual"] += energy((taken.new,)) - energy((taken.unrelaxed,)) - taken.relaxed.gain
                row["relaxation"] = taken.relaxed.theta
        return row

    def memory(self) -> dict[str, np.ndarray]:
        """With this a resumed run takes the very same iterations."""
        return self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._solver.recall(memory)
