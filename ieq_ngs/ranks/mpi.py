"""Several ranks, through mpi4py. Importing this module starts MPI."""

import os
import sys
from collections.abc import Iterator, Sequence
from time import monotonic, sleep
from typing import Any, NoReturn

import numpy as np
from mpi4py import MPI

from . import Ranks, T

_POLL_SECONDS = 1.0  # a rank polls for this long, and then sleeps between polls


def _wait(*requests: MPI.Request, seconds: float = float("inf")) -> bool:
    """Whether the requests were completed in time.

    MPI's own wait spins, which stalls ranks that share a core, and keeps Python from seeing a signal.
    """
    start = monotonic()
    while not MPI.Request.Testall(list(requests)):
        if (waited := monotonic() - start) > seconds:
            return False
        if waited > _POLL_SECONDS:
            sleep(1e-3)
        else:
            os.sched_yield()
    return True


def _plain(result: np.ndarray) -> Any:
    return result if result.ndim else float(result)


class MpiRanks(Ranks):
    """All the processes that the launcher has started."""

    def __init__(self) -> None:
        self._world = MPI.COMM_WORLD
        self._failures = self._world.Dup()  # so that its barrier cannot match a call of the solver
        self.count = self._world.size
        self.number = self._world.rank
        self.on_this_machine = self._world.Split_type(MPI.COMM_TYPE_SHARED).size

    def wait_for_all(self) -> None:
        _wait(self._world.Ibarrier())

    def allgather(self, numbers: Any) -> np.ndarray:
        own = np.array(numbers, float, order="C")
        found = np.empty((self.count, *own.shape))
        _wait(self._world.Iallgather(own, found))
        return found

    # MPI's own reductions need not round alike on all ranks, and may drop a NaN.

    def sum(self, numbers: Any) -> Any:
        return _plain(self.allgather(numbers).sum(axis=0))

    def greatest(self, numbers: Any) -> Any:
        return _plain(self.allgather(numbers).max(axis=0))

    def broadcast(self, value: T) -> T:
        self.wait_for_all()
        return self._world.bcast(value)

    def stream_to_first(self, values: np.ndarray) -> Iterator[np.ndarray]:
        sizes = self.allgather(values.size).astype(int)
        if not self.first:
            _wait(self._world.Issend(np.ascontiguousarray(values, float), 0))
            return
        yield values
        for number in range(1, self.count):
            _wait(self._world.Irecv(part := np.empty(sizes[number]), number))
            yield part.reshape(-1, *values.shape[1:])

    def sendrecv(self, values: np.ndarray, to: int | None, origin: int | None) -> np.ndarray:
        """Sends the values to one rank, and returns what `origin` has sent, or zeros if that is None."""
        received = np.zeros_like(values)
        _wait(
            self._world.Irecv(received, MPI.PROC_NULL if origin is None else origin),
            self._world.Isend(values, MPI.PROC_NULL if to is None else to),
        )
        return received

    def alltoall(self, values: np.ndarray, given: Sequence[int], taken: Sequence[int]) -> np.ndarray:
        """Sends `given[r]` of the values to rank r, and receives `taken[r]` from it."""
        received = np.empty(sum(taken), values.dtype)
        _wait(self._world.Ialltoallv([values, list(given)], [received, list(taken)]))
        return received

    def all_fail_within(self, seconds: float) -> bool:
        """A rank that has failed calls this. It tells whether all the others do so too."""
        return _wait(self._failures.Ibarrier(), seconds=seconds)

    def abort(self, status: int) -> NoReturn:
        """Ends all ranks. The error has been printed, so MPI's own message is dropped."""
        sleep(0.1)  # for the launcher to pass that cause on
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
        self._world.Abort(status)
