"""The processes, or *ranks*, that share one run. Only `mpi.py` imports mpi4py."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:  # a command imports this module before it has limited the threads of NumPy's BLAS
    import numpy as np

T = TypeVar("T")


class Ranks:
    """What the ranks of a run do together. This class is a single process, and `MpiRanks` is several.

    Every rank must make the same calls in the same order. Each then gets the very same result, so that all
    of them take the same branches.
    """

    count = 1
    number = 0  # of this rank
    on_this_machine = 1  # so many of them share this machine's memory

    @property
    def first(self) -> bool:
        """Whether this is the rank that writes the files and the messages."""
        return self.number == 0

    def wait_for_all(self) -> None:
        """Returns once every rank has come here."""

    def allgather(self, numbers: Any) -> Any:
        """A sequence of every rank's numbers."""
        return [numbers]

    def sum(self, numbers: Any) -> Any:
        """The sum over the ranks, entry by entry."""
        return numbers

    def greatest(self, numbers: Any) -> Any:
        """The maximum over the ranks, entry by entry."""
        return numbers

    def broadcast(self, value: T) -> T:
        """The first rank's value, which may be any object."""
        return value

    def stream_to_first(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """Yields every rank's values to the first rank, one after another. The others yield nothing."""
        yield values


ONE = Ranks()
