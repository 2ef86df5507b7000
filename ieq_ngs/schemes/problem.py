"""A case's model on its mesh: the pointwise formulas of the IEQ approach, at the quadrature points."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..case import Case, Formula
from ..errors import BreakdownError
from ..fem.meshes import Mesh
from ..fem.points import pointwise
from ..fem.quadrature import Quadrature
from ..fem.quantities import AtVertices, Greatest, Integral, Least, Load, Stiffness, Values
from ..fem.space import Space
from ..jit import maths
from ..jit.trace import Number, Pack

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
def _mobility(u: Pack, M: Formula) -> Stiffness:
    return Stiffness(maths.maximum(M.evaluate(maths, u=u), 0.0))


@pointwise
def _potential(u: Pack, F: Formula) -> tuple[Integral, Least, Greatest, Least]:
    f = F.evaluate(maths, u=u)
    return Integral(f), Least(u), Greatest(u), Least(f)


@pointwise
def _extremes(u: Pack) -> tuple[Least, Greatest, Integral]:
    return Least(u), Greatest(u), Integral(u)


class Problem:
    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.case, self.model = case, case.model
        self.space = Space(mesh, case.order, case.mesh.periodic, case.mesh.mirrored)
        self.matrices = self.space.matrices
        self.quadrature = Quadrature(self.space, case.quadrature)
        self.root_B = math.sqrt(self.model.B)
        self._coordinates = [AtVertices(np.ascontiguousarray(column)) for column in mesh.points.T]

        self.boundary_values = np.zeros(self.space.size)
        self.free: np.ndarray | None = self.matrices.one.copy() if case.dirichlet else None
        for name, value in case.dirichlet.items():
            unknowns = self.space.on_boundary(name)
            self.boundary_values[unknowns], self.free[unknowns] = value, 0  # type: ignore[index]

    def _variables(self, formula: Formula, time: float) -> tuple[Any, ...]:
        known: dict[str, Any] = {"z": 0.0, "t": float(time)} | dict(
            zip("xyz", self._coordinates, strict=False)
        )
        if "rand" in formula.names:
            draws = np.random.default_rng(self.case.seed).uniform(-1, 1, len(self.space.mesh.points))
            known["rand"] = AtVertices(draws[self.space.node_of[self.space.vertex_unknowns]])
        return tuple(known[name] if name in formula.names else None for name in _VARIABLES)

    def initial_values(self) -> np.ndarray:
        return _values(self.quadrature, self.model.initial, self._variables(self.model.initial, 0.0))

    def source(self, time: float) -> np.ndarray | None:
        """The load (s, φ)."""
        s = self.model.source
        return None if s is None else _source(self.quadrature, s, self._variables(s, time))

    @cached_property
    def _error_quadrature(self) -> Quadrature:
        """An error is mostly of degree order + 1, and a rule that misses its square reads it too low."""
        degree = 2 * self.case.order + 2
        return self.quadrature if self.case.quadrature >= degree else Quadrature(self.space, degree)

    def l2_error(self, u: np.ndarray, exact: Formula, time: float) -> float:
        return math.sqrt(_squared_error(self._error_quadrature, u, exact, self._variables(exact, time)))

    def root(self, u: np.ndarray, name: str = "u") -> np.ndarray:
        """R = sqrt(F(u) + B) − √B, without cancellation."""
        R, check = _root(self.quadrature, u, self.model.F, self.model.B, self.root_B)
        if not 0 < check < math.inf:
            raise self._breakdown(u, name)
        return R

    def slope(self, u_star: np.ndarray) -> tuple[np.ndarray, float, float]:
        """H = F′/sqrt(F + B), and the least and greatest H²."""
        H, check, least, greatest = _slope(self.quadrature, u_star, self.model.F, self.model.dF, self.model.B)
        if not math.isfinite(check):
            raise self._breakdown(u_star, "u*, at which H is taken,")
        return H, least, greatest

    def mobility(self, u_star: np.ndarray) -> np.ndarray:
        """The values of the stiffness matrix weighted by M(u*), which is cut off at zero."""
        values = _mobility(self.quadrature, u_star, self.model.mobility)
        if not math.isfinite(values.sum()):
            raise BreakdownError("the mobility is not finite at some value that u takes")
        return values

    def potential(self, u: np.ndarray) -> tuple[float, float, float]:
        """∫F(u), and the extremes of u over vertices and quadrature points."""
        integral, least, greatest, _ = _potential(self.quadrature, u, self.model.F)
        if not math.isfinite(integral):
            raise self._breakdown(u, "u")
        corners = u[self.space.vertex_unknowns]
        return integral, min(least, float(corners.min())), max(greatest, float(corners.max()))

    def check_domain(self, u: np.ndarray, name: str = "u") -> None:
        """The potential is only ever evaluated at the quadrature points, so only they count."""
        (low, high), (least, greatest, total) = self.model.domain, _extremes(self.quadrature, u)
        if not math.isfinite(total):
            raise BreakdownError(f"{name} is not finite")
        if not low < least <= greatest < high:
            raise BreakdownError(
                f"{name} left the potential's domain ({low:g}, {high:g}): it ranges over "
                f"[{least:.6g}, {greatest:.6g}]; use a smaller dt, a finer mesh or `regularize`"
            )

    def _breakdown(self, u: np.ndarray, name: str) -> BreakdownError:
        self.check_domain(u, name)
        integral, least, greatest, lowest = _potential(self.quadrature, u, self.model.F)
        reached = f"{name} ranges over [{least:.6g}, {greatest:.6g}]"
        if math.isfinite(integral) and lowest + self.model.B <= 0:
            return BreakdownError(f"F + B ≤ 0: F reaches {lowest:.6g} and B is {self.model.B:g}; raise B")
        return BreakdownError(
            f"the potential or its derivative is not finite, or outside its domain: {reached}"
        )
