"""All that a run needs to carry on from one time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..fem.meshes import Mesh
from ..fem.tagged import Tagged


@dataclass(frozen=True, eq=False)
class State:
    """The mesh, the time, and a stepper's named arrays, each tagged with the space that it lives in.

    `state["u"]` is a copy of what the stepper gave under that name: a GridFunction, a number or an array.
    """

    mesh: Mesh
    arrays: Mapping[str, Tagged]
    time: float = 0.0
    step_number: int = 0
    dt: float = 0.0  # of the step that led here
    derived: dict[Any, Any] = field(default_factory=dict)  # what follows from the arrays, once computed

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name].get()

    def after(self, step: "Step", time: float, dt: float) -> "State":
        """An array that the step does not name stays as it is."""
        if unknown := step.arrays.keys() - self.arrays.keys():
            raise KeyError(f"the step gives {', '.join(unknown)}, which the stepper's start did not")
        return State(self.mesh, {**self.arrays, **step.arrays}, time, self.step_number + 1, dt, step.derived)

    def stored(self) -> dict[str, Any]:
        """The arrays and the clock, for a checkpoint."""
        clock = {name: np.array(getattr(self, name)) for name in ("time", "step_number", "dt")}
        return {name: array.whole() for name, array in self.arrays.items()} | clock

    def restored(self, stored: Mapping[str, np.ndarray]) -> Self:
        """The state of a checkpoint, in the spaces of this one."""
        if any(name not in stored or stored[name].shape != a.values.shape for name, a in self.arrays.items()):
            raise ValueError("the checkpoint belongs to another mesh, method or stepper")
        arrays = {name: Tagged(array.space, stored[name]) for name, array in self.arrays.items()}
        clock = {name: stored[name].item() for name in ("time", "step_number", "dt")}
        return replace(self, arrays=arrays, derived={}, **clock)


class Step:
    """A step that has been computed, and may yet be rejected.

    `values` are the new arrays by name. `details` is whatever the stepper wants to see again when it is
    asked for the step's error or for its row of the history. `derived` starts the new state's.
    """

    def __init__(self, values: Mapping[str, Any], details: Any = None, derived: dict | None = None) -> None:
        self.arrays = {name: Tagged.of(value) for name, value in values.items()}
        self.details = details
        self.derived = derived or {}

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name].get()
