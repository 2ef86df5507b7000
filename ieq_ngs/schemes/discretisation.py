"""A problem in the kernels' own terms: the formulas of the IEQ approach at the quadrature points."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..case import Formula
from ..errors import BreakdownError
from ..fem.points import pointwise
from ..fem.quadrature import Quadrature
from ..fem.quantities import AtVertices, Greatest, Integral, Least, Load, Stiffness, Values
from ..fem.space import Space
from ..fem.transfer import sample
from ..jit import maths
from ..jit.trace import Number, Pack
from ..linalg.projection import Projector
from ..linalg.vectors import combine, dot, product, quadratic_form
from .problem import Problem

_VARIABLES = ("x", "y", "z", "t", "rand")
Variables = tuple[Pack | None, ...]


def _in_space(formula: Formula, variables: Variables) -> Number:
    return formula.evaluate(maths, **dict(zip(_VARIABLES, variables, strict=True)))


@pointwise
def _values(formula: Formula, variables: Variables) -> Values:
    return Values(_in_space(formula, variables))


@pointwise
def _source(formula: Formula, variables: Variables) -> Load:
    return Load(_in_space(formula, variables))


@pointwise
def _squared_error(u: Pack, formula: Formula, variables: Variables) -> Integral:
    return Integral((u - _in_space(formula, variables)) ** 2)


@pointwise
def load(quantity: Pack) -> Load:
    """The vector (f, φ) of a quantity f, over the basis functions φ of V_h."""
    return Load(quantity)


@pointwise
def _root(u: Pack, F: Formula, B: Pack, root_B: Pack) -> tuple[Values, Integral]:
    f = F.evaluate(maths, u=u)
    U = maths.sqrt(f + B)
    return Values(f / (U + root_B)), Integral(1 / U)


@pointwise
def _slope(u: Pack, F: Formula, dF: Formula, B: Pack) -> tuple[Values, Integral, Least, Greatest]:
    H = dF.evaluate(maths, u=u) / maths.sqrt(F.evaluate(maths, u=u) + B)
    return Values(H), Integral(H * H), Least(H * H), Greatest(H * H)


@pointwise
def _potential_force(u: Pack, dF: Formula) -> Load:
    return Load(dF.evaluate(maths, u=u))


@pointwise
def _along(u: Pack, f: Pack, dF: Formula) -> tuple[Integral, Integral]:
    slope = dF.evaluate(maths, u=u)
    return Integral(slope * f), Integral((slope - dF.evaluate(maths, u=u - f)) * f)


@pointwise
def _curvature(u: Pack, ddF: Formula) -> tuple[Least, Greatest]:
    curvature = ddF.evaluate(maths, u=u)
    return Least(curvature), Greatest(curvature)


@pointwise
def _mobility(u: Pack, M: Formula) -> Stiffness:
    return Stiffness(maths.maximum(M.evaluate(maths, u=u), 0.0))


@pointwise
def _potential(u: Pack, F: Formula) -> tuple[Integral, Least, Greatest, Least]:
    f = F.evaluate(maths, u=u)
    return Integral(f), Least(u), Greatest(u), Least(f)


@pointwise
def _extremes(u: Pack) -> tuple[Least, Greatest, Integral]:
    return Least(u), Greatest(u), Integral(u)


class Discretisation:
    """The space, its matrices and its quadrature rule, with the model's formulas compiled for them.

    `free` is 0 at the unknowns that have Dirichlet values and 1 elsewhere, or None if there are none.
    F stands for the potential that is quadratised: the case's, less its `tangent`.
    """

    def __init__(self, problem: Problem) -> None:
        self.case = case = problem.case
        self.field, self.term = case.model.field, case.model.term
        self.conserved = self.field.equation == "cahn-hilliard"
        self.root_B, self.beta_S = math.sqrt(self.term.B), self.term.beta * case.model.stabilization
        self.space = Space(problem.mesh, case.order, case.mesh.periodic, case.mesh.mirrored)
        self.matrices = self.space.matrices
        self.quadrature = Quadrature(self.space, case.quadrature)
        self._given, self._noise = problem.given, problem.noise
        self._coordinates = [AtVertices(np.ascontiguousarray(column)) for column in problem.mesh.points.T]

        self.boundary_values, free = np.zeros(self.space.size), self.matrices.one.copy()
        for name, value in case.dirichlet.items():
            unknowns = self.space.unknown_of[self.space.on_boundary(name)]
            self.boundary_values[unknowns], free[unknowns] = value, 0
        self.free = free if case.dirichlet else None

    @cached_property
    def held_projector(self) -> Projector:
        """Projects among the functions with given values where the case has Dirichlet values."""
        return Projector(self.matrices, False, self.free)

    def _variables(self, formula: Formula, time: float) -> tuple[Any, ...]:
        known: dict[str, Any] = {"z": 0.0, "t": float(time)} | dict(
            zip("xyz", self._coordinates, strict=False)
        )
        if "rand" in formula.names:
            draws = self._noise()
            known["rand"] = AtVertices(draws[self.space.node_of[self.space.vertex_unknowns]])
        return tuple(known[name] if name in formula.names else None for name in _VARIABLES)

    def initial_values(self) -> np.ndarray:
        """u₀ at the quadrature points, or as a function in V_h if it was given in place of the formula."""
        if self._given is not None:
            return self.space.function(sample(self._given, self.space.points))
        return _values(self.quadrature, self.field.initial, self._variables(self.field.initial, 0.0))

    def source(self, time: float) -> np.ndarray | None:
        """The load (s, φ)."""
        s = self.field.source
        return None if s is None else _source(self.quadrature, s, self._variables(s, time))

    @cached_property
    def _error_quadrature(self) -> Quadrature:
        """An error is mostly of degree order + 1, and a rule that misses its square reads it too low."""
        degree = 2 * self.case.order + 2
        return self.quadrature if self.case.quadrature >= degree else Quadrature(self.space, degree)

    def l2_error(self, u: np.ndarray, exact: Formula, time: float) -> float:
        """‖u − exact‖"""
        return math.sqrt(_squared_error(self._error_quadrature, u, exact, self._variables(exact, time)))

    def root(self, u: np.ndarray, name: str = "u") -> np.ndarray:
        """R = sqrt(F(u) + B) − √B, without cancellation."""
        R, check = _root(self.quadrature, u, self.term.W, self.term.B, self.root_B)
        if not 0 < check < math.inf:
            raise self.breakdown(u, name)
        return R

    def slope(self, u_star: np.ndarray) -> tuple[np.ndarray, float, float]:
        """H = F′/sqrt(F + B) of (2.13) at the quadrature points, and the least and the greatest H²."""
        H, check, least, greatest = _slope(self.quadrature, u_star, self.term.W, self.term.dW, self.term.B)
        if not math.isfinite(check):
            raise self.breakdown(u_star, "u*, at which H is taken,")
        return H, least, greatest

    def stiffness_times(self, u: np.ndarray) -> np.ndarray:
        """(∇u, ∇φ). The mean is taken out first, or its rounding would drown a tiny perturbation."""
        return product(self.matrices.D, self.matrices.with_integral(u, 0.0))

    def variation(self, u: np.ndarray) -> np.ndarray:
        """The load (w, φ) = κ(∇u, ∇φ) + β(F′(u), φ) of (2.2b)."""
        loads = self.stiffness_times(u), _potential_force(self.quadrature, u, self.term.dW)
        return combine(tuple((b,) for b in loads), (self.field.kappa, self.term.beta))[0]

    def along(self, u: np.ndarray, f: np.ndarray) -> tuple[float, float]:
        """(δE/δu, f) at u, and its excess over the same at u − f. Each is 0 if F is not defined there."""
        if self.conserved:  # F′ has a mean, by which the rounding of f's mass would be multiplied
            f = self.matrices.with_integral(f, 0.0)
        slope, curvature = _along(self.quadrature, u, f, self.term.dW)
        kappa, beta = self.field.kappa, self.term.beta
        slope = beta * slope + kappa * dot(self.stiffness_times(u), f)
        curvature = beta * curvature + kappa * quadratic_form(self.matrices.D, f)
        return slope if math.isfinite(slope) else 0.0, curvature if math.isfinite(curvature) else 0.0

    def curvature(self, u: np.ndarray) -> tuple[float, float]:
        """The least and the greatest βF″(u)."""
        least, greatest = _curvature(self.quadrature, u, self.term.ddW)
        return self.term.beta * least, self.term.beta * greatest

    def mobility(self, u_star: np.ndarray) -> np.ndarray:
        """The values of the stiffness matrix weighted by M(u*), which is cut off at zero."""
        values = _mobility(self.quadrature, u_star, self.field.mobility)
        if not math.isfinite(values.sum()):
            raise BreakdownError("the mobility is not finite at some value that u takes")
        return values

    def potential(self, u: np.ndarray) -> tuple[float, float, float]:
        """∫F(u), and the extremes of u over vertices and quadrature points."""
        integral, least, greatest, _ = _potential(self.quadrature, u, self.term.W)
        if not math.isfinite(integral):
            raise self.breakdown(u, "u")
        corners = u[self.space.vertex_unknowns]
        return integral, min(least, float(corners.min())), max(greatest, float(corners.max()))

    def check_domain(self, u: np.ndarray, name: str = "u") -> None:
        """Raises a `BreakdownError` unless F is defined at every quadrature point. No other point counts."""
        (low, high), (least, greatest, total) = self.term.domain, _extremes(self.quadrature, u)
        if not math.isfinite(total):
            raise BreakdownError(f"{name} is not finite")
        if not low < least <= greatest < high:
            raise BreakdownError(
                f"{name} left the potential's domain ({low:g}, {high:g}): it ranges over "
                f"[{least:.6g}, {greatest:.6g}]; use a smaller dt, a finer mesh or `regularize: 1e-3`"
            )

    def breakdown(self, u: np.ndarray, name: str) -> BreakdownError:
        """Why a formula had no finite value at u."""
        self.check_domain(u, name)
        integral, least, greatest, lowest = _potential(self.quadrature, u, self.term.W)
        reached = f"{name} ranges over [{least:.6g}, {greatest:.6g}]"
        if math.isfinite(integral) and lowest + self.term.B <= 0:
            return BreakdownError(f"F + B ≤ 0: F reaches {lowest:.6g} and B is {self.term.B:g}; raise B")
        return BreakdownError(
            f"the potential or its derivative is not finite, or outside its domain: {reached}"
        )
