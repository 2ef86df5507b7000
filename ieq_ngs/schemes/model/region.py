"""The domain or a wall, and what a case's formulas become there: values, loads, matrices and integrals."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...case import Case, Formula
from ...case.formulas.formula import Bundle
from ...case.formulas.switches import PLACE
from ...fem.points import pointwise
from ...fem.quantities import AtVertices, Load, Mass, Result, WithGradient
from ...fem.space import Space
from ...jit import maths
from ...jit.trace import Pack
from .jets import grouped, tested

Rows = Sequence[Any] | np.ndarray  # an entry for each field


class Moment(NamedTuple):
    """When a formula is taken."""

    time: float
    switch: float  # where its comparisons with t are decided: the middle of the step

    @classmethod
    def ending(cls, time: float, dt: float) -> "Moment":
        """The end of a step of this length."""
        return cls(time, time - dt / 2)


def bundle(formulas: Iterable[Formula], fields: Iterable[str] = ()) -> Bundle:
    """These formulas as one function of the fields, the place and the moment."""
    return Bundle(formulas, (*fields, *PLACE))


@pointwise
def _each(kinds: tuple[type[Result], ...], formulas: Bundle, arguments: tuple) -> tuple[Result, ...]:
    return tuple(kind(value) for value in formulas.evaluate(maths, *arguments) for kind in kinds)


@pointwise
def _loads(widths: tuple[int, ...], formulas: Bundle, arguments: tuple) -> tuple[Load, ...]:
    return tuple(map(tested, grouped(formulas.evaluate(maths, *arguments), widths)))


@pointwise
def load(quantity: Pack) -> Load:
    """The vector (f, φ) of a quantity f, over the basis functions φ of V_h."""
    return Load(quantity)


@pointwise
def weighted_mass(a: Pack, b: Pack) -> Mass:
    """The matrix (abφ, ψ)."""
    return Mass(a * b)


class Region:
    """The domain, or the boundary named `wall`, with the one quadrature rule that its integrals use."""

    def __init__(self, space: Space, degree: int, wall: str | None = None) -> None:
        self.space = space
        self.quadrature = space.quadrature(degree, wall)
        columns = [AtVertices(np.ascontiguousarray(column)) for column in space.nodes.mesh.points.T]
        self._coordinates = (*columns, 0.0, 0.0)[:3]

    def place(self, formulas: Bundle, moment: Moment) -> tuple:
        """The formulas' arguments after the fields. One that they do not use is None, and is not fetched."""
        values = *self._coordinates, float(moment.time), float(moment.switch)
        return tuple([v if name in formulas.names else None for name, v in zip(PLACE, values, strict=True)])

    def arguments(self, formulas: Bundle, u: Rows, moment: Moment) -> tuple:
        """All the formulas' arguments, for a kernel."""
        fields = [
            WithGradient(row) if name in formulas.differentiated else row if name in formulas.names else None
            for name, row in zip(formulas.arguments, u, strict=False)
        ]
        return *fields, *self.place(formulas, moment)

    def each(self, formulas: Bundle, u: Rows, moment: Moment, *kinds: type[Result]) -> tuple:
        """Every kind of result for the first formula, then for the second, and so on."""
        return _each(self.quadrature, kinds, formulas, self.arguments(formulas, u, moment))

    def loads(self, formulas: Bundle, widths: tuple[int, ...], u: Rows, moment: Moment) -> tuple:
        """A load for each group of formulas of these sizes: the first with φ, and any others with ∇φ."""
        return _loads(self.quadrature, widths, formulas, self.arguments(formulas, u, moment))


class Domain:
    """A case with its space. Terms, flows and sources are made from this, and share its regions."""

    def __init__(self, case: Case, space: Space) -> None:
        self.case = case
        self.space = space
        self._regions: dict[str | None, Region] = {}

    def region(self, wall: str | None = None) -> Region:
        """The domain itself, or the boundary of that name."""
        if wall not in self._regions:
            self._regions[wall] = Region(self.space, self.case.quadrature, wall)
        return self._regions[wall]
