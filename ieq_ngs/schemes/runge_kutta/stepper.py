"""Runge-Kutta IEQ: the paper's three methods with Radau IIA or Gauss in time. See docs/runge-kutta.md.

A step states its equations (`collocation.py`), predicts their solution (`prediction.py`), solves them
(`fallbacks.py`) and estimates its error (`estimate.py`).
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from ...fem.meshes.bisection import Bisected
from ...fem.tagged import Tagged
from ..local_error import LocalError
from ..model.compiled import CompiledIEQ
from ..model.levels import ONE_STEP_LAW, Level
from ..model.region import Moment
from ..model.relaxation import relax
from ..problem import Problem
from ..state import State, Step
from ..stepper import Forecast, RemeshingStepper, Takeover
from ..tableaux import TABLEAUX
from .collocation import Collocation
from .estimate import estimates
from .fallbacks import Fallbacks, law_residual
from .prediction import goal_for, predicted
from .records import Estimate, Past, SolvedStep
from .settling import settled
from .solver import CollocationSolver

_OWN_WEIGHT = 5  # the lags of a moving front add up over the steps, so each gets only a part of the tolerance
_MOST_GROWTH = 4.0  # of one step over the last, beyond which neither prediction nor estimate can be trusted
_ROUGH_STEPS = 2  # in which the jumps of u_t are those of the initial data


class RungeKuttaIEQ(CompiledIEQ, RemeshingStepper):
    """The state is u and R = U − √B. The last stages' slopes and w predict and judge the next ones."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tableau = TABLEAUX[self._case.integrator]
        self.order = self._tableau.order
        stages = range(1, len(self._tableau.c) + 1)
        self._conserved = len(self._discrete.conserved)
        self._slope_names = [f"slope_{i}" for i in stages]
        self._w_names = [f"w_{i}" for i in stages if self._conserved]
        self._solver = CollocationSolver(self._discrete)

    def _arrays(self, level: Level, slopes: np.ndarray, w: np.ndarray) -> dict[str, Tagged]:
        named = [*zip(self._slope_names, slopes, strict=True), *zip(self._w_names, w, strict=False)]
        return self._tagged(level) | {name: self._function(row) for name, row in named}

    def _stages_in(self, arrays: State | Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The last step's slopes and w, with a row for each stage."""
        slopes = np.array([arrays[name] for name in self._slope_names])
        return slopes, np.array([arrays[name] for name in self._w_names])

    def _now(self, state: State) -> Level:
        """The state's level. The state keeps it, with the energies that have been computed of it."""
        return state.derived.setdefault("level", self._level(state))

    def _last_potentials(self, state: State) -> dict[int, np.ndarray]:
        if not (self._w_names and state.step_number):
            return {}
        return dict(
            zip(self._discrete.conserved, state[self._w_names[-1]].reshape(self._conserved, -1), strict=True)
        )

    def _settled(self, level: Level, moment: Moment) -> Level:
        """The level with its static fields at rest. Each U gains the jump of sqrt(W + B)."""
        if not any(field.static for field in self._discrete.fields):
            return level
        u = settled(self._discrete, level, moment)
        return Level(u, tuple(map(np.add, level.roots, self._gains(level.u, moment, u, moment))))

    def _afresh(self, level: Level, moment: Moment) -> Past:
        """Where there is no last step to learn from, the slopes are the equation's own."""
        level = self._settled(level, moment)
        slopes = np.array([self._motion.rate(level.u, moment)] * len(self._slope_names))
        w = np.zeros((len(slopes), self._conserved * self._discrete.space.size))
        return Past(level, slopes, w, dt=0.0, rough=True)

    def _past(self, state: State, dt: float) -> Past:
        (level,), afresh = self._switched(state, dt, (self._now(state),))
        if afresh:
            return self._afresh(level, Moment(state.time, state.time + dt / 2))
        return Past(level, *self._stages_in(state), state.dt, state.step_number < _ROUGH_STEPS)

    def start(self) -> dict[str, Tagged]:
        """The first level, with the equation's own slope."""
        past = self._afresh(self._first_level(), Moment(0, 0))
        return self._arrays(past.level, past.slopes, past.w)

    def step(self, state: State, dt: float) -> Step:
        """Solves for all stages at once, and then relaxes if the case asks for it."""
        past = self._past(state, dt)
        start = Moment(state.time, state.time + dt / 2)
        end = start._replace(time=state.time + dt)
        implicit = equations = Collocation(self._discrete, self._tableau, past.level, start, dt, end)
        self._solver.begin(past.level.u, (past.dt or dt) * past.slopes[-1])
        guess = predicted(past, equations, self._solver.measure)
        # An iteration on a mobility diverges where that vanishes. Only an error control can do without it.
        if self._case.adaptive and self._case.settles and equations.mobilities_use_fields:
            equations = implicit.with_mobilities_at(equations.values(guess))
        fallbacks = Fallbacks(self._solver, self._energies, equations, past)
        solved = fallbacks.lawful_step(guess, goal_for(past, equations, self._solver.measure))
        if equations is not implicit:
            solved.implicit = implicit
        if self._case.relax:
            self._relax(solved, end)
        w = equations.named(solved.x).w.reshape(len(self._slope_names), -1)
        return Step(
            self._arrays(solved.new, equations.slopes(solved.x) / dt, w), solved, {"level": solved.new}
        )

    def _relax(self, solved: SolvedStep, end: Moment) -> None:
        energy = self._energies.modified
        targets = self._roots_of(self._discrete.rows(solved.new.u), end)
        dissipated = energy((solved.past.level,)) - energy((solved.new,)) + solved.outcome.work
        solved.relaxed = relax(self._discrete, ONE_STEP_LAW, (solved.new,), targets, dissipated)

    def _estimates(self, step: Step) -> list[Estimate]:
        solved = step.details
        solved.estimates = solved.estimates or estimates(solved, self._motion, self._solver.measure)
        return solved.estimates

    def error(self, state: State, step: Step) -> list[float]:
        """For each field: the error of the embedded formula, or a multiple of the step's own."""
        return [max(embedded, _OWN_WEIGHT * own.size) for embedded, own in self._estimates(step)]

    @property
    def error_order(self) -> int:
        """One more than the number of stages."""
        return len(self._slope_names) + 1

    def local_error(self, step: Step) -> list[LocalError]:
        """For each field: the tableau's truncation error, and the lag of the stages."""
        return [own for _, own in self._estimates(step)]

    def longest(self, step: Step, dt: float) -> float:
        """A step must resolve an instability however small it still is, or the formula would damp it."""
        assert self._case.adaptive
        # With so many e-folds in a step, Radau's error of λdt⁴/72 is a few times the tolerance.
        resolved = min(1.0, 4 * self._case.adaptive.tolerance**0.25)
        return dt / max(1 / _MOST_GROWTH, *(own.growth / resolved for own in self.local_error(step)))

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """The row of the history, as docs/outputs.md lists it. `law_residual` needs the step."""
        row = self._columns.row(state, (self._now(state),), ONE_STEP_LAW)
        if not step:
            return row
        solved = step.details
        row.update(law_residual=law_residual(solved, self._energies), iterations=solved.iterations)
        if solved.relaxed:
            gain = self._energies.modified((solved.new,)) - self._energies.modified((solved.outcome.new,))
            row["law_residual"] += gain - solved.relaxed.gain
            row["relaxation"] = solved.relaxed.theta
        return row

    def memory(self) -> dict[str, np.ndarray]:
        """What a resumed run needs in order to take the very same iterations."""
        return self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._solver.recall(memory)

    def forecast(self, state: State, time: float) -> Forecast:
        """u moves on with the slope of the last step's second stage, which also gives w."""
        u = self._function(state["u"] + time * state[self._slope_names[1]])
        conserved = self._discrete.conserved
        w = state.arrays[self._w_names[1]].parts() if conserved else []
        return Forecast(u.parts(), dict(zip(conserved, w, strict=True)))

    def restored(self, stored: Mapping[str, np.ndarray]) -> dict[str, Tagged]:
        """The arrays of a checkpoint that was written on this mesh."""
        level = Level(stored["u"], tuple(stored[name] for name in self._roots))
        return self._arrays(level, *self._stages_in(stored))

    def taken_over(self, old: Self, state: State, meshes: tuple[Bisected, Bisected]) -> Takeover:
        """The level is projected, so that the law holds. The slopes and w are only interpolated."""
        from ..model.remeshing import Remeshing  # it loads the simplices, which other runs may not need

        discrete = self._discrete
        level = old._now(state)
        change = Remeshing(old._discrete, discrete, meshes)
        rounding = old._energies.rounding(level)
        moment = Moment.ending(state.time, state.dt)
        moved = change.moved(level, moment, rounding / 100)
        slopes, w = (change.carried(rows) if len(rows) else rows for rows in self._stages_in(state))
        # No iteration would correct a predicted slope of a boundary value that stands still.
        held = [flow.held for flow in discrete.flows]
        slopes *= discrete.joined([own.free if own and not own.moves else discrete.space.one for own in held])
        self._solver.recall({"scales": old.memory()["scales"]})
        gain = self._energies.modified((moved.level,)) - old._energies.modified((level,))
        defined = discrete.bulk.root(discrete.rows(moved.level.u), moment) is not None
        at_rest = self._settled(moved.level, moment) if defined else moved.level
        arrays = self._arrays(at_rest, slopes, w)
        return Takeover(
            replace(state, mesh=meshes[1].mesh, arrays=arrays, derived={"level": at_rest}),
            residual=gain + moved.removed - moved.work,
            sound=moved.work - moved.removed <= rounding and defined,
        )
