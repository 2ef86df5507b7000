"""When the iteration on a step's equations has converged, and when it will not.

An iteration sees only the size of its correction. The preconditioner holds fronts back, so an iterate's error
is larger, by a factor that is called the *magnification*. The flows predict that factor. A long iteration
also shows it: as the distance that the iterates have come, over the correction that they had before.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...linalg.vectors import copied

# As shares of the fields' norm: the rounding of a correction, and a size below which an iteration that gains
# nothing more is taken to have reached it.
ROUNDING = 1e-15
NEAR_ROUNDING = 1e-11
_PACE = 6  # iterations, over which the rate of convergence is measured
_MOST_WITHOUT_GAIN = 10  # iterations
_LANDMARKS = 3  # earlier iterates that are kept, each with a third of the last one's correction


class Goal(NamedTuple):
    """The error allowed in K is the smaller of an absolute and a relative one."""

    absolute: float
    relative: float
    dying: float = 0.0  # a smaller K is a motion that dies away, and hides no creeping front

    def correction(self, change: float, magnification: float) -> float:
        """The largest correction that is good enough, where `change` is the norm of K."""
        relative = self.relative * (self.dying * magnification if change < self.dying else change)
        return min(self.absolute, relative) / magnification


class Progress:
    """Follows the sizes of one iteration's corrections."""

    def __init__(self, norm: Callable[[np.ndarray], float]) -> None:
        self._norm = norm
        self._sizes: list[float] = []
        self._least = math.inf
        self._landmarks: list[tuple[np.ndarray, float]] = []
        self.without_gain = 0  # iterations since the size last fell clearly

    def add(self, K: np.ndarray, size: float) -> None:
        """Notes an iterate, and the size of its correction."""
        self._sizes.append(size)
        if size < 0.9 * self._least:
            self._least = size
            self.without_gain = 0
        else:
            self.without_gain += 1
        if size > 0 and (not self._landmarks or size < self._landmarks[-1][1] / 3):
            self._landmarks = [*self._landmarks[1 - _LANDMARKS :], (copied(K), size)]

    def magnification(self, K: np.ndarray) -> float:
        """The magnification that the earlier iterates show, if K is nearly the solution."""
        return max((self._norm(K - earlier) / size for earlier, size in self._landmarks), default=1.0)

    def hopeless(self, wanted: float, most: int) -> bool:
        """Whether it has stalled, or at its present pace needs over twice the iterations that are left."""
        left = most - len(self._sizes)
        if self.without_gain >= _MOST_WITHOUT_GAIN:
            return True
        if len(self._sizes) < 2 * _PACE or left > 25 * _PACE:
            return False
        gain = min(self._sizes[-1] / self._sizes[-1 - _PACE], 1)
        return self._sizes[-1] * gain ** (2 * left / _PACE) > wanted
