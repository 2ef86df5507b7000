"""The domain or a wall, and what a case's formulas become there: values, loads, matrices and integrals."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...case import Formula
from ...case.formulas.formula import Bundle
from ...case.formulas.switches import PLACE
from ...fem.points import pointwise
from ...fem.quadrature import Quadrature
from ...fem.quantities import AtVertices, Load, Mass, Result
from ...fem.space import Space
from ...jit import maths
from ...jit.trace import Pack

Rows = Sequence[Any]  # an entry for each field


class Moment(NamedTuple):
    """When a formula is taken."""

    time: float
    switch: float  # where its comparisons with t are decided: the middle of the step

    @classmethod
    def ending(cls, time: float, dt: float) -> "Moment":
        """The end of a step of this length."""
        return cls(time, time - dt / 2)


def bundle(formulas: Iterable[Formula], fields: Iterable[str] = ()) -> Bundle:
    """Its arguments are these fields, and then the place and the moment."""
    return Bundle(formulas, (*fields, *PLACE))


@pointwise
def _each(kinds: tuple[type[Result], ...], formulas: Bundle, arguments: tuple) -> tuple[Result, ...]:
    return tuple(kind(value) for value in formulas.evaluate(maths, *arguments) for kind in kinds)


@pointwise
def load(quantity: Pack) -> Load:
    """The vector (f, φ) of a quantity f, over the basis functions φ of V_h."""
    return Load(quantity)


@pointwise
def weighted_mass(a: Pack, b: Pack) -> Mass:
    """The values of the matrix (abφ, ψ)."""
    return Mass(a * b)


class Region:
    """Its integrals use one quadrature rule."""

    def __init__(self, space: Space, degree: int, wall: str | None = None) -> None:
        self.quadrature = Quadrature(space, degree, wall)
        columns = [AtVertices(np.ascontiguousarray(column)) for column in space.mesh.points.T]
        self._coordinates = (*columns, 0.0, 0.0)[:3]

    def arguments(self, formulas: Bundle, u: Rows, moment: Moment) -> tuple:
        """For a kernel. What the formulas do not use is None, so that it is not fetched."""
        values = *u, *self._coordinates, float(moment.time), float(moment.switch)
        names = formulas.names
        return tuple(
            [v if name in names else None for name, v in zip(formulas.arguments, values, strict=True)]
        )

    def each(self, formulas: Bundle, u: Rows, moment: Moment, *kinds: type[Result]) -> tuple:
        """Every kind of the first formula, then of the second, and so on."""
        return _each(self.quadrature, kinds, formulas, self.arguments(formulas, u, moment))
