"""How a command ends on several ranks: all of them stop, with one message and one exit status."""

import logging
import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from time import sleep
from typing import TYPE_CHECKING, cast

from ..ranks import Ranks

if TYPE_CHECKING:
    from ..ranks.mpi import MpiRanks

_GRACE = 2.0  # seconds, within which a failure that is common to all ranks has reached them all
_STAGGER = 0.25  # seconds; higher ranks wait longer, so that only the lowest failed one reports


def stop_after_failure(ranks: Ranks, status: int, message: str | None) -> int:
    """Bad input and breakdowns strike all ranks alike. A full disk strikes one, which ends the rest."""
    log = logging.getLogger("ieq_ngs")
    several = cast("MpiRanks", ranks)
    together = ranks.count == 1 or several.all_fail_within(_GRACE + _STAGGER * ranks.number.bit_length())
    if not together:
        log.disabled = False
    if message:
        log.error(message)
    if not together:
        several.abort(status)
    return status


def crashed(ranks: Ranks) -> int:
    """For an error that nothing has foreseen. It must be called while that is being handled."""
    return stop_after_failure(ranks, 1, traceback.format_exc().rstrip())


class Terminated(KeyboardInterrupt):
    """SIGTERM has reached a rank outside the steps, where there is nothing to save."""


def _terminate(number: int, frame: object) -> None:
    raise Terminated


@contextmanager
def starting_mpi() -> Iterator[None]:
    """Holds signals back while MPI starts. Afterwards SIGTERM ends a rank as quietly as Ctrl-C does."""
    ending = signal.SIGINT, signal.SIGTERM
    signal.signal(signal.SIGTERM, _terminate)
    signal.pthread_sigmask(signal.SIG_BLOCK, ending)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, ending)


def wait_for_first() -> None:
    """If MPI cannot start, gives the first rank time to print the error before the launcher kills it."""
    sleep(1)
