"""The paper's eighteen schemes on compiled kernels, with stabilisation, relaxation and variable steps."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...case.keys.reach import beyond_paper
from ...fem.forms import mass
from ...fem.quantities import blend
from ...fem.tagged import Tagged
from ..local_error import LocalError, first_error, multistep_error
from ..model.compiled import CompiledIEQ
from ..model.levels import Level, Levels, blended_roots
from ..model.region import Moment
from ..model.relaxation import relax
from ..problem import Problem
from ..state import State, Step
from .coupled_stage import CoupledStage
from .identity import Identity, Taken
from .integrators import INTEGRATORS, Integrator, bdf1, extrapolation
from .paper_stage import PaperStage
from .stage import StageSolver, Task

_PAPER_TERMS = 2  # the gradient energy and the potential


class MultistepIEQ(CompiledIEQ):
    """BDF1, BDF2 or Crank-Nicolson. The state is u and R = U − √B at the levels n and n − 1."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        case = self._case
        discrete = self._discrete
        self.order = 1 if case.integrator == "bdf1" else 2
        coupled = beyond_paper(case) or case.mesh.tensor or len(discrete.terms) > _PAPER_TERMS
        self._solver: StageSolver = CoupledStage(discrete) if coupled else PaperStage(discrete)
        # With variable steps the energy that is kept from rising is E(u, U) itself, as in BDF1's law.
        self._law = (bdf1 if case.adaptive else INTEGRATORS[case.integrator])().law
        self._identity = Identity(discrete, self._energies, self._law, not case.adaptive)

    def _arrays(self, now: Level, before: Level) -> dict[str, Tagged]:
        return self._tagged(now) | self._tagged(before, "_before")

    def _levels(self, state: State) -> Levels:
        """The state's levels. The state keeps them, with the energies that have been computed of them."""
        if "levels" not in state.derived:
            state.derived["levels"] = self._level(state), self._level(state, "_before")
        return state.derived["levels"]

    def start(self) -> dict[str, Tagged]:
        """The level before the first is a copy of it."""
        level = self._first_level()
        return self._arrays(level, level)

    def step(self, state: State, dt: float) -> Step:
        """One linear stage, and then relaxation if the case asks for it."""
        case = self._case
        old, afresh = self._switched(state, dt, self._levels(state))
        dt_before = 0.0 if afresh else state.dt
        if not dt_before and (case.integrator, case.start) == ("bdf2", "bdf1"):
            integrator = bdf1()
        else:
            integrator = INTEGRATORS[case.integrator](dt / dt_before if dt_before else 1.0)
        taken = self._take(integrator, old, state.time, dt, dt_before)
        if case.adaptive and integrator != bdf1() and self._needs_damping(taken):
            del taken  # it holds arrays as large as U
            taken = self._take(bdf1(), old, state.time, dt, dt_before)
        if case.relax:
            taken = self._relaxed(taken)
        return Step(self._arrays(*taken.levels), taken, {"levels": taken.levels})

    def _moment(self, time: float, middle: float) -> Moment:
        return Moment(time, middle if self._lands else time)

    def _take(self, integrator: Integrator, old: Levels, time: float, dt: float, dt_before: float) -> Taken:
        u = tuple(level.u for level in old)
        task = Task(
            tau=integrator.tau * dt,
            reach=integrator.reach,
            base=Level(blend(u, integrator.base), blended_roots(old, integrator.base)),
            u_star=blend(u, integrator.star),
            moment=self._moment(time + dt / integrator.reach, time + dt / 2),
            end=self._moment(time + dt, time + dt / 2),
        )
        solved = self._solver.solve(task)
        if any(map(math.isfinite, self._case.model.domain)):
            self._discrete.check_domain([solved.new.u])
        return Taken(integrator, time, dt, dt_before, task, solved, old, solved.new)

    def _needs_damping(self, taken: Taken) -> bool:
        """Whether BDF1 must stand in. It alone is sure to lower E(u, U) after a step of any length.

        It also replaces a Crank-Nicolson step in which u turns back. That ringing would never be damped,
        and the steps would shrink to follow it.
        """
        if self._identity.dissipated(taken) < -1e-14 * abs(self._energies.modified(taken.old)):
            return True
        if self._case.integrator != "cn":
            return False
        discrete = self._discrete
        now, before = taken.old
        loads = discrete.space.loads(*map(mass, discrete.rows(now.u - before.u)))
        return sum(map(discrete.space.dot, loads, discrete.rows(taken.solved.delta))) < 0

    def _relaxed(self, taken: Taken) -> Taken:
        targets = self._roots_of(self._discrete.rows(taken.new.u), taken.task.end)
        new, theta, gain = relax(
            self._discrete, self._law, taken.levels, targets, self._identity.dissipated(taken)
        )
        return replace(taken, new=new, theta=theta, gain=gain)

    def error(self, state: State, step: Step) -> list[float]:
        """The distance of uⁿ⁺¹ from its linear extrapolation, or the step's own error if that is larger.

        Freezing H errs by that distance. Stabilising also makes the solution smoother than it should be,
        which no difference of levels shows. The first step extrapolates with the equation's own rate.
        """
        taken = step.details
        if taken.dt_before:
            miss = self._bend(taken)
        else:
            old = taken.old[0].u
            rate = self._motion.rate(old, taken.task.moment._replace(time=taken.time))
            miss = blend((taken.new.u, old, rate), (1.0, -1.0, -taken.dt))
        return list(map(max, self._motion.norms(miss), (own.size for own in self.local_error(step))))

    @property
    def error_order(self) -> int:
        """The distance in `error` is a second difference, whatever the integrator."""
        return 2

    def _bend(self, taken: Taken) -> np.ndarray:
        now, before = extrapolation(taken.dt / taken.dt_before)
        return blend((taken.new.u, *(level.u for level in taken.old)), (1.0, -now, -before))

    def local_error(self, step: Step) -> list[LocalError]:
        """The formula's truncation error, and the lag of the stage."""
        taken = step.details
        if taken.local_errors is None:
            change = blend((taken.new.u, taken.old[0].u), (1.0, -1.0))
            sizes = self._motion.norms(change)
            moving = [
                size > rest for size, rest in zip(sizes, self._motion.at_rest(taken.new.u), strict=True)
            ]
            found = (
                self._local_errors(taken, change, [size or math.inf for size in sizes]) if any(moving) else []
            )
            taken.local_errors = [
                found[f] if moving[f] else LocalError(0.0, size) for f, size in enumerate(sizes)
            ]
        return taken.local_errors

    def _local_errors(self, taken: Taken, change: np.ndarray, sizes: list[float]) -> list[LocalError]:
        task = taken.task
        solved = taken.solved
        motion = self._motion
        # The first step has no second difference. The force halfway through it shows its truncation error.
        share = 1.0 if taken.dt_before else task.reach / 2
        u = blend((task.base.u, solved.delta), (1.0, share))
        moment = task.moment
        if not taken.dt_before:
            moment = moment._replace(time=taken.time + taken.dt / 2)
        balances = motion.balances(u, solved.delta, task.tau, moment, solved.source, solved.dissipations())
        balances = [balance._replace(size=balance.size * taken.dt / task.tau) for balance in balances]
        if not taken.dt_before:
            return list(map(first_error, sizes, balances))
        bend = self._bend(taken)
        d_forcing = None
        if solved.source is not None:
            earlier = self._moment(taken.time - taken.dt_before * (1 - 1 / task.reach), moment.switch)
            d_forcing = taken.dt * (
                solved.source - self._discrete.sources.at(self._discrete.rows(task.u_star), earlier)
            )
        growths = motion.growths(u, moment, taken.dt, change, bend, d_forcing)
        name = "bdf1" if taken.integrator == bdf1() else self._case.integrator
        return list(map(partial(multistep_error, name), sizes, motion.norms(bend), balances, growths))

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """The row of the history, as docs/outputs.md lists it. `law_residual` needs the step."""
        row = self._columns.row(state, self._levels(state), self._law)
        if step:
            taken = step.details
            row.update(
                law_residual=self._identity.residual(taken),
                iterations=taken.solved.iterations,
                relaxation=taken.theta,
            )
        return row

    def memory(self) -> dict[str, np.ndarray]:
        """What a resumed run needs in order to take the very same iterations."""
        return self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._solver.recall(memory)
