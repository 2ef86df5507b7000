"""A potential W on its region, with the formulas of the IEQ approach at the quadrature points."""

import math
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ....case.formulas.calculus import derivative
from ....case.formulas.formula import Bundle, positive_part
from ....case.model import EnergyTerm
from ....fem.operators import Operator
from ....fem.points import pointwise
from ....fem.quantities import Greatest, Integral, Least, Load, Mass, Values
from ....jit import maths
from ....jit.trace import Pack
from ..region import Moment, Region, Rows, bundle


@pointwise
def _root(W: Bundle, arguments: tuple, B: Pack, root_B: Pack) -> tuple[Values, Integral]:
    (f,) = W.evaluate(maths, *arguments)
    U = maths.sqrt(f + B)
    return Values(f / (U + root_B)), Integral(1 / U)


@pointwise
def _along(gradient: Bundle, arguments: tuple, f: tuple[Pack, ...]) -> tuple[Integral, ...]:
    behind = [None if u is None else u - change for u, change in zip(arguments, f, strict=False)]
    here = gradient.evaluate(maths, *arguments)
    there = gradient.evaluate(maths, *behind, *arguments[len(f) :])
    pairs = [(a * change, (a - b) * change) for a, b, change in zip(here, there, f, strict=True)]
    return tuple(Integral(value) for pair in pairs for value in pair)


@pointwise
def _factors(slopes: Bundle, arguments: tuple, B: Pack) -> tuple[Values, ...]:
    W, _, *gradient = slopes.evaluate(maths, *arguments)
    return tuple(Values(slope / maths.sqrt(W + B)) for slope in gradient)


class Potential:
    """W is a term's formula less its tangent. `u` has a row for each field."""

    def __init__(self, model: EnergyTerm, region: Region, names: tuple[str, ...]) -> None:
        self._model = model
        self.wall = model.wall
        self.region = region
        self.quadrature = region.quadrature
        self._names = names
        self.beta = model.beta
        self.B = model.B
        self.root_B = math.sqrt(model.B)
        self.W = bundle([model.W], names)
        self._gradient = bundle(model.gradient, names)
        self.slopes = bundle([model.W, derivative(model.W, "t"), *model.gradient], names)

    def root(self, u: Rows, moment: Moment) -> np.ndarray | None:
        """R = sqrt(W + B) − √B, without cancellation, if that exists everywhere."""
        R, check = _root(
            self.quadrature, self.W, self.region.arguments(self.W, u, moment), self.B, self.root_B
        )
        return R if 0 <= check < math.inf else None

    def integral(self, u: Rows, moment: Moment) -> float:
        """∫W"""
        return self.region.each(self.W, u, moment, Integral)[0]

    def least(self, u: Rows, moment: Moment) -> float:
        """The least W at any quadrature point."""
        return self.region.each(self.W, u, moment, Least)[0]

    def forces(self, u: Rows, moment: Moment) -> tuple[np.ndarray, ...]:
        """(∂W/∂u, φ) for each field."""
        return self.region.each(self._gradient, u, moment, Load)

    def along(self, u: Rows, f: Rows, moment: Moment) -> tuple[float, ...]:
        """For each field in turn: (∂W/∂u, f) at u, and its excess over the same at u − f."""
        return _along(
            self.quadrature, self._gradient, self.region.arguments(self._gradient, u, moment), tuple(f)
        )

    def factors(self, u: Rows, moment: Moment) -> tuple[np.ndarray, ...]:
        """H = (∂W/∂u)/sqrt(W + B) of (2.13) for each field, at the quadrature points."""
        return _factors(self.quadrature, self.slopes, self.region.arguments(self.slopes, u, moment), self.B)

    @cached_property
    def _curvatures(self) -> Bundle:
        return bundle(map(derivative, self._model.gradient, self._names), self._names)

    def curvatures(self, u: Rows, moment: Moment) -> np.ndarray:
        """(field, 2): the least and the greatest β ∂²W/∂u²."""
        return self.beta * np.reshape(self.region.each(self._curvatures, u, moment, Least, Greatest), (-1, 2))

    @cached_property
    def _convex_parts(self) -> Bundle:
        curvatures = map(derivative, self._model.gradient, self._names)
        return bundle(map(positive_part, curvatures), self._names)

    def convex_parts(self, u: Rows, moment: Moment) -> list[Operator]:
        """For each field, the mass matrix weighted by β max(∂²W/∂u², 0)."""
        return [self.beta * block for block in self.region.each(self._convex_parts, u, moment, Mass)]

    @cached_property
    def _hessian(self) -> tuple[list[tuple[int, int]], Bundle]:
        pairs = list(combinations_with_replacement(range(len(self._names)), 2))
        return pairs, bundle(
            (derivative(self._model.gradient[f], self._names[g]) for f, g in pairs), self._names
        )

    def hessian(self, u: Rows, moment: Moment) -> dict[tuple[int, int], Operator]:
        """For every two fields, the mass matrix weighted by ∂²W/∂u∂v."""
        pairs, formulas = self._hessian
        upper = dict(zip(pairs, self.region.each(formulas, u, moment, Mass), strict=True))
        return upper | {(g, f): block for (f, g), block in upper.items()}
