"""A problem in the kernels' own terms: its space, the terms of its energy, and the flows of its fields."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ...case import Formula
from ...case.formulas.switches import sweeps
from ...errors import BreakdownError
from ...fem.elements import space_on
from ...fem.forms import Form
from ...fem.points import pointwise
from ...fem.quantities import AtVertices, Greatest, Integral, Least, Values, is_function
from ...fem.transfer import sample
from ...jit.trace import Pack
from ..problem import Problem
from .flows import FLOWS
from .region import Domain, Moment, Rows, bundle
from .sources import Sources
from .terms import TERMS
from .terms.quadratised import QuadratisedTerm
from .terms.term import Term

_LEAST_MAGNITUDE = 1e-100  # the squares of smaller values' rounding errors could not be computed


@pointwise
def _extremes(u: Pack) -> tuple[Least, Greatest, Integral]:
    return Least(u), Greatest(u), Integral(u)


class Discretisation:
    """The fields lie end to end in one vector u, which `rows` takes apart.

    `quadratised` are the `terms` that have an auxiliary variable. The first, `bulk`, is the potential's.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.case = case = problem.case
        self.model = model = case.model
        self.fields = model.fields
        self.beta_S = model.beta * model.stabilization
        self.space = space_on(problem.mesh, case)
        domain = Domain(case, self.space)
        self.region = domain.region()
        self.quadrature = self.region.quadrature
        self.terms = [term for kind in TERMS for term in kind(domain)]
        self.quadratised = [term for term in self.terms if isinstance(term, QuadratisedTerm)]
        self.bulk = self.quadratised[0].potential
        self.flows = [FLOWS[field.equation](domain, f) for f, field in enumerate(self.fields)]
        self.conserved = [f for f, flow in enumerate(self.flows) if flow.conserved]
        self.sources = Sources(domain)
        boundary_values = (g for field in self.fields for _, g in field.dirichlet)
        # Whether the energy or a boundary value has an edge that moves, and so jumps somewhere in every step.
        self.sweeps = any(map(sweeps, (*(term.F for term in model.terms), *boundary_values)))

    def rows(self, u: np.ndarray) -> tuple[np.ndarray, ...]:
        """A view for each field."""
        return (u,) if len(self.fields) == 1 else tuple(u.reshape(len(self.fields), -1))

    def joined(self, rows: Sequence[np.ndarray]) -> np.ndarray:
        """The inverse of `rows`."""
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def with_roots(self, roots: Sequence[Any]) -> Iterator[tuple[Term, Any]]:
        """Each term with its R = U − √B among a level's `roots`, or with None if it has no U."""
        remaining = iter(roots)
        return ((term, next(remaining) if term.auxiliary else None) for term in self.terms)

    def magnitudes(self, u: np.ndarray) -> np.ndarray:
        """For each field, the norm to which its rounding errors are in proportion."""
        floors = np.maximum(self.model.rounding_scales, _LEAST_MAGNITUDE) * math.sqrt(self.space.volume)
        return np.maximum([self.space.lumped_norm(row) for row in self.rows(u)], floors)

    def initial_values(self, f: int) -> np.ndarray:
        """u₀ at the quadrature points, or as a function in V_h if it is no formula."""
        field = self.fields[f]
        space = self.space
        if (given := self._problem.given(field.name, space.dimension)) is not None:
            return space.function(sample(given, space.nodes.points))
        assert isinstance(field.initial, Formula)
        rand: np.ndarray | AtVertices | None = None
        if "rand" in field.initial.names:
            rand = space.function(self._problem.noise(space.nodes)[f])
            if not self.case.mesh.tensor:
                rand = AtVertices(space.at_vertices(rand))
        return self.region.each(bundle([field.initial], ["rand"]), [rand], Moment(0, 0), Values)[0]

    def root(self, term: QuadratisedTerm, u: Rows, moment: Moment, name: str = "u") -> np.ndarray:
        """R = sqrt(W + B) − √B of that term, as a state holds it. A breakdown calls u by this `name`."""
        if (R := term.potential.root(u, moment)) is None:
            raise self.breakdown(u, moment, name)
        return term.home.kept(R)

    def forces(self, u: Rows, moment: Moment) -> list[Form]:
        """For each field: (δE/δu, φ), which is (w, φ) of (2.2b)."""
        return [
            reduce(add, parts) for parts in zip(*(term.force(u, moment) for term in self.terms), strict=True)
        ]

    def ranges(self, u: Rows, name: str = "u") -> list[tuple[float, float]]:
        """Each field's least and greatest value at the quadrature points."""
        found = [_extremes(self.quadrature, row) for row in u]
        for field, (*_, total) in zip(self.fields, found, strict=True):
            if not math.isfinite(total):
                raise BreakdownError(f"{_called(name, field.name)} is not finite")
        return [(least, greatest) for least, greatest, _ in found]

    def check_domain(self, u: Rows, name: str = "u") -> str:
        """Raises a `BreakdownError` unless F is defined at every quadrature point. Returns u's ranges."""
        low, high = self.model.domain
        described = []
        for field, (least, greatest) in zip(self.fields, self.ranges(u, name), strict=True):
            own = _called(name, field.name)
            if not low < least <= greatest < high:
                raise BreakdownError(
                    f"{own} left the potential's domain ({low:g}, {high:g}): it ranges over "
                    f"[{least:.6g}, {greatest:.6g}]; use a smaller dt, a finer mesh or `regularize: 1e-3`"
                )
            described.append(f"{own} ranges over [{least:.6g}, {greatest:.6g}]")
        return ", ".join(described)

    def breakdown(self, u: Rows, moment: Moment, name: str) -> BreakdownError:
        """The error that says why a formula had no finite value at u."""
        reached = self.check_domain(u, name)
        what = "the potential"
        for term in self.quadratised if all(map(is_function, u)) else self.quadratised[:1]:
            potential = term.potential
            F, where = ("F", "") if potential.wall is None else ("g", f" of the wall {potential.wall}")
            if not math.isfinite(potential.integral(u, moment)):
                what = f"the energy{where}" if where else what
                break
            if (lowest := potential.least(u, moment)) + potential.B <= 0:
                return BreakdownError(
                    f"{F} + B ≤ 0: {F} reaches {lowest:.6g} and B is {potential.B:g}; raise B{where}"
                )
        return BreakdownError(f"{what} or its derivative is not finite, or outside its domain: {reached}")


def _called(phrase: str, field: str) -> str:
    """A phrase such as "the initial u", with the field's name in place of u."""
    return re.sub(r"\bu\b", field, phrase)
