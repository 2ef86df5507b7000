"""Stops an adaptive run whose steps have collapsed, and would otherwise never end."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...case import Case
from ...case.choices.one_field import least
from ...errors import BreakdownError

_WINDOW = 40  # steps, which is enough for the controller to recover from a sudden event
_MANY_FAILURES = 4  # in a window
_ENDLESS = 10_000  # steps still to take at the present pace


class _Window(NamedTuple):
    steps: float = 0
    failures: float = 0
    time: float = 0.0  # that these steps have gained
    motion: float = 0.0  # the sum of their changes of u, over the spread
    time_before: float = 0.0  # that the last window gained


class StallDetector:
    """Short steps are sound while u moves in them. In a collapse it hardly does, and longer ones fail."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.window = _Window()
        self._cause: str | None = None

    def recall(self, numbers: Iterable[float]) -> None:
        self.window = _Window(*map(float, numbers))

    def note_failure(self, cause: str) -> None:
        self.window = self.window._replace(failures=self.window.failures + 1)
        self._cause = cause

    def note_step(self, time: float, dt: float, motion: float) -> None:
        """Raises a `BreakdownError` if the steps have collapsed."""
        old = self.window
        self.window = now = old._replace(steps=old.steps + 1, time=old.time + dt, motion=old.motion + motion)
        if now.steps < _WINDOW:
            return
        self.window = _Window(time_before=now.time)
        assert self._case.adaptive
        remaining = (self._case.end_time - time) / now.time * _WINDOW
        stuck = now.time < 2 * now.time_before and now.motion < _WINDOW * self._case.adaptive.tolerance
        if stuck and remaining > _ENDLESS and now.failures >= _MANY_FAILURES:
            problem = f"the steps have collapsed to dt = {now.time / _WINDOW:.2g}, with {remaining:.0e} to go"
            raise self.breakdown(problem, self._cause)

    def breakdown(self, problem: str, cause: str | None) -> BreakdownError:
        """The error, with a fix that suits the potential. A shorter step has been tried already."""
        cause = (cause or "the error stays above the tolerance").removesuffix("; use a smaller dt")
        term = self._case.model.term
        low, high = self._case.model.domain
        if any(word in cause for word in ("source", "mobility", "Dirichlet", "raise B")):
            return BreakdownError(f"{problem}: {cause}")
        if term.W.names <= {"u"} and least(term.W) + term.B <= 0 and "domain" not in cause:
            fix = "F + B may be falling to 0, or the solution blowing up; raise B, or check the potential"
        elif math.isfinite(low) or math.isfinite(high):
            fix = (
                f"u is pressed against an end of ({low:g}, {high:g}), where F is defined; "
                "add `regularize: 1e-3` to continue the logarithms beyond it, or refine the mesh"
            )
        else:
            fix = "look for a kink in F, a source that is singular at this time, or a solution that blows up"
        return BreakdownError(f"{problem}: {cause.partition('; ')[0]}; {fix}")
