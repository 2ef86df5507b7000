"""Runge-Kutta IEQ: the paper's three methods with Radau IIA or Gauss in time. See docs/runge-kutta.md."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import BreakdownError
from ...fem.meshes.bisection import Bisected
from ...fem.tagged import Tagged
from ..local_error import AT_REST, Balance, LocalError
from ..model.compiled import CompiledIEQ
from ..model.levels import ONE_STEP_LAW, Level
from ..model.region import Moment
from ..model.relaxation import Relaxed, relax
from ..model.remeshing import Remeshing
from ..problem import Problem
from ..state import State, Step
from .collocation import Collocation, Outcome
from .convergence import Goal
from .solver import CollocationSolver
from .tableaux import TABLEAUX

_JUMP_WEIGHT = 6**-0.5
_OWN_WEIGHT = 5  # the lags of a moving front add up over the steps, so each gets only a part of the tolerance
_STRAY = 0.08  # of a field's range: how much further out of it one step may go
_NEARLY_SETTLED = 0.1  # of K: how far freezing H at the best iterate may move it
_ABOVE_NOISE = 3  # times the iteration's error: a smaller difference of stages says nothing of growth
_ITERATION_SHARE = 1 / 6  # of the tolerance: with more, what the iteration leaves would disturb the estimate
_MOST_GROWTH = 4.0  # of one step over the last


class _Past(NamedTuple):
    """What a step knows of the one before."""

    level: Level
    slopes: np.ndarray  # (stage, unknown of any field)
    w: np.ndarray  # the same, of the conserved fields
    dt: float  # 0 at the start and after a switch, where the slopes are the equation's own
    rough: bool  # whether the initial data may still be


class Takeover(NamedTuple):
    """A state after a change of mesh."""

    state: State
    residual: float  # of the change's identity, each term computed on its own
    sound: bool  # not if boundary values have raised the modified energy, or u has left F's domain


@dataclass
class _Taken:
    past: _Past
    equations: Collocation
    x: np.ndarray
    outcome: Outcome
    iterations: int
    accuracy: float  # relative, of x
    implicit: Collocation | None = None  # with the stages' own mobilities, if `equations` has predicted ones
    relaxed: Relaxed | None = None
    estimates: list[tuple[float, LocalError]] | None = None

    @property
    def new(self) -> Level:
        return self.relaxed.level if self.relaxed else self.outcome.new


class RungeKuttaIEQ(CompiledIEQ):
    """The state is u and R = U − √B. The last stages' slopes and w predict and judge the next ones."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tableau = TABLEAUX[self._case.integrator]
        self.order, stages = self._tableau.order, range(1, len(self._tableau.c) + 1)
        self._conserved = sum(field.conserved for field in self._discrete.fields)
        self._slopes = [f"slope_{i}" for i in stages]
        self._potentials = [f"w_{i}" for i in stages if self._conserved]
        self._solver = CollocationSolver(self._discrete)

    def _arrays(self, level: Level, slopes: np.ndarray, w: np.ndarray) -> dict[str, Tagged]:
        named = [*zip(self._slopes, slopes, strict=True), *zip(self._potentials, w, strict=False)]
        return self._tagged(level) | {name: self._function(row) for name, row in named}

    def _now(self, state: State) -> Level:
        """It is kept with the state, and so are the energies that have been computed of it."""
        return state.derived.setdefault("level", self._level(state))

    def _afresh(self, level: Level, moment: Moment) -> _Past:
        slopes = np.array([self._motion.rate(level.u, moment)] * len(self._slopes))
        return _Past(
            level, slopes, np.zeros((len(slopes), self._conserved * self._discrete.space.size)), 0.0, True
        )

    def start(self) -> dict[str, Tagged]:
        """The first slope is the equation's own."""
        return self._arrays(*self._afresh(self._first_level(), Moment(0, 0))[:3])

    def restored(self, stored: Mapping[str, np.ndarray]) -> dict[str, Tagged]:
        """The arrays of a checkpoint that was written on this mesh."""
        slopes, w = (np.array([stored[name] for name in names]) for names in (self._slopes, self._potentials))
        return self._arrays(Level(stored["u"], tuple(stored[name] for name in self._roots)), slopes, w)

    def taken_over(self, old: "RungeKuttaIEQ", state: State, meshes: tuple[Bisected, Bisected]) -> Takeover:
        """The state of a stepper on the first of these meshes, on the second."""
        discrete, level = self._discrete, old._now(state)
        change, rounding = Remeshing(old._discrete, discrete, meshes), old._energies.rounding(level)
        moment = Moment.ending(state.time, state.dt)
        moved = change.moved(level, moment, rounding / 100)
        slopes, w = (
            change.carried(np.array([state[name] for name in names])) if names else np.zeros(0)
            for names in (self._slopes, self._potentials)
        )
        # No iteration would correct a predicted slope of a boundary value that stands still.
        one = discrete.matrices.one
        slopes *= discrete.joined([held.free if held and not held.moves else one for held in discrete.held])
        self._solver.recall({"scales": old.memory()["scales"]})
        gain = self._energies.modified((moved.level,)) - old._energies.modified((level,))
        arrays = self._arrays(moved.level, slopes, w)
        defined = discrete.bulk.root(discrete.rows(moved.level.u), moment) is not None
        return Takeover(
            replace(state, mesh=meshes[1].mesh, arrays=arrays, derived={"level": moved.level}),
            gain + moved.removed - moved.work,
            moved.work - moved.removed <= rounding and defined,
        )

    def _past(self, state: State, dt: float) -> _Past:
        (level,), afresh = self._switched(state, dt, (self._now(state),))
        if afresh:
            return self._afresh(level, Moment(state.time, state.time + dt / 2))
        slopes, w = (np.array([state[name] for name in names]) for names in (self._slopes, self._potentials))
        return _Past(level, slopes, w, state.dt, state.step_number < 2)

    def _predicted(self, past: _Past, equations: Collocation) -> np.ndarray:
        """The last step's polynomials, carried on. The start, a dying motion and rounding predict nothing."""
        x, dt, (first, *_, last) = equations.zero(), equations.dt, past.slopes
        speed, first_speed, size = (self._solver.norm(u[None]) for u in (last, first, past.level.u))
        # The slopes of a mode that is too stiff to follow alternate in sign.
        if speed <= first_speed / 3 or first @ last < 0 or past.dt * speed <= AT_REST * size:
            return x
        weights = self._tableau.interpolation(1 + self._tableau.c * min(dt / past.dt, 2.0))
        K, w = equations.named(x)
        K[:] = (dt * weights @ past.slopes).reshape(K.shape)
        if self._case.model.ranges:  # from beyond the barrier the iteration would run away
            u = np.array(self._discrete.rows(past.level.u))
            low, high = self._ranges(past.level.u).T[..., None]
            moved = np.clip(equations.values(x).reshape(K.shape), low, high) - u
            K[:] = np.tensordot(np.linalg.inv(self._tableau.A), moved, 1) * self._discrete.matrices.one
        if self._conserved:
            w[:] = (weights @ past.w).reshape(w.shape)
        return x

    def _goal(self, past: _Past, dt: float) -> Goal:
        norm, matrices = self._solver.norm, self._discrete.matrices
        if not self._case.adaptive or self._case.corrections != "auto":
            # Far below the tableau's own error, for the λdt that the last step's slopes show.
            exponent = min(
                norm(past.slopes[-1:] - past.slopes[:1]) / (norm(past.slopes[-1:]) or math.inf), 1.0
            )
            return Goal(math.inf, 1e-13 + 1e-7 * self._tableau.error_constant * exponent**self.order)
        deviations = [matrices.with_integral(row, 0.0) for row in self._discrete.rows(past.level.u)]
        deviation, speed = norm(self._discrete.joined(deviations)[None]), norm(past.slopes)
        tolerance = self._case.adaptive.tolerance
        return Goal(
            _ITERATION_SHARE * tolerance * (max(deviation, past.dt * speed) or math.inf),
            max(min(0.02, 20 * tolerance), 2 * tolerance),
            dt * speed / 2,
        )

    def _solve(
        self, equations: Collocation, past: _Past, guess: np.ndarray, goal: Goal
    ) -> tuple[Collocation, np.ndarray]:
        """The equations that were solved in the end, and their solution."""
        corrections, fixed = self._case.corrections, not self._case.adaptive
        if corrections != "auto":
            slope = self._tableau.b @ past.slopes * bool(past.dt)
            stars = past.level.u + np.outer(self._tableau.c * equations.dt, slope)
            for _ in range(int(corrections or 0) + 1):
                linear, guess = self._solve_linear(equations, stars, guess, goal)
                stars = equations.values(guess)
            return linear, guess
        x, settled = self._solver.solve(equations, guess, goal, persist=fixed)
        if not fixed:
            if not settled:
                raise BreakdownError("the stages do not settle")
            return equations, x
        model = self._case.model
        if settled and (model.driven or not self._strays(past.level.u, equations.values(x)[-1])):
            return equations, x
        # The law holds for any u*, and the step's error will show that it is too long.
        if not settled:
            with suppress(BreakdownError):
                linear, frozen = self._solve_linear(equations, equations.values(x), x, goal)
                K = equations.slopes(x)
                if self._solver.norm(linear.slopes(frozen) - K) <= _NEARLY_SETTLED * self._solver.norm(K):
                    return linear, frozen
        x = equations.zero()
        return self._solve_linear(equations, equations.values(x), x, goal, model.beta * model.curvature)

    def _solve_linear(
        self, equations: Collocation, stars: np.ndarray, guess: np.ndarray, goal: Goal, viscosity: float = 0.0
    ) -> tuple[Collocation, np.ndarray]:
        x, settled = self._solver.solve(
            linear := equations.frozen_at(stars, viscosity), guess, goal, persist=True
        )
        if not settled:
            raise BreakdownError("the linear solver did not converge; use a smaller dt")
        return linear, x

    def _take(self, equations: Collocation, past: _Past, guess: np.ndarray, goal: Goal) -> _Taken:
        equations, x = self._solve(equations, past, guess, goal)
        outcome = equations.outcome(x)
        if any(map(math.isfinite, self._case.model.domain)):
            self._discrete.check_domain([outcome.new.u])
        if self._case.adaptive and self._strays(past.level.u, outcome.new.u):
            raise BreakdownError("a field leaves its wells, beyond which the potential falls without bound")
        return _Taken(past, equations, x, outcome, self._solver.iterations, goal.relative)

    def _strays(self, old: np.ndarray, new: np.ndarray) -> bool:
        """Where F falls without bound, a long step has false solutions beyond the barrier.

        One node that lands there ends the run, and no norm over the domain sees it.
        """
        if not self._case.model.ranges:
            return False
        before = self._ranges(old)
        further_out = (self._ranges(new) - before) * [-1, 1]
        return bool((further_out > _STRAY * np.diff(before)).any())

    def _ranges(self, u: np.ndarray) -> np.ndarray:
        """(field, 2): the ends of the model's range, or of u if that lies further out."""
        values = np.array(self._discrete.rows(u))[:, : self._discrete.space.dofs]
        low, high = np.transpose(self._case.model.ranges)
        return np.column_stack([np.minimum(low, values.min(axis=1)), np.maximum(high, values.max(axis=1))])

    def _lost(self, outcome: Outcome) -> float:
        return float(self._tableau.b @ outcome.dissipation.sum(axis=1)) + outcome.damping

    def _defect(self, taken: _Taken) -> float:
        """The left side of the identity in `Tableau`, each term computed on its own."""
        outcome, energy = taken.outcome, self._energies.modified
        return (
            energy((outcome.unprojected,)) - energy((taken.past.level,)) + self._lost(outcome) - outcome.work
        )

    def _lawful(self, taken: _Taken) -> bool:
        """Whether what the iteration has left is too small to undo the step's dissipation."""
        return self._defect(taken) <= self._lost(taken.outcome) / 2 + self._energies.rounding(taken.new)

    def step(self, state: State, dt: float) -> Step:
        """Solves for all stages at once, and then relaxes if the case asks for it."""
        past, start = self._past(state, dt), Moment(state.time, state.time + dt / 2)
        end = start._replace(time=state.time + dt)
        equations = Collocation(self._discrete, self._tableau, past.level, start, dt, end)
        self._solver.begin(past.level.u, (past.dt or dt) * past.slopes[-1])
        guess = self._predicted(past, equations)
        implicit = None
        if self._case.adaptive and self._case.settles and equations.mobilities_follow:
            # An iteration diverges where a mobility vanishes. The error estimate counts what the prediction
            # misses.
            implicit = equations
            equations = equations.with_mobilities_at(equations.values(guess))
        taken = self._take(equations, past, guess, self._goal(past, dt))
        for relative in (1e-2, 1e-10):
            if not self._lawful(taken):
                taken = self._take(equations, past, taken.x, Goal(math.inf, min(relative, taken.accuracy)))
        taken.implicit = implicit
        if self._case.relax:
            energy, targets = self._energies.modified, self._carried(self._discrete.rows(taken.new.u), end)
            dissipated = energy((past.level,)) - energy((taken.new,)) + taken.outcome.work
            taken.relaxed = relax(self._discrete, ONE_STEP_LAW, (taken.new,), targets, dissipated)
        w = equations.named(taken.x).w.reshape(len(self._slopes), -1)
        return Step(self._arrays(taken.new, equations.slopes(taken.x) / dt, w), taken, {"level": taken.new})

    def _jump(self, taken: _Taken) -> np.ndarray:
        """The jump of dt·u_t at the step's start, from the slope of the last stage before it.

        It is not filtered through the preconditioner, since that would hide the motion of fronts.
        """
        c, dt, K = self._tableau.c, taken.equations.dt, taken.equations.slopes(taken.x)
        then = (c[-1] - 1) * taken.past.dt / dt  # 0 for Radau. For Gauss the jump is scaled to that time.
        jump = self._tableau.interpolation(np.array([then]))[0] @ K - dt * taken.past.slopes[-1]
        return jump * np.prod(c / (c - then))

    def _growths(self, taken: _Taken, u: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """`u` are the stages. A field whose stages differ by little more than the `noise` shows no growth."""
        discrete, equations, last = self._discrete, taken.equations, taken.outcome.sources[-1]
        K, (first_moment, *_, moment), d_forcing = equations.slopes(taken.x), equations.moments, None
        if last is not None:
            d_forcing = equations.dt * (
                last - discrete.sources.at(discrete.rows(equations.stars_at(taken.x)[-1]), first_moment)
            )
        growths = np.array(
            self._motion.growths(u[-1], moment, equations.dt, u[-1] - u[0], K[-1] - K[0], d_forcing)
        )
        return np.where(
            self._motion.norms(u[-1] - u[0]) < _ABOVE_NOISE * noise, np.minimum(growths, 0), growths
        )

    def _estimate(
        self, largest: float, motion: float, jump: float, growth: float, balance: Balance, rough: bool
    ) -> tuple[float, LocalError]:
        """Of one field, whose `largest` K and whose whole `motion` have these norms."""
        tableau = self._tableau
        # For u′ = λu the jump is Πcᵢ (λdt)^s/s! of the motion, which tells the λdt that this step resolves.
        exponent = (jump / largest * math.factorial(len(tableau.c)) / np.prod(tableau.c)) ** (
            1 / len(tableau.c)
        )
        truncation = min(tableau.error_constant * exponent**tableau.order, 0.5) * largest
        passing = truncation if rough else 0.0  # the first jumps are those of the initial data's roughness
        if growth > 1:  # the formula falls far behind such an instability, or even damps it
            truncation += (
                tableau.error_constant * growth**tableau.order * math.expm1(min(growth - 1, 30)) * largest
            )
        damping, (lag, taken_back) = 1 + max(0.0, -growth), balance.lag()
        own = LocalError(
            float(truncation / damping + lag), motion, growth, float(passing / damping + taken_back)
        )
        # A mode that is too stiff to follow cannot be wrong by more than it has moved.
        return min(_JUMP_WEIGHT * jump, largest), own

    def _estimates(self, taken: _Taken) -> list[tuple[float, LocalError]]:
        """For each field: the error of the embedded formula, and the step's own."""
        if taken.estimates:
            return taken.estimates
        equations, outcome, motion, b = taken.equations, taken.outcome, self._motion, self._tableau.b
        K, u, at_rest = equations.slopes(taken.x), equations.values(taken.x), motion.at_rest(taken.new.u)
        largest, sizes = np.max(list(map(motion.norms, K)), axis=0), motion.norms(b @ K)
        taken.estimates = [(0.0, LocalError(0.0, size)) for size in sizes]
        if len(moving := np.flatnonzero(largest > at_rest)):
            jumps, growths = (
                motion.norms(self._jump(taken)),
                self._growths(taken, u, np.maximum(taken.accuracy * self._solver.in_each_field(K), at_rest)),
            )
            dissipation = outcome.dissipation
            if taken.implicit:
                dissipation = taken.implicit.balances(taken.implicit.field_stages(taken.x))[..., 0]
            stages = zip(u, K, equations.moments, outcome.sources, dissipation, strict=True)
            balances = np.array(
                [motion.balances(at, slope, equations.dt, *rest) for at, slope, *rest in stages]
            )
            for f in moving:
                balance = Balance(*(b @ balances[:, f]).tolist())
                taken.estimates[f] = self._estimate(
                    float(largest[f]), sizes[f], jumps[f], float(growths[f]), balance, taken.past.rough
                )
        return taken.estimates

    def error(self, state: State, step: Step) -> list[float]:
        """The error of a formula whose order is the number of stages, or a multiple of the step's own."""
        return [max(embedded, _OWN_WEIGHT * own.size) for embedded, own in self._estimates(step.details)]

    @property
    def error_order(self) -> int:
        """One more than the number of stages."""
        return len(self._slopes) + 1

    def local_error(self, step: Step) -> list[LocalError]:
        """The tableau's truncation error, and the lag of the stages."""
        return [own for _, own in self._estimates(step.details)]

    def longest(self, step: Step, dt: float) -> float:
        """A step must resolve an instability however small it still is, or the formula would damp it."""
        assert self._case.adaptive
        resolved = min(1.0, 4 * self._case.adaptive.tolerance**0.25)
        return dt / max(1 / _MOST_GROWTH, *(own.growth / resolved for own in self.local_error(step)))

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """As docs/outputs.md lists them. Without the step there is no `law_residual`."""
        row = self._row(state, (self._now(state),), ONE_STEP_LAW)
        if step:
            taken, energy = step.details, self._energies.modified
            row.update(law_residual=self._defect(taken), iterations=taken.iterations)
            if taken.relaxed:
                row["law_residual"] += (
                    energy((taken.new,)) - energy((taken.outcome.new,)) - taken.relaxed.gain
                )
                row["relaxation"] = taken.relaxed.theta
        return row

    def memory(self) -> dict[str, np.ndarray]:
        """With this a resumed run takes the very same iterations."""
        return self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._solver.recall(memory)
