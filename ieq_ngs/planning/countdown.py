"""Tells a user who waits for the workflow roughly how long is left."""

import math
import sys
import threading
from collections.abc import Callable, Collection, Hashable, Mapping
from time import monotonic, sleep

_FIRST_SECONDS = 60  # before which too few jobs have ended to tell this machine's speed
_SECONDS_APART = 60


class Countdown:
    """Scales the jobs' `estimates`, in seconds of one core, by how long the finished ones really took."""

    def __init__(self, estimates: Mapping[Hashable, float], cores: int) -> None:
        self._left = dict(estimates)
        self._cores = cores
        self._started: dict[Hashable, float] = {}
        self._estimated = 0.0  # of the jobs that have ended
        self._taken = 0.0

    def observe(self, running: Collection[Hashable], now: float) -> None:
        """A job that was seen running, and no longer is, has ended."""
        for job in self._started.keys() - set(running):
            self._estimated += self._left.pop(job)
            self._taken += now - self._started.pop(job)
        for job in self._left.keys() & set(running):
            self._started.setdefault(job, now)

    def seconds_left(self, now: float) -> float | None:
        """The cores share what is left, but no job ends sooner than it takes by itself."""
        if not self._estimated:
            return None
        slowness = self._taken / self._estimated
        left = [
            max(slowness * own - (now - self._started.get(job, now)), 0) for job, own in self._left.items()
        ]
        return max([sum(left) / self._cores, *left])


def count_down(countdown: Countdown, running: Callable[[], Collection[Hashable]]) -> None:
    """Prints a line every minute, from a thread that ends with the process."""

    def follow() -> None:
        due = monotonic() + _FIRST_SECONDS
        while True:
            countdown.observe(running(), now := monotonic())
            if now >= due and (seconds := countdown.seconds_left(now)) is not None:
                minutes = max(math.ceil(seconds / 60), 1)
                print(f"Time left: roughly {minutes} min.", file=sys.stderr, flush=True)
                due = now + _SECONDS_APART
            sleep(0.2)

    threading.Thread(target=follow, daemon=True).start()
