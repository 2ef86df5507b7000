"""Adds up the steps' own errors into an estimate of the run's error in time. See docs/accuracy.md."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..case import Case
from ..schemes.local_error import LocalError
from ..schemes.state import State, Step
from ..schemes.stepper import Stepper
from .spread import Spread

# The errors, as shares of the spread, that are too large at a snapshot or at the end, and at any other time.
_SHOWN, _MEANWHILE = 0.02, 0.10
_SETTLING_STEPS = 8  # in which rough initial data are smoothed, and whose errors may die with that roughness
_SAMPLING = 6  # between rows, a step is looked at once the run has grown by a sixth


class Excess(NamedTuple):
    """Where the estimate first grew too large. `step` is 0 until it does."""

    step: float = 0
    time: float = 0.0
    error: float = 0.0


class _Sum(NamedTuple):
    step: float = 0
    time: float = 0.0
    speed: float = 0.0  # ‖u_t‖ then
    error: float = 0.0


class Accuracy:
    """Looks at the steps that have rows in the history, and at a few between them."""

    def __init__(self, case: Case, stepper: Stepper, spread: Spread) -> None:
        self._case, self._stepper, self._spread = case, stepper, spread
        self._sum, self.excess = _Sum(), Excess()
        self.estimate = 0.0  # at the step that was last looked at
        self._seen: tuple[int, float, float] = (0, 0.0, spread.value)  # that step, its own error, the spread

    @property
    def available(self) -> bool:
        """Whether the stepper estimates its errors."""
        return type(self._stepper).local_error is not Stepper.local_error

    def _added(self, state: State, local: LocalError) -> _Sum:
        """The steps since the last sum are taken to be like this one."""
        before, speed = self._sum, local.motion / state.dt
        steps, lasting = (state.time - before.time) / state.dt, local.size - local.passing
        if self._case.model.source is not None:
            kept = math.exp(min(local.growth, 0.0))
            gained = steps if kept == 1 else (1 - kept**steps) / (1 - kept)
            return _Sum(state.step_number, state.time, speed, before.error * kept**steps + gained * lasting)
        # An error along the path is a shift in time, so it grows and shrinks with the speed. When the
        # speed falls, the quick modes that have died take their own errors with them.
        ratio = speed / before.speed if before.speed else 1.0
        carried = before.error * ratio * min(ratio, 1.0)
        return _Sum(state.step_number, state.time, speed, carried + steps * lasting)

    def follow(self, state: State, step: Step, shown: bool) -> None:
        """Call it after every step. `shown` says that the user will see this state."""
        number = state.step_number
        regular = (
            self._case.adaptive
            or number % self._case.record_every == 0
            or (number - self._sum.step) * _SAMPLING >= number
        )
        if not (regular or shown) or (local := self._look(state, step)) is None:
            return
        total, spread = self._added(state, local), self._seen[2]
        if regular:  # other looks change nothing, or an extended run would differ from an unbroken one
            self._sum, self._spread.value = total, spread
        self.estimate = (total.error + local.passing) / spread
        meanwhile = number > _SETTLING_STEPS and total.error > _MEANWHILE * spread
        if (meanwhile or (shown and self.estimate > _SHOWN)) and not self.excess.step:
            self.excess = Excess(number, state.time, self.estimate)

    def _look(self, state: State, step: Step) -> LocalError | None:
        if (local := self._stepper.local_error(step)) is not None:
            self._seen = state.step_number, local.size, self._spread.including(state.arrays["u"])
        return local

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """`time_error` and `spread`. The first is unknown without the step."""
        if not self.available:
            return {}
        if step and self._seen[0] != state.step_number:
            self._look(state, step)
        if self._seen[0] != state.step_number:
            return {"time_error": math.nan, "spread": self._spread.including(state.arrays["u"])}
        _, size, spread = self._seen
        return {"time_error": size / spread, "spread": spread}

    def memory(self) -> dict[str, np.ndarray]:
        return {
            "accuracy": np.array([self.estimate, *self._sum, *self.excess], float),
            "spread": np.array(self._spread.value),
        }

    def recall(self, memory: Mapping[str, np.ndarray], state: State) -> None:
        """A checkpoint of the first release has no sum, and with fixed steps no spread."""
        self._seen = (0, 0.0, self._spread.value) if state.step_number == 0 else (-1, math.nan, math.nan)
        self._spread.value = max(self._spread.value, float(memory.get("spread", 0)))
        self._sum, self.excess = _Sum(state.step_number, state.time), Excess()
        if "accuracy" in memory:
            self.estimate, *numbers = memory["accuracy"].tolist()
            self._sum, self.excess = _Sum(*numbers[: len(self._sum)]), Excess(*numbers[len(self._sum) :])
