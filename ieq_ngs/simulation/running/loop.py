"""The time loop, which every run goes through."""

from collections.abc import Callable, Sequence

import numpy as np

from ...storage.history import History
from ..simulation import Simulation

Observer = Callable[[Simulation], object]


def march(simulation: Simulation, observers: Sequence[Observer]) -> None:
    """Show the observers each state, the present one first, until the end or until one returns True."""
    while True:
        answers = [observe(simulation) for observe in observers]
        if simulation.finished or any(answer is True or answer is np.True_ for answer in answers):
            return
        simulation.step()


class Rows:
    """Adds the rows that `record_every` asks for to a history."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._latest = history.last["step"] if len(history) else None

    def __call__(self, simulation: Simulation) -> None:
        if simulation.step_number % simulation.case.record_every == 0 or simulation.finished:
            self.add(simulation)

    def add(self, simulation: Simulation) -> None:
        if simulation.step_number != self._latest:
            self._history.append(simulation.measure())
            self._latest = simulation.step_number
