"""A potential W on its region, with the formulas of the IEQ approach at the quadrature points."""

import math
from functools import cached_property
from itertools import combinations_with_replacement
from operator import mul, sub

import numpy as np

from ....case.formulas.calculus import derivative, differentiate
from ....case.formulas.formula import Bundle, Graph, positive_part
from ....case.formulas.variables import slopes
from ....case.model import EnergyTerm
from ....fem.operators import Operator
from ....fem.points import pointwise
from ....fem.quantities import Greatest, Integral, Least, Mass, Values, WithGradient
from ....jit import maths
from ....jit.trace import Pack
from ..jets import components, grouped, jet
from ..region import Moment, Region, Rows, bundle

_LADDER = 1.1  # the ratio of the values to which a stiffness is rounded


@pointwise
def _root(W: Bundle, arguments: tuple, B: Pack, root_B: Pack) -> tuple[Values, Integral]:
    (f,) = W.evaluate(maths, *arguments)
    U = maths.sqrt(f + B)
    return Values(f / (U + root_B)), Integral(1 / U)


@pointwise
def _along(gradient: Bundle, u: tuple, f: tuple, place: tuple) -> tuple[Integral, ...]:
    changes = list(map(components, f))
    behind = [jet(list(map(sub, components(own), change))) for own, change in zip(u, changes, strict=True)]
    here, there = (grouped(gradient.evaluate(maths, *own, *place), map(len, changes)) for own in (u, behind))
    results = []
    for a, b, change in zip(here, there, changes, strict=True):
        results += [sum(map(mul, a, change)), sum(map(mul, map(sub, a, b), change))]
    return tuple(map(Integral, results))


@pointwise
def _factors(slopes: Bundle, widths: tuple[int, ...], arguments: tuple, B: Pack) -> tuple[Values, ...]:
    W, _, *gradient = slopes.evaluate(maths, *arguments)
    return tuple(Values(own[0] / maths.sqrt(W + B)) for own in grouped(gradient, widths))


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
        axes = region.space.nodes.mesh.axes
        # By field: the components of its gradient, if W uses any.
        self._directions = [slopes(name)[: axes * (name in self.W.differentiated)] for name in names]
        gradient = [
            formula
            for by_value, directions in zip(model.gradient, self._directions, strict=True)
            for formula in (by_value, *(derivative(model.W, own) for own in directions))
        ]
        self._widths = tuple(1 + len(own) for own in self._directions)
        self._gradient = bundle(gradient, names)
        self.slopes = bundle([model.W, derivative(model.W, "t"), *gradient], names)

    def jets(self, u: Rows) -> tuple:
        """The fields for a kernel: with their gradients, where W uses those."""
        return tuple(
            [WithGradient(row) if own else row for row, own in zip(u, self._directions, strict=True)]
        )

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
        """(∂W/∂u, φ) + (∂W/∂∇u, ∇φ) for each field."""
        return self.region.loads(self._gradient, self._widths, u, moment)

    def along(self, u: Rows, f: Rows, moment: Moment) -> tuple[float, ...]:
        """For each field in turn: its force along f at u, and the excess of that over the same at u − f."""
        place = self.region.place(self._gradient, moment)
        return _along(self.quadrature, self._gradient, self.jets(u), self.jets(f), place)

    def factors(self, u: Rows, moment: Moment) -> tuple[np.ndarray, ...]:
        """H = (∂W/∂u)/sqrt(W + B) of (2.13) for each field, at the quadrature points."""
        arguments = self.region.arguments(self.slopes, u, moment)
        return _factors(self.quadrature, self.slopes, self._widths, arguments, self.B)

    @cached_property
    def _stiffnesses(self) -> Bundle:
        graph = Graph()
        W = graph.insert(self._model.W)
        traces = [
            sum(
                (differentiate(differentiate(W, own), own) / len(directions) for own in directions),
                graph.term(0),
            )
            for directions in self._directions
        ]
        return bundle((graph.formula(graph.apply("abs", trace)) for trace in traces), self._names)

    def stiffnesses(self, u: Rows, moment: Moment) -> list[float]:
        """For each field, the greatest kappa that βW has, in the mean over the directions of a wave.

        It is rounded up, so that a preconditioner is not rebuilt for every slight change.
        """
        if not self.W.differentiated:
            return [0.0] * len(self._names)
        found = (self.beta * own for own in self.region.each(self._stiffnesses, u, moment, Greatest))
        return [_LADDER ** math.ceil(math.log(own, _LADDER)) if 0 < own < math.inf else 0.0 for own in found]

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
