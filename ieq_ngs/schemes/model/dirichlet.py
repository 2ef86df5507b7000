"""The unknowns of one field that are held at Dirichlet values."""

from functools import cached_property

import numpy as np

from ...case import Formula
from ...case.formulas.calculus import derivative
from ...case.formulas.switches import PLACE, decided
from ...case.model import OnBoundaries
from ...errors import BreakdownError
from ...fem.space import Space
from .region import Moment


class DirichletValues:
    """A field's values on the boundaries named in `sides`. Where two of them meet, the later one counts."""

    def __init__(self, space: Space, values: OnBoundaries) -> None:
        self._space = space
        self.sides = tuple(side for side, _ in values)
        self.free = space.free(self.sides)
        self._boundaries = list(map(space.on_boundary, self.sides))
        self._formulas = [decided(g, differentiated=True) for _, g in values]
        self.moves = any("t" in g.names for _, g in values)
        self.unknowns = np.unique(np.concatenate([unknowns for unknowns, _ in self._boundaries]))

    def _function(self, formulas: list[Formula], moment: Moment) -> np.ndarray:
        result = np.zeros(self._space.size)
        for (unknowns, points), formula in zip(self._boundaries, formulas, strict=True):
            place = *(*points.T, 0.0, 0.0)[:3], *moment
            result[unknowns] = formula(**dict(zip(PLACE, place, strict=True)))
        if not self._space.finite(result):
            raise BreakdownError("a Dirichlet value, or its rate of change, is not finite")
        return result

    def reaction(self, load: np.ndarray, u: np.ndarray) -> float:
        """The part of the load's value at u that comes from the held unknowns."""
        return self._space.dot(load, u * (1 - self.free))

    def values(self, moment: Moment) -> np.ndarray:
        """The function that has these values, and is zero at the free unknowns."""
        return self._function(self._formulas, moment)

    @cached_property
    def _rates(self) -> list[Formula]:
        return [derivative(g, "t") for g in self._formulas]

    def rates(self, moment: Moment) -> np.ndarray:
        """The same for their derivative in time."""
        return self._function(self._rates, moment)
