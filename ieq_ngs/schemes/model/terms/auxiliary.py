"""Where an auxiliary variable lives. That is all that tells the paper's three methods apart."""

import numpy as np

from ....fem.points import pointwise
from ....fem.quantities import Blend, Integral, is_function
from ....fem.tagged import Tagged
from ....jit.trace import Pack
from ..region import Region, load

_ACCURACY = 1e-13  # of a projection on which the energy law rests


@pointwise
def _square(R: Pack, root_B: Pack) -> Integral:
    return Integral(R * (R + 2 * root_B))


class Home:
    """Method 2 keeps U at the quadrature points. Method 3 projects it into V_h after each step.

    Method 1 projects the increments of U instead, so that it lies in V_h in every stage.
    """

    def __init__(self, region: Region, method: int) -> None:
        self._space = region.space
        self._quadrature = region.quadrature
        self.in_space = method != 2
        self.projects_increments = method == 1

    def projected(self, load: np.ndarray, guess: np.ndarray | None = None) -> np.ndarray:
        """The function in V_h with this load."""
        return self._space.project(load, _ACCURACY, guess)

    def kept(self, values: np.ndarray, guess: np.ndarray | None = None) -> np.ndarray:
        """What a state holds of these values at the points."""
        return self.projected(load(self._quadrature, values), guess) if self.in_space else values

    def function(self, R: np.ndarray) -> np.ndarray:
        """ΠR, for what a state holds."""
        return R if self.in_space else self.projected(load(self._quadrature, R))

    def tagged(self, R: np.ndarray) -> Tagged:
        """What a state holds, with the space that it lives in."""
        return Tagged(self._space if self.in_space else self._quadrature, R)

    def square(self, R: np.ndarray | Blend, root_B: float) -> float:
        """∫R(R + 2√B), which is ∫(U² − B). In any method R may be a function or values at the points."""
        if isinstance(R, np.ndarray) and is_function(R):
            return self._space.square(R) + 2 * root_B * self._space.integral(R)
        return _square(self._quadrature, R, root_B)
