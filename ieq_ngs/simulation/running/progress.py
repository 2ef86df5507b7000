"""Shows how far a run has come: a bar on a terminal, a line now and then in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import timedelta
from time import perf_counter

from ..simulation import Simulation

Show = Callable[[Simulation], None]


def _position(simulation: Simulation) -> str:
    case = simulation.case
    end = max(case.end_time, simulation.time)  # an extended run may be looked at with its old end
    steps = "" if case.adaptive else f" of {case.steps}"
    return f"step {simulation.step_number}{steps}, t = {simulation.time:.4g} of {end:.4g}"


class _Lines:
    """After ten seconds, and ever more rarely, so that the log of a week's run stays short."""

    def __init__(self, simulation: Simulation) -> None:
        self._start = self._then = perf_counter()
        self._time = simulation.time
        self._due = self._start + 10
        self._print(f"{_position(simulation)}, {simulation.dofs} unknowns")

    @staticmethod
    def _print(line: str) -> None:
        with suppress(OSError):  # a closed pipe is no reason to end a run
            print(line, file=sys.stderr, flush=True)

    def __call__(self, simulation: Simulation) -> None:
        if (now := perf_counter()) < self._due or simulation.finished or simulation.time == self._time:
            return
        pace = (now - self._then) / (simulation.time - self._time)  # recent, since adaptive steps grow
        left = pace * (simulation.case.end_time - simulation.time)
        shown = timedelta(seconds=round(left)) if left < 1e9 else "decades"
        self._print(f"{_position(simulation)}, {shown} left")
        self._then = now
        self._time = simulation.time
        self._due = now + min(max((now - self._start) / 10, 10), 600)


@contextmanager
def _bar(simulation: Simulation) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    columns = BarColumn(), TaskProgressColumn(), "{task.description}", TimeRemainingColumn(), "left"
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task(_position(simulation), total=simulation.case.end_time)
        due = 0.0

        def show(simulation: Simulation) -> None:
            nonlocal due
            if (now := perf_counter()) >= due:
                bar.update(task, completed=simulation.time, description=_position(simulation), refresh=True)
                due = now + 0.25

        yield show


def progress_display(simulation: Simulation) -> AbstractContextManager[Show]:
    return _bar(simulation) if sys.stderr.isatty() else nullcontext(_Lines(simulation))
