"""Chooses the steps: equal ones, or error-controlled ones that land on the snapshot times."""

import math

import numpy as np

from ..errors import BreakdownError
from ..fem.quantities import blend
from ..linalg.vectors import dot, product, quadratic_form
from ..schemes.energies import Levels
from ..schemes.integrators import INTEGRATORS, bdf1, beyond
from ..schemes.scheme import Scheme, Step

_SAFETY = 0.9
_GROWTH = 1.5  # of one step over the last; BDF2 is stable below 1 + √2
_MOST_REJECTIONS = 40
_STORED = ("step_number", "time", "dt", "proposal", "spread")


class Clock:
    """Equal steps."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._case = scheme, scheme.problem.case
        self._integrator = INTEGRATORS[self._case.integrator]
        self._snapshot_steps = frozenset(self._case.snapshot_steps)
        self.step_number, self.time, self.dt = 0, 0.0, 0.0
        self.proposal, self.spread = self._case.dt, 0.0  # the controller's state

    @property
    def finished(self) -> bool:
        return self.step_number >= self._case.steps

    @property
    def at_snapshot(self) -> bool:
        return self.step_number in self._snapshot_steps

    @property
    def next_time(self) -> float:
        return (self.step_number + 1) * self._case.dt

    def _step(self, levels: Levels, dt: float) -> Step:
        starting = self.step_number == 0 and self._case.integrator == "bdf2" and self._case.start == "bdf1"
        integrator = bdf1() if starting else self._integrator(dt / self.dt if self.dt else 1.0)
        return self._scheme.step(integrator, levels, self.time, dt)

    def _accept(self, step: Step, time: float) -> Step:
        if self._case.relax:
            step = self._scheme.relaxed(step)
        self.step_number, self.time, self.dt = self.step_number + 1, time, step.dt
        return step

    def advance(self, levels: Levels) -> Step:
        return self._accept(self._step(levels, self._case.dt), self.next_time)

    def checkpoint(self) -> dict[str, np.ndarray]:
        return {name: np.array(getattr(self, name)) for name in _STORED}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        for name in _STORED:
            setattr(self, name, arrays[name].item())


class AdaptiveClock(Clock):
    """Keeps uⁿ⁺¹ within the tolerance of its linear extrapolation.

    That distance is what freezing H and stabilising get wrong. An estimate from higher differences
    would miss the error of stabilisation, which makes the solution smoother than it should be.
    """

    def __init__(self, scheme: Scheme) -> None:
        super().__init__(scheme)
        assert self._case.adaptive
        self._control = self._case.adaptive
        self.proposal = min(self._case.dt, self._control.max_dt)

    @property
    def finished(self) -> bool:
        return self.time >= self._case.end_time

    @property
    def at_snapshot(self) -> bool:
        return self.time in self._case.snapshots

    @property
    def next_time(self) -> float:
        stops = (time for time in (*self._case.snapshots, self._case.end_time) if time > self.time)
        stop = min(stops, default=math.inf)
        if stop - self.time <= min(self.proposal * (1 + 1e-9), self._control.max_dt):
            return stop
        return self.time + min(self.proposal, (stop - self.time) / 2)  # leaves no sliver before the stop

    def _error(self, step: Step) -> tuple[float, float]:
        """The error in units of the tolerance, and the spread of u to which it is relative."""
        matrices, u = self._scheme.problem.matrices, step.new.u
        deviation = quadratic_form(matrices.G, matrices.with_integral(u, 0.0))
        # The largest spread so far, lest a solution that settles to a constant demand ever finer steps.
        spread = max(
            self.spread, math.sqrt(abs(deviation)), 1e-3 * abs(matrices.integral(u)) / matrices.volume**0.5
        )
        if self.step_number == 0 or spread == 0:
            return 0.0, spread
        now, before = beyond(step.dt / self.dt)
        miss = blend((u, *(z.u for z in step.old)), (1.0, -now, -before))
        return math.sqrt(quadratic_form(matrices.G, miss)) / (spread * self._control.tolerance), spread

    def _rings(self, step: Step) -> bool:
        """Whether u has turned back. CN never damps that, and the steps would shrink to follow it."""
        (now, before), G = step.old, self._scheme.problem.matrices.G
        return dot(step.x[0], product(G, now.u - before.u)) < 0

    def _stable_step(self, levels: Levels, dt: float) -> Step:
        """Only BDF1 is sure to lower E(u, U) after a step of any length, so it stands in where needed."""
        step = self._step(levels, dt)
        if step.integrator == bdf1():
            return step
        rises = self._scheme.dissipated(step) < -1e-14 * abs(self._scheme.energies.modified(levels))
        if rises or (self._case.integrator == "cn" and self._rings(step)):
            del step
            return self._scheme.step(bdf1(), levels, self.time, dt)
        return step

    def advance(self, levels: Levels) -> Step:
        cause = "the error stays above the tolerance"
        for _ in range(_MOST_REJECTIONS):
            time = self.next_time
            if (dt := time - self.time) <= 1e-14 * time:
                break
            try:
                step = self._stable_step(levels, dt)
            except BreakdownError as error:
                cause, self.proposal = str(error), dt / 4
                continue
            ratio, spread = self._error(step)
            factor = _SAFETY / math.sqrt(ratio) if ratio else _GROWTH if self.step_number else 1.0
            self.proposal = min(dt * min(max(factor, 0.2), _GROWTH), self._control.max_dt)
            if ratio <= 1:
                self.spread = spread
                return self._accept(step, time)
            del step
        raise BreakdownError(f"no step down to dt = {self.proposal:.3g} was accepted: {cause}")
