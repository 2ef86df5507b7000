"""A case on its mesh, in NGSolve's own terms. Every stepper is made from one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..case import Case, Fault, Formula
from ..case.formulas.variables import slopes
from ..errors import BreakdownError
from ..fem.meshes import Mesh
from ..fem.nodes import Nodes
from ..fem.pixels import stretched
from ..fem.simplex import lagrange
from ..fem.simplex.nodes import SimplexNodes
from ..fem.transfer import Given, Initial, Noise, by_field, noise, sample
from ..lazy import ngsolve


def _coefficient(formula: Formula, /, **values: Any) -> ngsolve.CF:
    from ..fem.coefficients import coefficient  # it loads NGSolve

    return coefficient(formula, **values)


def _gradient(u: ngsolve.GridFunction, formula: Formula) -> dict[str, Any]:
    """The components of ∇u, if the formula uses any."""
    if formula.names.isdisjoint(slopes("u")):
        return {}
    gradient = ngsolve.grad(u)
    return {name: gradient[axis] if axis < gradient.dim else 0.0 for axis, name in enumerate(slopes("u"))}


class Problem:
    """The equation u_t = ∇·(M∇w) + s or u_t = −Mw + s, with w = −κΔu + βF′(u), and its space V_h.

    `model` has `kappa`, `beta` and `B`. Nothing is built until it is asked for.
    """

    def __init__(self, case: Case, mesh: Mesh, initial: Initial | None = None) -> None:
        self.case = case
        self.model = case.model
        self.mesh = mesh
        self._given = by_field(initial, case.model.names)
        self._noise = initial if isinstance(initial, Noise) else None

    def given(self, name: str, nodes: int) -> Given | None:
        """The initial data of that field, unless they are the case's formula. V_h has so many nodes."""
        if name in self._given or name not in self.case.initial_files:
            return self._given.get(name)
        data = self.case.initial_files[name].data(name)
        if snapshot := data.contents.snapshot:
            return replace(snapshot, u=data.values(snapshot.u))
        return stretched(data, self.mesh, nodes)

    def noise(self, nodes: Nodes | None = None) -> np.ndarray:
        """Each field's values of `rand()`: at the vertices, or with tensor elements at the nodes."""
        nodes = nodes or self.nodes
        return (self._noise or noise(self.case, nodes)).on(nodes)

    @cached_property
    def nodes(self) -> SimplexNodes:
        """The nodes of the finite element space."""
        if self.case.mesh.periodic:
            raise Fault("only the solvers auto and direct have periodic boxes", "mesh", "periodic")
        return SimplexNodes(self.mesh, self.case.order)

    @property
    def V(self) -> ngsolve.H1:
        """V_h of (2.1), in the nodal basis."""
        return self.nodes.h1

    @cached_property
    def free(self) -> ngsolve.BitArray:
        """The unknowns of V that have no Dirichlet value."""
        free = np.ones(self.V.ndof, bool)
        for name in self.case.dirichlet:
            free[self.nodes.on_boundary(name)] = False
        return ngsolve.BitArray(free.tolist())

    @cached_property
    def _rule(self) -> dict[ngsolve.ET, ngsolve.IntegrationRule]:
        shape = lagrange.shape(self.mesh.dim)
        return {shape: ngsolve.IntegrationRule(shape, self.case.quadrature)}

    @cached_property
    def dx(self) -> ngsolve.comp.DifferentialSymbol:
        """The case's quadrature rule. An energy law holds to rounding only if every integral uses it."""
        return ngsolve.dx(intrules=self._rule)

    def F(self, u: ngsolve.CF) -> ngsolve.CF:
        """The potential that is quadratised, so that F + B > 0: the case's, less its `tangent`."""
        return _coefficient(self.model.term.W, u=u)

    def dF(self, u: ngsolve.CF) -> ngsolve.CF:
        """F′"""
        return _coefficient(self.model.term.gradient[0], u=u)

    def mobility(self, u: ngsolve.CF) -> ngsolve.CF:
        """M, cut off at zero."""
        M = _coefficient(self.model.mobility, u=u)
        return ngsolve.IfPos(M, M, 0)

    def source(self, time: float) -> ngsolve.CF:
        """s of (4.3) and (4.4)."""
        return ngsolve.CF(0) if self.model.source is None else _coefficient(self.model.source, t=time)

    def initial(self) -> ngsolve.CF:
        """u₀, not yet projected."""
        if (given := self.given("u", self.nodes.count)) is not None:
            return self.nodes.grid_function(self.nodes.from_points(sample(given, self.nodes.points)))
        rand = self.nodes.grid_function(self.nodes.from_points(self.noise()[0]))
        return _coefficient(self.model.initial, rand=rand)

    def integrate(self, f: ngsolve.CF) -> float:
        """∫f, with the rule of `dx`."""
        return ngsolve.Integrate(ngsolve.CF(f) * self.dx, self.V.mesh)

    @cached_property
    def _mass(self) -> ngsolve.BaseMatrix:
        u, phi = self.V.TnT()
        return ngsolve.BilinearForm(u * phi * self.dx, symmetric=True).Assemble().mat

    @cached_property
    def _inverse_mass(self) -> ngsolve.BaseMatrix:
        return self._mass.Inverse(inverse="sparsecholesky")

    def _function_of(
        self, form: ngsolve.comp.SumOfIntegrals, values: Mapping[str, Any]
    ) -> ngsolve.GridFunction:
        """The v with (v, φ) = form(φ), and these values on the named boundaries."""
        v = ngsolve.GridFunction(self.V)
        load = ngsolve.LinearForm(self.V)
        load += form
        for name, value in values.items():
            v.vec.FV().NumPy()[self.nodes.on_boundary(name)] = value
        inverse = self._mass.Inverse(self.free, "sparsecholesky") if values else self._inverse_mass
        remainder = (load.Assemble().vec - self._mass * v.vec).Evaluate()
        v.vec.data += inverse * remainder
        return v

    def project(self, f: ngsolve.CF, dirichlet: bool = False) -> ngsolve.GridFunction:
        """Πf of (2.6), or with `dirichlet` the nearest function that has the case's boundary values."""
        return self._function_of(
            f * self.V.TestFunction() * self.dx, self.case.dirichlet if dirichlet else {}
        )

    def chemical_potential(self, u: ngsolve.GridFunction) -> ngsolve.GridFunction:
        """w of (2.2b). It vanishes where u is held at a Dirichlet value."""
        phi = self.V.TestFunction()
        model = self.model
        form = (
            model.kappa * ngsolve.grad(u) * ngsolve.grad(phi)
            + model.beta * (self.dF(u) + model.term.tangent.slopes[0]) * phi
        ) * self.dx
        return self._function_of(form, dict.fromkeys(self.case.dirichlet, 0.0))

    def energy(self, u: ngsolve.GridFunction) -> float:
        """The original energy E(u) of (2.7)."""
        quadratised = self.model.kappa / 2 * ngsolve.grad(u) * ngsolve.grad(u) + self.model.beta * self.F(u)
        return self.integrate(quadratised) + self.tangent_energy(u)

    def tangent_energy(self, u: ngsolve.GridFunction) -> float:
        """What an energy that is built from `F` lacks of the one for the potential as the case writes it."""
        return self.model.beta * self.model.term.tangent.integral(self.integrate(1), [self.integrate(u)])

    def l2_error(self, u: ngsolve.GridFunction, time: float) -> float:
        """‖u − exact‖. An error is mostly of degree order + 1, so the rule must be exact for its square."""
        assert self.model.exact is not None
        degree = max(self.case.quadrature, 2 * self.case.order + 2)
        miss = u - _coefficient(self.model.exact, t=time)
        return math.sqrt(ngsolve.Integrate(miss * miss, self.V.mesh, order=degree))

    def integrals(self, u: ngsolve.GridFunction, time: float) -> dict[str, float]:
        """The case's `integrals`."""
        return {
            name: self.integrate(_coefficient(f, u=u, t=time, **_gradient(u, f)))
            for name, f in zip(self.case.integrals or (), self.model.integrals, strict=True)
        }

    def extremes(self, u: ngsolve.GridFunction) -> tuple[float, float]:
        """The least and the greatest u over the vertices and the quadrature points."""
        ((shape, rule),) = self._rule.items()
        corners = ngsolve.IntegrationRule(list(ngsolve.fem.ElementTopology(shape).vertices))
        values = np.concatenate([u(self.V.mesh.MapToAllElements(r, ngsolve.VOL)) for r in (rule, corners)])
        return float(values.min()), float(values.max())

    def check(self, u: ngsolve.GridFunction, name: str = "u") -> None:
        """Raises a `BreakdownError` unless sqrt(F(u) + B) exists at every quadrature point."""
        if not math.isfinite(self.integrate(ngsolve.sqrt(self.F(u) + self.model.B))):
            reached = "{:.6g}, {:.6g}".format(*self.extremes(u))
            raise BreakdownError(
                f"{name} ranges over [{reached}], where F + B is not positive or not defined; "
                "use a smaller dt, or raise B"
            )
