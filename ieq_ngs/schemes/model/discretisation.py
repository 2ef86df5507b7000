"""A problem in the kernels' own terms: the space, and the model's formulas compiled for it."""

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...case import Formula
from ...case.formulas.formula import Bundle, positive_part
from ...case.formulas.switches import decided, sweeps
from ...errors import BreakdownError
from ...fem.points import pointwise
from ...fem.quantities import AtVertices, Greatest, Integral, Least, Mass, Stiffness, Values
from ...fem.space import Space
from ...fem.transfer import sample
from ...jit import maths
from ...jit.trace import Pack
from ...linalg.projection import Projector
from ...linalg.vectors import combine, dot, product, quadratic_form
from ..problem import Problem
from .dirichlet import DirichletValues
from .region import Moment, Region, Rows, bundle
from .sources import Sources
from .terms import Term

_UNDERFLOW = 1e-100  # the squares of smaller values' rounding errors could not be computed


@pointwise
def _squared_error(u: Pack, exact: Bundle, arguments: tuple) -> Integral:
    return Integral((u - exact.evaluate(maths, *arguments)[0]) ** 2)


@pointwise
def _potential(W: Bundle, arguments: tuple, u: tuple[Pack, ...]) -> tuple[Integral | Least | Greatest, ...]:
    (f,) = W.evaluate(maths, *u, *arguments)
    return Integral(f), *(kind(row) for row in u for kind in (Least, Greatest))


@pointwise
def _extremes(u: Pack) -> tuple[Least, Greatest, Integral]:
    return Least(u), Greatest(u), Integral(u)


class Discretisation:
    """The fields lie end to end in one vector u, which `rows` takes apart.

    `terms` begins with that of the potential. `held` has None for a field without Dirichlet values.
    """

    def __init__(self, problem: Problem) -> None:
        self.case = case = problem.case
        self._problem = problem
        self.model = case.model
        names = case.model.names
        self.fields = case.model.fields
        self.beta_S = case.model.beta * case.model.stabilization
        self.space = Space(
            problem.mesh, case.order, case.mesh.periodic, case.mesh.mirrored, bool(case.mesh.adapt)
        )
        self.matrices = self.space.matrices
        self.projector = Projector(self.matrices, factorise=case.solver == "direct")
        self._regions: dict[str | None, Region] = {}
        self.terms = [Term(term, self._region(term.wall), names) for term in case.model.terms]
        self.bulk = self.terms[0]
        self.quadrature = self.terms[0].quadrature
        self.sources = Sources(case.model, self._region, self.space.size)
        self.held = [
            DirichletValues(self.space, field.dirichlet) if field.dirichlet else None for field in self.fields
        ]
        self._mobilities = [
            bundle([positive_part(decided(field.mobility, differentiated=False))], names)
            for field in self.fields
        ]
        boundary_values = (g for field in self.fields for _, g in field.dirichlet)
        self.sweeps = any(map(sweeps, (*(term.F for term in case.model.terms), *boundary_values)))

    def _region(self, wall: str | None) -> Region:
        if wall not in self._regions:
            self._regions[wall] = Region(self.space, self.case.quadrature, wall)
        return self._regions[wall]

    def rows(self, u: np.ndarray) -> Sequence[np.ndarray]:
        """A view for each field."""
        return (u,) if len(self.fields) == 1 else tuple(u.reshape(len(self.fields), -1))

    def joined(self, rows: Sequence[np.ndarray]) -> np.ndarray:
        """The inverse of `rows`."""
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def magnitudes(self, u: np.ndarray) -> np.ndarray:
        """For each field, the norm to which its rounding errors are in proportion."""
        floors = np.maximum(self.model.rounding_scales, _UNDERFLOW) * math.sqrt(self.matrices.volume)
        return np.maximum([self.matrices.lumped_norm(row) for row in self.rows(u)], floors)

    def free(self, f: int) -> np.ndarray | None:
        """0 where field f has Dirichlet values and 1 elsewhere, or None if it has none."""
        return held.free if (held := self.held[f]) else None

    def project(
        self, f: int, b: np.ndarray, held: np.ndarray | None = None, accuracy: float = 1e-14
    ) -> np.ndarray:
        """The function with the load b. Where field f is held, it has the values of `held`, or else 0."""
        own = self.held[f]
        return own.projector.solve(b, accuracy, held) if own else self.projector.solve(b, accuracy)

    def initial_values(self, f: int) -> np.ndarray:
        """u₀ at the quadrature points, or as a function in V_h if it is no formula."""
        field = self.fields[f]
        space = self.space
        if (given := self._problem.given(field.name, space.dofs)) is not None:
            return space.function(sample(given, space.points))
        assert isinstance(field.initial, Formula)
        rand = None
        if "rand" in field.initial.names:
            rand = AtVertices(self._problem.noise()[f][space.node_of[space.vertex_unknowns]])
        return self.bulk.region.each(bundle([field.initial], ["rand"]), [rand], Moment(0, 0), Values)[0]

    @cached_property
    def _exact(self) -> tuple[Region, list[Bundle]]:
        """An error is mostly of degree order + 1, and a rule that misses its square reads it too low."""
        degree = 2 * self.case.order + 2
        region = self.bulk.region if self.case.quadrature >= degree else Region(self.space, degree)
        return region, [bundle([field.exact]) for field in self.fields if field.exact]

    def l2_errors(self, u: np.ndarray, moment: Moment) -> list[float]:
        """‖u − exact‖ of each field."""
        region, solutions = self._exact
        return [
            math.sqrt(_squared_error(region.quadrature, row, exact, region.arguments(exact, (), moment)))
            for row, exact in zip(self.rows(u), solutions, strict=True)
        ]

    @cached_property
    def _integrands(self) -> Bundle:
        return bundle((self.case.integrals or {}).values(), self.model.names)

    def integrals(self, u: np.ndarray, moment: Moment) -> dict[str, float]:
        """The case's `integrals`."""
        if not self.case.integrals:
            return {}
        found = self.bulk.region.each(self._integrands, self.rows(u), moment, Integral)
        return dict(zip(self.case.integrals, found, strict=True))

    def root(self, term: Term, u: Rows, moment: Moment, name: str = "u") -> np.ndarray:
        """R = sqrt(W + B) − √B of that term."""
        if (R := term.root(u, moment)) is None:
            raise self.breakdown(u, moment, name)
        return R

    def stiffness_times(self, row: np.ndarray) -> np.ndarray:
        """(∇u, ∇φ). The mean is taken out first, or its rounding would drown a tiny perturbation."""
        return product(self.matrices.D, self.matrices.with_integral(row, 0.0))

    def variation(self, u: np.ndarray, moment: Moment) -> list[np.ndarray]:
        """For each field the load (w, φ) = κ(∇u, ∇φ) + β(∂W/∂u, φ) of (2.2b), with the walls' parts."""
        rows = self.rows(u)
        betas = [term.beta for term in self.terms]
        forces = zip(*(term.forces(rows, moment) for term in self.terms), strict=True)
        return [
            combine(tuple((b,) for b in (self.stiffness_times(row), *own)), (field.kappa, *betas))[0]
            for field, row, own in zip(self.fields, rows, forces, strict=True)
        ]

    def along(self, u: np.ndarray, f: Rows, moment: Moment) -> list[tuple[float, float]]:
        """For each field: (δE/δu, f) at u, and its excess over the same at u − f, or 0 for no value."""
        rows = self.rows(u)
        matrices = self.matrices
        found = []
        # The force on a conserved field has a mean, by which the rounding of f's mass would be multiplied.
        f = [
            matrices.with_integral(own, 0.0) if field.conserved else own
            for field, own in zip(self.fields, f, strict=True)
        ]
        parts = [(term.beta, term.along(rows, f, moment)) for term in self.terms]
        for i, (field, row, own) in enumerate(zip(self.fields, rows, f, strict=True)):
            slope, curvature = (sum(beta * values[2 * i + k] for beta, values in parts) for k in (0, 1))
            slope += field.kappa * dot(self.stiffness_times(row), own)
            curvature += field.kappa * quadratic_form(matrices.D, own)
            found.append(
                (slope if math.isfinite(slope) else 0.0, curvature if math.isfinite(curvature) else 0.0)
            )
        return found

    def mobility(self, f: int, u: Rows, moment: Moment) -> np.ndarray:
        """The values of field f's stiffness matrix, or Allen-Cahn's mass matrix, weighted by max(M, 0)."""
        kind = Stiffness if self.fields[f].conserved else Mass
        (values,) = self.bulk.region.each(self._mobilities[f], u, moment, kind)
        if not math.isfinite(values.sum()):
            raise BreakdownError("the mobility is not finite at some value that u takes")
        return values

    def greatest_mobility(self, f: int, u: Rows, moment: Moment) -> float:
        """The greatest value of field f's mobility at any quadrature point."""
        M = self._mobilities[f]
        return (
            self.bulk.region.each(M, u, moment, Greatest)[0] if M.names else float(self.fields[f].mobility())
        )

    def potential(self, u: np.ndarray, moment: Moment) -> tuple[float, list[tuple[float, float]]]:
        """Σ β∫W over the terms, and each field's extremes over the vertices and the quadrature points."""
        rows = self.rows(u)
        bulk = self.bulk
        place = bulk.region.arguments(bulk.W, rows, moment)[len(rows) :]
        integral, *ends = _potential(self.quadrature, bulk.W, place, tuple(rows))
        integral = bulk.beta * integral + sum(wall.values(rows, moment)[0] for wall in self.terms[1:])
        if not math.isfinite(integral):
            raise self.breakdown(rows, moment, "u")
        corners = [row[self.space.vertex_unknowns] for row in rows]
        return integral, [
            (min(least, float(own.min())), max(greatest, float(own.max())))
            for least, greatest, own in zip(ends[::2], ends[1::2], corners, strict=True)
        ]

    def check_domain(self, u: Rows, name: str = "u") -> str:
        """Raises a `BreakdownError` unless F is defined at every quadrature point. Returns u's ranges."""
        low, high = self.model.domain
        ranges = []
        for field, row in zip(self.fields, u, strict=True):
            least, greatest, total = _extremes(self.quadrature, row)
            own = re.sub(r"\bu\b", field.name, name)
            if not math.isfinite(total):
                raise BreakdownError(f"{own} is not finite")
            if not low < least <= greatest < high:
                raise BreakdownError(
                    f"{own} left the potential's domain ({low:g}, {high:g}): it ranges over "
                    f"[{least:.6g}, {greatest:.6g}]; use a smaller dt, a finer mesh or `regularize: 1e-3`"
                )
            ranges.append(f"{own} ranges over [{least:.6g}, {greatest:.6g}]")
        return ", ".join(ranges)

    def breakdown(self, u: Rows, moment: Moment, name: str) -> BreakdownError:
        """Why a formula had no finite value at u."""
        reached = self.check_domain(u, name)
        what = "the potential"
        for term in self.terms if all(row.ndim == 1 for row in u) else [self.bulk]:
            integral, lowest = term.values(u, moment)
            wall = term.model.wall
            F, where = ("F", "") if wall is None else ("g", f" of the wall {wall}")
            if not math.isfinite(integral):
                what = what if wall is None else f"the energy{where}"
                break
            if lowest + term.B <= 0:
                return BreakdownError(
                    f"{F} + B ≤ 0: {F} reaches {lowest:.6g} and B is {term.B:g}; raise B{where}"
                )
        return BreakdownError(f"{what} or its derivative is not finite, or outside its domain: {reached}")
