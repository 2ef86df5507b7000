"""The unknowns of one field that are held at Dirichlet values."""

from functools import cached_property

import numpy as np

from ...case import Formula
from ...case.formulas.calculus import derivative
from ...case.formulas.switches import PLACE, decided
from ...case.model import OnBoundaries
from ...errors import BreakdownError
from ...fem.space import Space
from ...linalg.projection import Projector
from .region import Moment


class DirichletValues:
    """`free` is 0 at those unknowns and 1 elsewhere. Where two boundaries meet, the later one counts."""

    def __init__(self, space: Space, values: OnBoundaries) -> None:
        self._space = space
        self.free = space.matrices.one.copy()
        self._nodes = [space.on_boundary(side) for side, _ in values]
        self._formulas = [decided(g, differentiated=True) for _, g in values]
        self.moves = any("t" in g.names for _, g in values)
        self.unknowns = np.unique(space.unknown_of[np.concatenate(self._nodes)])
        self.free[self.unknowns] = 0

    def _function(self, formulas: list[Formula], moment: Moment) -> np.ndarray:
        result = np.zeros(self._space.size)
        for nodes, formula in zip(self._nodes, formulas, strict=True):
            place = *(*self._space.points[nodes].T, 0.0, 0.0)[:3], *moment
            result[self._space.unknown_of[nodes]] = formula(**dict(zip(PLACE, place, strict=True)))
        if not np.isfinite(result[self.unknowns]).all():
            raise BreakdownError("a Dirichlet value, or its rate of change, is not finite")
        return result

    def values(self, moment: Moment) -> np.ndarray:
        """The function that has them, and is zero at the free unknowns."""
        return self._function(self._formulas, moment)

    @cached_property
    def _rates(self) -> list[Formula]:
        return [derivative(g, "t") for g in self._formulas]

    def rates(self, moment: Moment) -> np.ndarray:
        """The same for their derivative in time."""
        return self._function(self._rates, moment)

    @cached_property
    def projector(self) -> Projector:
        """Projects among the functions with given values at these unknowns."""
        return Projector(self._space.matrices, False, self.free)
