"""Adds up the steps' own errors into an estimate of the run's error in time. See docs/error-control.md."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...case import Case
from ...schemes.local_error import LocalError
from ...schemes.state import State, Step
from ...schemes.stepper import Stepper
from ...storage.history import column_of
from .spread import Spread

# The errors, as shares of the spread, that are too large at a snapshot or at the end, and at any other time.
_SHOWN = 0.02
_MEANWHILE = 0.10
_STIRRING = 1e-5  # of a field's scale: the errors of its very first motion count only if they last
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
        self._case = case
        self.stepper = stepper
        self._spread = spread
        self._sums = [_Sum()] * len(spread.values)  # one for each field
        self.excess = Excess()
        self.estimate = 0.0  # of the worst field, at the step that was last looked at
        self._seen = 0, 0.0, spread.values  # that step, its own error over the spread, and the spreads

    @property
    def available(self) -> bool:
        """Whether the stepper estimates its errors."""
        return type(self.stepper).local_error is not Stepper.local_error

    def _added(self, state: State, before: _Sum, local: LocalError) -> _Sum:
        """The steps since the last sum are taken to be like this one."""
        speed = local.motion / state.dt
        steps = (state.time - before.time) / state.dt
        lasting = local.size - local.passing
        if self._case.model.driven:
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
            or number % (self._case.estimate_every or self._case.record_every) == 0
            or (number - self._sums[0].step) * _SAMPLING >= number
        )
        if not (regular or shown) or not (errors := self._look(state, step)):
            return
        sums = [self._added(state, *own) for own in zip(self._sums, errors, strict=True)]
        spreads = self._seen[2]
        if regular:  # other looks change nothing, or an extended run would differ from an unbroken one
            self._sums = sums
            self._spread.values = spreads
        fields = list(zip(sums, errors, spreads, strict=True))
        self.estimate = max((total.error + local.passing) / spread for total, local, spread in fields)
        meanwhile = number > _SETTLING_STEPS and any(
            total.error > max(_MEANWHILE * spread, _STIRRING * scale)
            for (total, _, spread), scale in zip(fields, self._spread.scales, strict=True)
        )
        if (meanwhile or (shown and self.estimate > _SHOWN)) and not self.excess.step:
            self.excess = Excess(number, state.time, self.estimate)

    def _look(self, state: State, step: Step) -> list[LocalError]:
        if (local := self.stepper.local_error(step)) is None:
            return []
        errors = local if isinstance(local, list) else [local]
        spreads = self._spread.including(state.arrays["u"])
        self._seen = (
            state.step_number,
            max(own.size / spread for own, spread in zip(errors, spreads, strict=True)),
            spreads,
        )
        return errors

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """`time_error`, which is unknown without the step or an estimate, and each field's spread."""
        if not self.available:
            return {}
        if step and self._seen[0] != state.step_number and not self._case.estimate_every:
            self._look(state, step)
        number, error, spreads = self._seen
        if number != state.step_number:
            error = math.nan
            spreads = self._spread.including(state.arrays["u"])
        names = (column_of("spread", label) for label in self._case.labels)
        return {"time_error": error} | dict(zip(names, spreads, strict=True))

    def memory(self) -> dict[str, np.ndarray]:
        return {
            "accuracy": np.array([self.estimate, *np.ravel(self._sums), *self.excess], float),
            "spread": np.array(self._spread.values),
        }

    def recall(self, memory: Mapping[str, np.ndarray], state: State) -> None:
        """A checkpoint of the first release has no sum, and with fixed steps no spread."""
        self._seen = 0 if state.step_number == 0 else -1, 0.0, self._spread.values
        self._spread.values = np.maximum(self._spread.values, memory.get("spread", 0)).tolist()
        self._sums = [_Sum(state.step_number, state.time)] * len(self._sums)
        self.excess = Excess()
        if "accuracy" in memory:
            numbers = memory["accuracy"]
            last = -len(Excess._fields)
            self.estimate = float(numbers[0])
            self.excess = Excess(*numbers[last:].tolist())
            self._sums = [_Sum(*row) for row in numbers[1:last].reshape(len(self._sums), -1).tolist()]
