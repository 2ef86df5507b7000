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

from typing import Any, NamedTuple

import ngsolve
from ngsolve import CF, GridFunction, grad, sqrt

from ..local_error import LocalError
from ..problem import Problem
from ..state import State, Step
from .base import PlainIEQ, mix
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


class PlainMultistep(PlainIEQ):
    """Assembles and factorises in every step. The state is u and U at the levels n and n − 1."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.order = 1 if self.case.integrator == "bdf1" else 2
        self.unknowns = ["u"] + ["w"] * self.conserved + ["U"] * (self.case.method == 1)
        self.X = ngsolve.FESpace([problem.V] * len(self.unknowns))
        self.free = ngsolve.BitArray([*problem.free, *[True] * (self.X.ndof - problem.V.ndof)])

    def start(self) -> dict[str, Any]:
        """(2.5) and (2.15), with u⁻¹ = u⁰ and U⁻¹ = U⁰."""
        u, U = self.first_level()
        return {"u": u, "U": U, "u_before": u, "U_before": U}

    def step(self, state: State, dt: float) -> Step:
        """Solves one linear system for uⁿ⁺¹, with wⁿ⁺¹ for Cahn-Hilliard and Uⁿ⁺¹ in Method 1."""
        problem = self.problem
        case = self.case
        dx = self.problem.dx
        kappa = problem.model.kappa
        beta = problem.model.beta
        B = problem.model.B
        first = state.step_number == 0 and (case.integrator, case.start) == ("bdf2", "bdf1")
        difference, implicit, star = IN_TIME[integrator := "bdf1" if first else case.integrator]
        old_u = (state["u"], state["u_before"])
        old_U = (state["U"], state["U_before"])

        u_star = mix(star, 0, *old_u)
        problem.check(u_star, "u*, at which H is taken,")
        H = problem.dF(u_star) / sqrt(problem.F(u_star) + B)  # (2.13)
        M = problem.mobility(u_star)
        s = problem.source(state.time + implicit[0] * dt)

        def next_U(u: CF) -> CF:
            """(2.23c), solved point by point for Uⁿ⁺¹ as in (2.24)."""
            return (H / 2 * mix(difference, u, *old_u) - mix(difference, CF(0), *old_U)) / difference[0]

        trial, test = (dict(zip(self.unknowns, functions, strict=True)) for functions in self.X.TnT())
        u = trial["u"]
        phi = test["u"]
        U = trial["U"] if case.method == 1 else next_U(u)
        u_t = mix(difference, u, *old_u) / dt
        U_t = mix(difference, U, *old_U) / dt
        grad_u = mix(implicit, grad(u), *map(grad, old_u))
        HU = H * mix(implicit, U, *old_U)

        equations = ngsolve.BilinearForm(self.X)
        if self.conserved:
            w = trial["w"]
            psi = test["w"]
            equations += ((u_t - s) * phi + M * grad(w) * grad(phi)) * dx  # (2.18a)
            equations += (w * psi - kappa * grad_u * grad(psi) - beta * HU * psi) * dx  # (2.18b)
        else:
            equations += ((u_t - s) / M * phi + kappa * grad_u * grad(phi) + beta * HU * phi) * dx  # (3.7a)
        if case.method == 1:
            equations += (U_t - H / 2 * u_t) * test["U"] * dx  # (2.18c)

        new = self._solve(equations, old_u[0])
        U = new["U"] if case.method == 1 else next_U(new["u"])
        flow = mix(difference, new["u"], *old_u) / dt - s
        w = new["w"] if self.conserved else -flow / M
        dissipation = dt * problem.integrate(M * grad(w) * grad(w) if self.conserved else M * w * w)
        u = (new["u"], *old_u)
        work = dt * problem.integrate(s * w)
        residual = self._law(integrator, u, (U, *old_U)) + dissipation - work
        arrays = {"u": new["u"], "U": self.carried(U), "u_before": old_u[0], "U_before": old_U[0]}
        return Step(arrays, PlainStep(integrator, state, dt, u, flow, dissipation, residual))

    def _solve(self, equations: ngsolve.BilinearForm, u: GridFunction) -> dict[str, GridFunction]:
        """The equations are linear, so one Newton step from uⁿ solves them. A second removes its rounding."""
        x = GridFunction(self.X)
        x.components[0].vec.data = u.vec  # it has the Dirichlet values
        equations.AssembleLinearization(x.vec)
        inverse = equations.mat.Inverse(self.free, inverse="umfpack")
        residual = x.vec.CreateVector()
        for _ in range(2):
            equations.Apply(x.vec, residual)
            x.vec.data -= inverse * residual
        return dict(zip(self.unknowns, self.copies(x), strict=True))

    def _stable_energy(self, integrator: str, u: tuple, U: tuple) -> float:
        """E(u, U) of the newer of two levels, or for BDF2 the mean Ē of Theorem A.1."""
        energy = self.energy((1, 0), u, U)
        return (energy + self.energy((2, -1), u, U)) / 2 if integrator == "bdf2" else energy

    def _law(self, integrator: str, u: tuple, U: tuple) -> float:
        """The change of the stable energy plus the numerical damping, as in (2.26), (A.8) and (B.5)."""
        change = self._stable_energy(integrator, u[:2], U[:2]) - self._stable_energy(integrator, u[1:], U[1:])
        if integrator == "cn":
            return change
        return change + (
            self.energy((1, -1, 0), u, U) if integrator == "bdf1" else self.energy((1, -2, 1), u, U) / 2
        )

    def local_error(self, step: Step) -> LocalError:
        """The same estimate as that of the compiled schemes."""
        return plain_error(self.problem, step.details)

    def stable_energy(self, state: State, project: bool) -> float:
        """The stable energy of the state's two levels."""
        U = state["U"], state["U_before"]
        u = state["u"], state["u_before"]
        return self._stable_energy(
            self.case.integrator, u, tuple(map(self.problem.project, U)) if project else U
        )
