"""What a time-stepping scheme must offer. docs/own-scheme.md writes one."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from ..errors import InputError
from ..fem.meshes.bisection import Bisected
from ..fem.tagged import Tagged
from .local_error import LocalError
from .problem import Problem
from .state import State, Step


@runtime_checkable
class Stepper(Protocol):
    """Takes steps of the lengths that it is given. Subclass it, and write `start` and `step`.

    All that one step hands to the next belongs in the state, since a step may be rejected and a run may be
    resumed. The solution is the array "u", a function in V_h.
    """

    problem: Problem
    order: int = 1
    """The order of convergence in time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def start(self) -> Mapping[str, Any]:
        """The arrays at t = 0, by name: GridFunctions, numbers or NumPy arrays."""

    @abstractmethod
    def step(self, state: State, dt: float) -> Step:
        """The arrays at `state.time` + dt. A `BreakdownError` makes an adaptive run try a shorter step."""

    def error(self, state: State, step: Step) -> Any:
        """For adaptive steps: an estimate of the step's error in u, as a function in V_h or as its L2 norm.

        It must shrink like dt to the power `error_order`. None accepts the step unchecked. Several fields
        have a list of norms.
        """
        raise InputError(
            f"adaptive: {type(self).__name__} has no method `error`; write one, or use fixed steps"
        )

    @property
    def error_order(self) -> int:
        """The power of dt with which `error` shrinks. By default it is that of the local error."""
        return self.order + 1

    def longest(self, step: Step, dt: float) -> float:
        """For adaptive steps: the most that may follow this step. A step of over twice that is rejected.

        Multistep formulas are stable only while a step is less than about twice the one before.
        """
        return 1.5 * dt

    def local_error(self, step: Step) -> LocalError | list[LocalError] | None:
        """A realistic estimate of the step's own error in each field, for `time_error` and for warnings."""
        return None

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """The row of the history, after `step` and `time`. Extend it with the scheme's own columns.

        `step` is the one that led to the state. It is None at the start, and just after a run is resumed.
        """
        problem = self.problem
        u = state["u"]
        least, greatest = problem.extremes(u)
        row = {"mass": problem.integrate(u), "u_min": least, "u_max": greatest, "energy": problem.energy(u)}
        if problem.model.exact is not None:
            row["l2_error"] = problem.l2_error(u, state.time)
        return row | {"dt": state.dt} | problem.integrals(u, state.time)

    def field(self, state: State, name: str) -> Any:
        """The function in V_h that is shown as "w" or "U"."""
        if name == "w":
            return self.problem.chemical_potential(state["u"])
        if name not in state.arrays:
            raise InputError(
                f"{type(self).__name__} has no {name}; keep one in its state, or do not ask for it"
            )
        return self.problem.project(state[name])

    def memory(self) -> dict[str, np.ndarray]:
        """What only speeds the steps up, such as starting guesses. A checkpoint keeps it beside the state."""
        return {}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""


class Forecast(NamedTuple):
    """What the next mesh must resolve."""

    fields: list[Tagged]
    potentials: dict[int, Tagged]  # the w of each conserved field, by the field's number


class Takeover(NamedTuple):
    """A state after a change of mesh."""

    state: State
    residual: float  # of the change's energy identity, with each term computed on its own
    sound: bool  # not if boundary values have raised the modified energy, or u has left F's domain


@runtime_checkable
class RemeshingStepper(Stepper, Protocol):
    """A stepper that can carry its state to another mesh, as `mesh.adapt` needs. Each mesh gets a new one."""

    @abstractmethod
    def forecast(self, state: State, time: float) -> Forecast:
        """The fields so much later than the state, cheaply and roughly."""

    @abstractmethod
    def taken_over(self, old: Self, state: State, meshes: tuple[Bisected, Bisected]) -> Takeover:
        """The state of the `old` stepper, which is on the first of these meshes, on the second."""

    @abstractmethod
    def restored(self, stored: Mapping[str, np.ndarray]) -> dict[str, Tagged]:
        """The arrays of a checkpoint that was written on this stepper's mesh."""
