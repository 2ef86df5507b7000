"""Lets a run finish its step and save its state before a signal ends it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ...ranks import Ranks

_ENDING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Signals:
    """The signals that this process has `received`, and the one on which the ranks have `agreed` to stop."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks = ranks
        self.received: list[int] = []
        self.agreed = 0

    def check(self) -> bool:
        """Whether any rank has received one."""
        self.agreed = int(self._ranks.greatest(self.received[0] if self.received else 0))
        return bool(self.agreed)

    def note(self, number: int, frame: FrameType | None) -> None:
        """A second Ctrl-C does not wait."""
        if number == signal.SIGINT and number in self.received:
            raise KeyboardInterrupt
        self.received.append(number)


@contextmanager
def deferred_signals(ranks: Ranks) -> Iterator[Signals]:
    """Collects signals, and delivers the first when the block ends.

    Several ranks exit with the status that a shell would report, since a launcher takes a signal for a crash.
    """
    signals = Signals(ranks)
    ours = _ENDING if threading.current_thread() is threading.main_thread() else []
    before = {
        n: signal.signal(n, signals.note) for n in ours if signal.getsignal(n) not in (signal.SIG_IGN, None)
    }
    try:
        yield signals
        signals.check()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if signals.agreed and ranks.count > 1:
        raise SystemExit(128 + signals.agreed)
    if signals.agreed:
        signal.raise_signal(signals.agreed)
