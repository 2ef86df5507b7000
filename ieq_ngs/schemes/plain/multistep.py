"""`solver: ngsolve`: the paper's eighteen schemes as plain NGSolve forms, with none of our kernels.

Hold `step` against these equations of the paper. It writes ε² for κ, and has β = 1 and no source.

                              Method 1   Method 2   Method 3
    Cahn-Hilliard     BDF1    (2.18)     (2.23)     (2.29)
                      BDF2    (A.2)      (A.4)      (A.10)
    Allen-Cahn        BDF1    (3.7)      (3.11)     (3.16)
                      BDF2    (B.12)     (B.15)     (B.18)
                      CN      (B.2)      (B.4)      (B.6)

The paper leaves out Crank-Nicolson for Cahn-Hilliard. It is the same with the first two equations changed.
"""

import math
from typing import Any, NamedTuple

import ngsolve
from ngsolve import CF, GridFunction, grad, sqrt

from ..local_error import LocalError
from ..problem import Problem
from ..state import State, Step
from ..stepper import Stepper
from .error import PlainStep, plain_error


class TimeFormula(NamedTuple):
    """A formula in time, as weights of the levels n + 1, n and n − 1."""

    difference: tuple[float, float, float]  # dt times the derivative
    implicit: tuple[float, float, float]  # where the equations are taken
    star: tuple[float, float, float]  # u*, at which H and M are frozen


IN_TIME = {
    "bdf1": TimeFormula(difference=(1, -1, 0), implicit=(1, 0, 0), star=(0, 1, 0)),
    "bdf2": TimeFormula(difference=(3 / 2, -2, 1 / 2), implicit=(1, 0, 0), star=(0, 2, -1)),  # (A.1)
    "cn": TimeFormula(difference=(1, -1, 0), implicit=(1 / 2, 1 / 2, 0), star=(0, 3 / 2, -1 / 2)),  # (B.1)
}


def _mix(weights: tuple[float, ...], *levels: Any) -> Any:
    first, *others = (weight * level for weight, level in zip(weights, levels, strict=True) if weight)
    return sum(others, first)


class PlainIEQ(Stepper):
    """Assembles and factorises in every step. The state is u and U at the levels n and n − 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.case = problem, problem.case
        self.order = 1 if self.case.integrator == "bdf1" else 2
        self.conserved = self.case.equation == "cahn-hilliard"
        self.unknowns = ["u"] + ["w"] * self.conserved + ["U"] * (self.case.method == 1)
        self.X = ngsolve.FESpace([problem.V] * len(self.unknowns))
        self.free = ngsolve.BitArray([*problem.free, *[True] * (self.X.ndof - problem.V.ndof)])
        # Its functions are values at the points of the rule of degree 2·order.
        self.points = ngsolve.comp.IntegrationRuleSpace(problem.V.mesh, order=self.case.quadrature // 2)

    def _carried(self, U: CF) -> GridFunction:
        """Method 2 keeps U at the quadrature points, and the others project it: (2.17) and (2.29c)."""
        if self.case.method != 2:
            return self.problem.project(U)
        values = GridFunction(self.points)
        values.Interpolate(U)
        return values

    def start(self) -> dict[str, Any]:
        """(2.5) and (2.15), with u⁻¹ = u⁰ and U⁻¹ = U⁰."""
        problem, u0 = self.problem, self.problem.initial()
        problem.check(u0, "the initial u")
        u, U = problem.project(u0, dirichlet=True), self._carried(sqrt(problem.F(u0) + problem.model.B))
        return {"u": u, "U": U, "u_before": u, "U_before": U}

    def step(self, state: State, dt: float) -> Step:
        """Solves one linear system for uⁿ⁺¹, with wⁿ⁺¹ for Cahn-Hilliard and Uⁿ⁺¹ in Method 1."""
        problem, case, dx = self.problem, self.case, self.problem.dx
        kappa, beta, B = problem.model.kappa, problem.model.beta, problem.model.B
        first = state.step_number == 0 and (case.integrator, case.start) == ("bdf2", "bdf1")
        difference, implicit, star = IN_TIME[integrator := "bdf1" if first else case.integrator]
        old_u, old_U = (state["u"], state["u_before"]), (state["U"], state["U_before"])

        u_star = _mix(star, 0, *old_u)
        problem.check(u_star, "u*, at which H is taken,")
        H = problem.dF(u_star) / sqrt(problem.F(u_star) + B)  # (2.13)
        M, s = problem.mobility(u_star), problem.source(state.time + implicit[0] * dt)

        def next_U(u: CF) -> CF:
            """(2.23c), solved point by point for Uⁿ⁺¹ as in (2.24)."""
            return (H / 2 * _mix(difference, u, *old_u) - _mix(difference, CF(0), *old_U)) / difference[0]

        trial, test = (dict(zip(self.unknowns, functions, strict=True)) for functions in self.X.TnT())
        u, phi = trial["u"], test["u"]
        U = trial["U"] if case.method == 1 else next_U(u)
        u_t, U_t = _mix(difference, u, *old_u) / dt, _mix(difference, U, *old_U) / dt
        grad_u, HU = _mix(implicit, grad(u), *map(grad, old_u)), H * _mix(implicit, U, *old_U)

        equations = ngsolve.BilinearForm(self.X)
        if self.conserved:
            w, psi = trial["w"], test["w"]
            equations += ((u_t - s) * phi + M * grad(w) * grad(phi)) * dx  # (2.18a)
            equations += (w * psi - kappa * grad_u * grad(psi) - beta * HU * psi) * dx  # (2.18b)
        else:
            equations += ((u_t - s) / M * phi + kappa * grad_u * grad(phi) + beta * HU * phi) * dx  # (3.7a)
        if case.method == 1:
            equations += (U_t - H / 2 * u_t) * test["U"] * dx  # (2.18c)

        new = self._solve(equations, old_u[0])
        U = new["U"] if case.method == 1 else next_U(new["u"])
        flow = _mix(difference, new["u"], *old_u) / dt - s
        w = new["w"] if self.conserved else -flow / M
        dissipation = dt * problem.integrate(M * grad(w) * grad(w) if self.conserved else M * w * w)
        u, work = (new["u"], *old_u), dt * problem.integrate(s * w)
        residual = self._law(integrator, u, (U, *old_U)) + dissipation - work
        arrays = {"u": new["u"], "U": self._carried(U), "u_before": old_u[0], "U_before": old_U[0]}
        return Step(arrays, PlainStep(integrator, state, dt, u, flow, dissipation, residual))

    def _solve(self, equations: ngsolve.BilinearForm, u: GridFunction) -> dict[str, GridFunction]:
        """The equations are linear, so one Newton step from uⁿ solves them. A second removes its rounding."""
        x = GridFunction(self.X)
        x.components[0].vec.data = u.vec  # it has the Dirichlet values
        equations.AssembleLinearization(x.vec)
        inverse, residual = equations.mat.Inverse(self.free, inverse="umfpack"), x.vec.CreateVector()
        for _ in range(2):
            equations.Apply(x.vec, residual)
            x.vec.data -= inverse * residual
        solution = {name: GridFunction(self.problem.V, name=name) for name in self.unknowns}
        for function, part in zip(solution.values(), x.components, strict=True):
            function.vec.data = part.vec
        return solution

    def _energy(self, weights: tuple[float, ...], u: tuple, U: tuple) -> float:
        """E(u, U) of (2.11) for a combination of levels. For a difference of them it is a squared norm."""
        model, grad_u, mixed = self.problem.model, _mix(weights, *map(grad, u)), _mix(weights, *U)
        bulk = mixed * mixed - model.B * sum(weights)
        return self.problem.integrate(model.kappa / 2 * grad_u * grad_u + model.beta * bulk)

    def _stable_energy(self, integrator: str, u: tuple, U: tuple) -> float:
        """E(u, U) of the newer of two levels, or for BDF2 the mean Ē of Theorem A.1."""
        energy = self._energy((1, 0), u, U)
        return (energy + self._energy((2, -1), u, U)) / 2 if integrator == "bdf2" else energy

    def _law(self, integrator: str, u: tuple, U: tuple) -> float:
        """The change of the stable energy plus the numerical damping, as in (2.26), (A.8) and (B.5)."""
        change = self._stable_energy(integrator, u[:2], U[:2]) - self._stable_energy(integrator, u[1:], U[1:])
        if integrator == "cn":
            return change
        return change + (
            self._energy((1, -1, 0), u, U) if integrator == "bdf1" else self._energy((1, -2, 1), u, U) / 2
        )

    def local_error(self, step: Step) -> LocalError:
        """The same estimate as that of the compiled schemes."""
        return plain_error(self.problem, step.details)

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """The same as those of the compiled schemes."""
        u, U = (state["u"], state["u_before"]), (state["U"], state["U_before"])
        projected = tuple(map(self.problem.project, U))
        row = super().columns(state, step)
        last: dict[str, float] = {
            name: row.pop(name) for name in ("l2_error", "dt", *(self.case.integrals or ())) if name in row
        }
        energies = {
            "energy_ieq": self._energy((1, 0), u, U),
            "energy_projected": self._energy((1, 0), u, projected),
            "energy_stable": self._stable_energy(self.case.integrator, u, U),
            "energy_stable_projected": self._stable_energy(self.case.integrator, u, projected),
        }
        tangent = self.problem.tangent_energy(u[0])
        row |= {name: energy + tangent for name, energy in energies.items()}
        return {
            **row,
            "law_residual": step.details.residual if step else math.nan if state.step_number else 0.0,
            **last,
            "iterations": 1 if step else 0,
            "relaxation": 0.0,
        }
