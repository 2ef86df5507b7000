"""`solver: ngsolve` with a Runge-Kutta integrator: the scheme of docs/runge-kutta.md as one NGSolve form.

With the tableau (A, b), and Kᵢ for dt times the slope of u in stage i, for all φ in V_h:

    uᵢ = uⁿ + Σ aᵢⱼKⱼ         Uᵢ = Uⁿ + Σ aᵢⱼVⱼ         Vⱼ = ½HⱼKⱼ, which Method 1 projects
    (wᵢ, φ) = κ(∇uᵢ, ∇φ) + β(HᵢUᵢ, φ)
    (Kᵢ, φ) = −dt(M∇wᵢ, ∇φ) + dt(sᵢ, φ)       or       (Kᵢ, φ) = −dt·M(wᵢ, φ) + dt(sᵢ, φ)

H and M are taken at the stages uᵢ themselves, so the equations are nonlinear. Newton's method solves them.
"""

import math
from typing import Any, NamedTuple

import ngsolve
from ngsolve import CF, GridFunction, grad, sqrt

from ...errors import BreakdownError
from ..problem import Problem
from ..state import State, Step
from ..tableaux import TABLEAUX
from .base import PlainIEQ, mix

_MOST_ITERATIONS = 30  # Newton's method needs about five, unless the step is far too long
_CONVERGED = 1e-12  # of the unknowns: the next correction would be rounding


class Stages(NamedTuple):
    """The unknowns, their test functions or their values. Each is a list with an entry for each stage."""

    K: list
    w: list  # only for Cahn-Hilliard
    V: list  # only for Method 1


class Solved(NamedTuple):
    """What the history wants to know of a step."""

    residual: float  # of the energy identity
    iterations: int


class PlainRungeKutta(PlainIEQ):
    """Assembles and factorises in every iteration. The state is u and U."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.tableau = TABLEAUX[self.case.integrator]
        self.order = self.tableau.order
        count = len(self.tableau.c)
        self.counts = count, count * self.conserved, count * (self.case.method == 1)
        self.X = ngsolve.FESpace([problem.V] * sum(self.counts))
        self.free = ngsolve.BitArray(
            [*problem.free] * count + [True] * (self.X.ndof - count * problem.V.ndof)
        )

    def _named(self, functions: Any) -> Stages:
        remaining = iter(functions)
        return Stages(*([next(remaining) for _ in range(count)] for count in self.counts))

    def start(self) -> dict[str, Any]:
        """(2.5) and (2.15) of the paper."""
        u, U = self.first_level()
        return {"u": u, "U": U}

    def _coefficients(self, u: GridFunction, K: list) -> tuple[list, list]:
        """H and M in each stage."""
        problem = self.problem
        stages = [u + mix(row, *K) for row in self.tableau.A]
        H = [problem.dF(stage) / sqrt(problem.F(stage) + problem.model.B) for stage in stages]
        return H, [
            problem.mobility(stage) if self.conserved else float(problem.model.mobility()) for stage in stages
        ]

    def _equations(self, u: GridFunction, U: GridFunction, sources: list, dt: float) -> ngsolve.BilinearForm:
        model = self.problem.model
        dx = self.problem.dx
        trial, test = map(self._named, self.X.TnT())
        H, M = self._coefficients(u, trial.K)
        V = trial.V or [H_j / 2 * K_j for H_j, K_j in zip(H, trial.K, strict=True)]

        equations = ngsolve.BilinearForm(self.X)
        for i, row in enumerate(self.tableau.A):
            grad_u = grad(u) + mix(row, *map(grad, trial.K))
            HU = H[i] * (U + mix(row, *V))
            flow = trial.K[i] / dt - sources[i]
            phi = test.K[i]
            if self.conserved:
                w = trial.w[i]
                psi = test.w[i]
                equations += (flow * phi + M[i] * grad(w) * grad(phi)) * dx
                equations += (w * psi - model.kappa * grad_u * grad(psi) - model.beta * HU * psi) * dx
            else:
                equations += (
                    flow / M[i] * phi + model.kappa * grad_u * grad(phi) + model.beta * HU * phi
                ) * dx
            if trial.V:
                equations += (V[i] - H[i] / 2 * trial.K[i]) * test.V[i] * dx
        return equations

    def _solve(self, equations: ngsolve.BilinearForm) -> tuple[Stages, int]:
        """Newton's method from K = 0, which is also K's Dirichlet value. Returns its iterations too."""
        x = GridFunction(self.X)
        residual = x.vec.CreateVector()
        for iterations in range(1, _MOST_ITERATIONS + 1):
            equations.Apply(x.vec, residual)
            if not math.isfinite(residual.Norm()):
                break
            equations.AssembleLinearization(x.vec)
            correction = (equations.mat.Inverse(self.free, inverse="umfpack") * residual).Evaluate()
            x.vec.data -= correction
            if correction.Norm() <= _CONVERGED * x.vec.Norm() + 1e-15 * math.sqrt(self.X.ndof):
                return self._named(self.copies(x)), iterations
        raise BreakdownError("Newton's method did not converge; use a smaller dt, or solver: auto")

    def step(self, state: State, dt: float) -> Step:
        """Solves for all stages at once."""
        problem = self.problem
        b = self.tableau.b
        u = state["u"]
        U = state["U"]
        sources = [problem.source(state.time + c * dt) for c in self.tableau.c]
        (K, w, V), iterations = self._solve(self._equations(u, U, sources, dt))
        H, M = self._coefficients(u, K)
        V = V or [H_j / 2 * K_j for H_j, K_j in zip(H, K, strict=True)]
        new_u = GridFunction(problem.V)
        new_u.vec.data = u.vec + mix(b, *(K_j.vec for K_j in K))
        new_U = U + mix(b, *V)
        problem.check(new_u)

        # E(zⁿ⁺¹) − E(zⁿ) + Σ bᵢ(𝒟ᵢ − 𝒲ᵢ) + Σ mᵢⱼ⟨Zᵢ, Zⱼ⟩ = 0
        residual = self.energy((1,), (new_u,), (new_U,)) - self.energy((1,), (u,), (U,))
        for i, row in enumerate(self.tableau.m):
            w_i = w[i] if self.conserved else (sources[i] - K[i] / dt) / M[i]
            dissipation = M[i] * grad(w_i) * grad(w_i) if self.conserved else M[i] * w_i * w_i
            residual += b[i] * dt * problem.integrate(dissipation - sources[i] * w_i)
            residual += sum(m * self._inner(K[i], V[i], K[j], V[j]) for j, m in enumerate(row))
        return Step({"u": new_u, "U": self.carried(new_U)}, Solved(residual, iterations))

    def _inner(self, K: GridFunction, V: CF, other_K: GridFunction, other_V: CF) -> float:
        """The inner product whose norm is the modified energy."""
        model = self.problem.model
        return self.problem.integrate(model.kappa / 2 * grad(K) * grad(other_K) + model.beta * V * other_V)

    def stable_energy(self, state: State, project: bool) -> float:
        """E(u, U) itself never rises."""
        return self.modified_energy(state, project)
