"""Chooses the steps: equal ones, or error-controlled ones that land on the snapshot times."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ..case import Case
from ..errors import BreakdownError
from ..fem.tagged import Tagged
from ..schemes.state import State, Step
from ..schemes.stepper import Stepper

_SAFETY = 0.9
_GROWTH = 1.5  # of one step over the last; multistep formulas are stable only below about 2
_MOST_REJECTIONS = 40


class Controller(Protocol):
    """Accepts and rejects the steps of any stepper."""

    def finished(self, state: State) -> bool: ...

    def at_snapshot(self, state: State) -> bool: ...

    def next_time(self, state: State) -> float:
        """Where the next attempt ends."""

    def advance(self, stepper: Stepper, state: State) -> tuple[State, Step]:
        """The next state, and the step that led to it."""

    def memory(self) -> dict[str, np.ndarray]:
        """What a checkpoint must keep of the controller."""
        return {}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        return


class EqualSteps(Controller):
    def __init__(self, case: Case) -> None:
        self._dt, self._steps = case.dt, case.steps
        self._snapshot_steps = frozenset(case.snapshot_steps)

    def finished(self, state: State) -> bool:
        return state.step_number >= self._steps

    def at_snapshot(self, state: State) -> bool:
        return state.step_number in self._snapshot_steps

    def next_time(self, state: State) -> float:
        return (state.step_number + 1) * self._dt

    def advance(self, stepper: Stepper, state: State) -> tuple[State, Step]:
        step = stepper.step(state, self._dt)
        return state.after(step, self.next_time(state), self._dt), step


class AdaptiveSteps(Controller):
    """Keeps the stepper's estimate of its error within the tolerance times the spread of u."""

    def __init__(self, case: Case) -> None:
        assert case.adaptive
        self._case, self._control = case, case.adaptive
        self._proposal = min(case.dt, case.adaptive.max_dt)  # for the length of the next step
        self._spread = 0.0

    def finished(self, state: State) -> bool:
        return state.time >= self._case.end_time

    def at_snapshot(self, state: State) -> bool:
        return state.time in self._case.snapshots

    def next_time(self, state: State) -> float:
        stops = (time for time in (*self._case.snapshots, self._case.end_time) if time > state.time)
        stop = min(stops, default=math.inf)
        if stop - state.time <= min(self._proposal * (1 + 1e-9), self._control.max_dt):
            return stop
        return state.time + min(self._proposal, (stop - state.time) / 2)  # leaves no sliver before the stop

    def _spread_with(self, step: Step) -> float:
        """The largest so far, or a solution that settles to a constant would demand ever finer steps."""
        deviation, mean = step.arrays["u"].norms_about_mean()
        return max(self._spread, deviation, 1e-3 * mean)

    def _judge(self, stepper: Stepper, state: State, step: Step, spread: float) -> tuple[bool, float]:
        """Whether to accept the step, and the factor by which the next should be longer."""
        if (error := stepper.error(state, step)) is None:
            return True, 1.0
        if not math.isfinite(size := Tagged.of(error).norm()):
            raise BreakdownError("the estimate of the error is not finite")
        if size == 0 or spread == 0:
            return True, _GROWTH
        ratio = size / (spread * self._control.tolerance)
        return ratio <= 1, min(max(_SAFETY / ratio ** (1 / stepper.error_order), 0.2), _GROWTH)

    def advance(self, stepper: Stepper, state: State) -> tuple[State, Step]:
        cause = "the error stays above the tolerance"
        for _ in range(_MOST_REJECTIONS):
            time = self.next_time(state)
            if (dt := time - state.time) <= 1e-14 * time:
                break
            try:
                step = stepper.step(state, dt)
                spread = self._spread_with(step)
                accepted, factor = self._judge(stepper, state, step, spread)
            except BreakdownError as error:
                cause = str(error)
                self._proposal = dt / 4
                continue
            self._proposal = min(dt * factor, self._control.max_dt)
            if accepted:
                self._spread = spread
                return state.after(step, time, dt), step
            del step  # it may hold large arrays
        raise BreakdownError(f"no step down to dt = {self._proposal:.3g} was accepted: {cause}")

    def memory(self) -> dict[str, np.ndarray]:
        return {"proposal": np.array(self._proposal), "spread": np.array(self._spread)}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        self._proposal, self._spread = memory["proposal"].item(), memory["spread"].item()
