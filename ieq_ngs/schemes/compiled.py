"""What the compiled steppers share: the start, U as each method carries it, and the history's columns."""

import math

import numpy as np

from ..fem.quantities import blend
from ..fem.tagged import Tagged
from ..linalg.projection import Projector
from ..linalg.vectors import dot, product, quadratic_form
from .discretisation import Discretisation, load
from .energies import Energies
from .integrators import Law, bdf1
from .local_error import Balance
from .problem import Problem
from .stage import Level, Levels
from .state import State
from .stepper import Stepper


class CompiledIEQ(Stepper):
    """The state has u, and R = U − √B."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._case = problem, problem.case
        self._discrete = Discretisation(problem)
        self._projector = Projector(self._discrete.matrices, factorise=self._case.solver == "direct")
        self._energies = Energies(self._discrete, self._projector)

    def _function(self, values: np.ndarray) -> Tagged:
        return Tagged(self._discrete.space, values)

    def _tagged(self, level: Level, suffix: str = "") -> dict[str, Tagged]:
        home_of_R = self._discrete.quadrature if self._case.method == 2 else self._discrete.space
        return {"u" + suffix: self._function(level.u), "R" + suffix: Tagged(home_of_R, np.asarray(level.R))}

    def _carried(self, R: np.ndarray) -> np.ndarray:
        """R as the method carries it, from its values at the quadrature points."""
        return (
            R if self._case.method == 2 else self._projector.solve(load(self._discrete.quadrature, R), 1e-13)
        )

    def _first_level(self) -> Level:
        """u⁰ = Πu₀ as in (2.5), while U⁰ comes from the unprojected u₀ as in (2.15) and (2.17)."""
        discrete, u0 = self._discrete, self._discrete.initial_values()
        R = self._carried(discrete.root(u0, "the initial u"))
        u = self._project(load(discrete.quadrature, u0), discrete.boundary_values)
        discrete.check_domain(u, "the projected initial u")
        return Level(u, R)

    def _project(self, b: np.ndarray, boundary_values: np.ndarray | None = None) -> np.ndarray:
        """The function with the load b. Where the case has Dirichlet values it has these, or else 0."""
        if self._discrete.free is None:
            return self._projector.solve(b, 1e-14)
        return self._discrete.held_projector.solve(b, 1e-14, boundary_values)

    def _rate(self, u: np.ndarray, time: float) -> np.ndarray:
        """u_t of the equation itself, which has no U."""
        discrete, matrices = self._discrete, self._discrete.matrices
        if discrete.conserved:
            w = self._project(matrices.without_total(discrete.variation(u)))
            flow = -(matrices.csr(discrete.mobility(u)) @ w)
        else:
            flow = -float(discrete.field.mobility()) * discrete.variation(u)
        source = discrete.source(time)
        return self._project(flow if source is None else flow + source)

    def _norm(self, u: np.ndarray) -> float:
        return math.sqrt(abs(quadratic_form(self._discrete.matrices.G, u)))

    def _balance(
        self, u: np.ndarray, change: np.ndarray, tau: float, source: np.ndarray | None, dissipation: float
    ) -> Balance:
        """Of a stage of length τ, at u. Allen-Cahn's own `dissipation` includes the source's part."""
        discrete = self._discrete
        f = change if source is None else change - tau * self._project(source)
        size, (slope, curvature) = self._norm(f), discrete.along(u, f)
        if not discrete.conserved:
            dissipation = size**2 / (tau * float(discrete.field.mobility()))
        return Balance(size, -slope, curvature, dissipation)

    def _growth(self, du: np.ndarray, d_change: np.ndarray, d_source: np.ndarray | None) -> float:
        """dt times the rate at which the flow magnifies du, from the changes of dt·u_t and dt·s along it."""
        G_du = product(self._discrete.matrices.G, du)
        if (square := dot(G_du, du)) <= 0:
            return 0.0
        return (dot(G_du, d_change) - (0.0 if d_source is None else dot(d_source, du))) / square

    def _row(self, state: State, levels: Levels, law: Law) -> dict[str, float]:
        """The columns of docs/outputs.md, but for those that need the step."""
        discrete, energies, u = self._discrete, self._energies, state["u"]
        potential, least, greatest = discrete.potential(u)
        mass = discrete.matrices.integral(u)
        law = law if state.step_number else bdf1().law  # before the first step all levels are one
        quadratised = {
            "energy": energies.gradient_of(levels, (1.0,)) + discrete.term.beta * potential,
            "energy_ieq": energies.modified(levels),
            "energy_projected": energies.projected(levels),
            "energy_stable": energies.stable(law, levels),
            "energy_stable_projected": energies.stable(law, levels, projected=True),
        }
        tangent = discrete.term.beta * discrete.term.tangent.integral(discrete.matrices.volume, mass)
        row = {"mass": mass, "u_min": least, "u_max": greatest}
        row |= {name: energy + tangent for name, energy in quadratised.items()}
        row["law_residual"] = math.nan if state.step_number else 0.0
        if discrete.field.exact is not None:
            row["l2_error"] = discrete.l2_error(u, discrete.field.exact, state.time)
        return row | {"dt": state.dt, "iterations": 0, "relaxation": 0.0}

    def field(self, state: State, name: str) -> Tagged:
        """w of (2.2b), which vanishes where u is held at a Dirichlet value, or ΠU."""
        discrete, one = self._discrete, self._discrete.matrices.one
        if name == "w":
            slope = discrete.term.beta * discrete.term.tangent.slope
            return self._function(self._project(discrete.variation(state["u"])) + slope * one)
        R = state["R"]
        if R.ndim > 1:
            R = self._projector.solve(load(discrete.quadrature, R), 1e-14)
        return self._function(blend((R, one), (1.0, discrete.root_B)))
