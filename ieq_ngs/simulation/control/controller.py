"""Chooses the steps: equal ones, or error-controlled ones that land on snapshots and switches."""

import math
from bisect import bisect
from collections.abc import Mapping
from numbers import Real
from typing import Protocol

import numpy as np

from ...case import Case
from ...case.choices import limits
from ...errors import BreakdownError
from ...fem.meshes import Mesh
from ...fem.tagged import Tagged
from ...schemes.state import State, Step
from ...schemes.stepper import Stepper
from ..resolution import cell_size
from .collapse import StallDetector
from .events import BriefEvents, FixedStepSearch
from .spread import Spread

_SAFETY = 0.85  # of the step that would just meet the tolerance, so that few are rejected
_FIRST_SHARE = 0.1  # of the model's quickest time; too long a first step costs only a rejection or two
_ROUNDING = 2e-14  # of ‖u‖: no step is asked to be more accurate
# A moving edge of a source sets a field at rest in motion so suddenly that no step is accurate relative to
# its own change. So a step that is shorter than `_INSTANT` times t may err by `_SLIGHT` times the field's
# scale.
_INSTANT = 1e-8
_SLIGHT = 1e-8
_MOST_REJECTIONS = 40  # in a row, by which a step has shrunk beyond all use


class Controller(Protocol):
    """Accepts and rejects the steps of any stepper."""

    def finished(self, state: State) -> bool: ...

    def at_snapshot(self, state: State) -> bool: ...

    def next_time(self, state: State) -> float:
        """Where the next attempt ends."""

    def advance(self, stepper: Stepper, state: State) -> tuple[State, Step]:
        """The next state, and the step that led to it."""

    def missed_event(self, state: State) -> str | None:
        """A warning, if a formula does something that the steps up to this state, or soon after, may miss."""

    def memory(self) -> dict[str, np.ndarray]:
        """What a checkpoint must keep of the controller."""
        return {}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        return


class EqualSteps(Controller):
    """Takes steps of the case's `dt`, and accepts them all."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self._search = FixedStepSearch(case, mesh)
        self._dt = case.dt
        self._steps = case.steps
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

    def missed_event(self, state: State) -> str | None:
        return self._search.warning(state.time)


def _first_guess(case: Case, mesh: Mesh) -> float:
    """The first step follows from the model, so that the early part of a run does not depend on its end."""
    model = case.model
    curvature = model.curvature or model.barrier
    h = cell_size(case, mesh)
    rates = []
    for f, field in enumerate(model.fields):
        if not field.dissipative:
            rates.append(model.damping(f, 1 / h))
            continue
        # An interface that is thinner than the cells forms only as quickly as one of their size.
        kappa = abs(model.stiffnesses[f]) + model.beta * curvature * h**2
        rates.append(limits.stiffness(field.conserved, kappa, model.beta, model.mobilities[f], curvature))
    return _FIRST_SHARE / max(rates) if any(rates) else math.inf


class AdaptiveSteps(Controller):
    """Keeps the stepper's estimate of its error within the tolerance times the spread, in each field."""

    def __init__(self, case: Case, spread: Spread, mesh: Mesh) -> None:
        assert case.adaptive
        self._case = case
        self._control = case.adaptive
        self._spread = spread
        self._proposal = min(case.dt or _first_guess(case, mesh), case.adaptive.max_dt)  # the next step
        self._ceiling = math.inf  # keeps the steps a while below one that broke down
        self._stalls = StallDetector(case)
        self._events = BriefEvents(case, mesh)
        asked = *case.snapshots, case.end_time
        switches = case.model.switches.times(case.end_time)
        self._stops = sorted(
            {*asked, *(t for t in switches if not np.isclose(t, asked, 1e-12, 0).any()), math.inf}
        )

    def finished(self, state: State) -> bool:
        return state.time >= self._case.end_time

    def at_snapshot(self, state: State) -> bool:
        return state.time in self._case.snapshots

    def next_time(self, state: State) -> float:
        stop = self._stops[bisect(self._stops, state.time)]
        if stop - state.time <= min(self._proposal * (1 + 1e-9), self._control.max_dt):
            return self._events.step_end(state.time, stop)
        length = min(self._proposal, (stop - state.time) / 2)  # leaves no sliver before the stop
        return self._events.step_end(state.time, state.time + length)

    def _judge(
        self, stepper: Stepper, state: State, step: Step, dt: float, spreads: list[float]
    ) -> tuple[bool, float]:
        """Whether to accept the step, and how long the next should be."""
        longest = stepper.longest(step, dt)
        if (error := stepper.error(state, step)) is None:
            return True, dt
        sizes = (
            error
            if isinstance(error, list)
            else [error if isinstance(error, Real) else Tagged.of(error).norm()]
        )
        if not math.isfinite(sum(sizes)):
            raise BreakdownError("the estimate of the error is not finite")
        norms = [u.norm() for u in step.arrays["u"].parts()]
        allowed = self._control.tolerance * np.array(spreads) + _ROUNDING * np.array(norms)
        if dt < _INSTANT * state.time:
            allowed += _SLIGHT * np.array(self._spread.scales)
        ratio = float(np.max(np.array(sizes, float) / allowed))
        factor = _SAFETY / ratio ** (1 / stepper.error_order) if ratio else math.inf
        # A first step that is far too long does not yet follow the power law.
        least = 0.2 if state.step_number else 0.0
        return ratio <= 1 and dt <= 2 * longest, max(min(dt * factor, longest), least * dt)

    def advance(self, stepper: Stepper, state: State) -> tuple[State, Step]:
        cause = None
        for _ in range(_MOST_REJECTIONS):
            time = self.next_time(state)
            if (dt := time - state.time) <= 1e-14 * time:
                break
            try:
                step = stepper.step(state, dt)
                spreads = self._spread.including(step.arrays["u"])
                accepted, length = self._judge(stepper, state, step, dt, spreads)
            except BreakdownError as error:
                cause = str(error)
                self._proposal = dt / 4
                self._ceiling = dt / 2
                self._stalls.note_failure(cause)
                continue
            self._proposal = min(length, self._ceiling, self._control.max_dt)
            if accepted:
                changes = step.arrays["u"].minus(state.arrays["u"]).parts()
                self._stalls.note_step(
                    time, dt, max(u.norm() / spread for u, spread in zip(changes, spreads, strict=True))
                )
                self._spread.values = spreads
                self._ceiling = 1.25 * self._ceiling
                return state.after(step, time, dt), step
            self._proposal = min(self._proposal, _SAFETY * dt)
            del step  # it may hold large arrays
        raise self._stalls.breakdown(f"no step down to dt = {self._proposal:.3g} was accepted", cause)

    def missed_event(self, state: State) -> str | None:
        return self._events.unsure_warning

    def memory(self) -> dict[str, np.ndarray]:
        numbers = {"proposal": self._proposal, "ceiling": self._ceiling, "watch": self._stalls.window}
        return {name: np.array(value, float) for name, value in numbers.items()} | self._events.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """A checkpoint of the first release has only the proposal."""
        self._proposal = memory["proposal"].item()
        self._ceiling = float(memory.get("ceiling", math.inf))
        self._events.recall(memory)
        self._stalls.recall(memory.get("watch", ()))
