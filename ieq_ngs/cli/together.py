"""How a command ends on several ranks: all of them stop, with one message and one exit status."""

import logging
import traceback
from time import sleep
from typing import TYPE_CHECKING, cast

from ..ranks import Ranks

if TYPE_CHECKING:
    from ..ranks.mpi import MpiRanks

_GRACE = 2.0  # seconds, within which a failure that is common to all ranks has reached them all
_STAGGER = 0.25  # seconds more for each doubling of a rank's number, so that the first to speak ends the rest


def failed_together(ranks: Ranks, status: int, message: str | None) -> int:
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
    return failed_together(ranks, 1, traceback.format_exc().rstrip())


def wait_for_first() -> None:
    """Without MPI no rank can tell when the first has spoken, and a launcher may kill all when one ends."""
    sleep(1)
