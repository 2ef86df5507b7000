"""What the plain schemes share: where U lives, the first level, and the energies of the history."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import ngsolve
from ngsolve import CF, GridFunction, grad, sqrt

from ..problem import Problem
from ..state import State, Step
from ..stepper import Stepper


def mix(weights: Iterable[float], *functions: Any) -> Any:
    """The linear combination."""
    first, *others = (float(weight) * f for weight, f in zip(weights, functions, strict=True) if weight)
    return sum(others, first)


class PlainIEQ(Stepper):
    """The state has u and U. A step's details have its `iterations`, and its identity's `residual`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.case = problem.case
        self.conserved = self.case.equation == "cahn-hilliard"
        # The functions of this space are values at the points of the rule of degree 2·order.
        self.points = ngsolve.comp.IntegrationRuleSpace(problem.V.mesh, order=self.case.quadrature // 2)

    def carried(self, U: CF) -> GridFunction:
        """Method 2 keeps U at the quadrature points, and the others project it: (2.17) and (2.29c)."""
        if self.case.method != 2:
            return self.problem.project(U)
        values = GridFunction(self.points)
        values.Interpolate(U)
        return values

    def first_level(self) -> tuple[GridFunction, GridFunction]:
        """u⁰ and U⁰ of (2.5) and (2.15)."""
        problem = self.problem
        u0 = problem.initial()
        problem.check(u0, "the initial u")
        return problem.project(u0, dirichlet=True), self.carried(sqrt(problem.F(u0) + problem.model.B))

    def copies(self, x: GridFunction) -> list[GridFunction]:
        """Each component of x, as a function in V_h of its own."""
        functions = [GridFunction(self.problem.V) for _ in x.components]
        for function, part in zip(functions, x.components, strict=True):
            function.vec.data = part.vec
        return functions

    def energy(self, weights: tuple[float, ...], u: tuple, U: tuple) -> float:
        """E(u, U) of (2.11) for a combination of levels. For a difference of them it is a squared norm."""
        model = self.problem.model
        grad_u = mix(weights, *map(grad, u))
        mixed_U = mix(weights, *U)
        bulk = mixed_U * mixed_U - model.B * sum(weights)
        return self.problem.integrate(model.kappa / 2 * grad_u * grad_u + model.beta * bulk)

    def modified_energy(self, state: State, project: bool) -> float:
        """E(u, U) of the state, or E(u, ΠU)."""
        return self.energy(
            (1,), (state["u"],), (self.problem.project(state["U"]) if project else state["U"],)
        )

    @abstractmethod
    def stable_energy(self, state: State, project: bool) -> float:
        """The energy that the scheme's law keeps from rising, with U or with ΠU."""

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """The same columns as the compiled schemes have."""
        row = super().columns(state, step)
        last: dict[str, float] = {
            name: row.pop(name) for name in ("l2_error", "dt", *(self.case.integrals or ())) if name in row
        }
        energies = {
            "energy_ieq": self.modified_energy(state, project=False),
            "energy_projected": self.modified_energy(state, project=True),
            "energy_stable": self.stable_energy(state, project=False),
            "energy_stable_projected": self.stable_energy(state, project=True),
        }
        tangent = self.problem.tangent_energy(state["u"])
        row |= {name: energy + tangent for name, energy in energies.items()}
        return {
            **row,
            "law_residual": step.details.residual if step else math.nan if state.step_number else 0.0,
            **last,
            "iterations": step.details.iterations if step else 0,
            "relaxation": 0.0,
        }
