"""The paper's eighteen schemes on compiled kernels, with stabilisation, relaxation and variable steps."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..fem.quantities import blend
from ..fem.tagged import Tagged
from ..jit.trace import Pack
from ..linalg.guess import Predictor
from ..linalg.projection import Projector
from ..linalg.rows import Matrix, Vector, rowwise
from ..linalg.vectors import dot, product
from .discretisation import Discretisation, load
from .energies import Energies
from .equations import Equations
from .flows import FLOWS
from .identity import Identity, Taken
from .integrators import INTEGRATORS, Integrator, bdf1, extrapolation
from .methods import method_of
from .problem import Problem
from .relaxation import relax
from .solvers import SOLVERS
from .stage import Level, Levels, Stage
from .state import State, Step
from .stepper import Stepper


@rowwise
def _explicit(u: Vector, lag: Vector | None, G: Matrix, D: Matrix, kappa: Pack, beta_S: Pack) -> Pack:
    return kappa * (D @ u) if lag is None else kappa * (D @ u) + beta_S * (G @ lag)


def _levels(state: State) -> Levels:
    """They are kept with the state, and so are the energies that have been computed of them."""
    if "levels" not in state.derived:
        state.derived["levels"] = Level(state["u"], state["R"]), Level(state["u_before"], state["R_before"])
    return state.derived["levels"]


class MultistepIEQ(Stepper):
    """BDF1, BDF2 or Crank-Nicolson. The state is u and R = U − √B at the levels n and n − 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._case = problem, problem.case
        case = problem.case
        self.order = 1 if case.integrator == "bdf1" else 2
        self._discrete = discrete = Discretisation(problem)
        self._projector = Projector(discrete.matrices, factorise=case.solver == "direct")
        self._flow = FLOWS[discrete.field.equation](discrete)
        self._method = method_of(case, discrete, self._projector)
        self._solver = SOLVERS[case.solver](discrete, self._projector)
        self._energies = Energies(discrete, self._projector)
        # With variable steps the energy that is kept from rising is E(u, U) itself, as in BDF1's law.
        self._law = (bdf1 if case.adaptive else INTEGRATORS[case.integrator])().law
        self._identity = Identity(self._flow, self._method, self._energies, self._law, not case.adaptive)

    def _arrays(self, now: Level, before: Level) -> dict[str, Tagged]:
        space = self._discrete.space
        home_of_R = self._discrete.quadrature if self._case.method == 2 else space
        return {
            "u": Tagged(space, now.u),
            "R": Tagged(home_of_R, np.asarray(now.R)),
            "u_before": Tagged(space, before.u),
            "R_before": Tagged(home_of_R, np.asarray(before.R)),
        }

    def start(self) -> dict[str, Tagged]:
        """u⁰ = Πu₀ as in (2.5), while U⁰ comes from the unprojected u₀ as in (2.15) and (2.17)."""
        discrete, u0 = self._discrete, self._discrete.initial_values()
        R = self._method.represent(discrete.root(u0, "the initial u"))
        u = self._project(load(discrete.quadrature, u0), discrete.boundary_values)
        discrete.check_domain(u, "the projected initial u")
        level = Level(u, R)
        return self._arrays(level, level)

    def _project(self, b: np.ndarray, boundary_values: np.ndarray) -> np.ndarray:
        """The function with the load b, but for these values where the case has Dirichlet values."""
        if self._discrete.free is None:
            return self._projector.solve(b, 1e-14)
        return Projector(self._discrete.matrices, False, self._discrete.free).solve(b, 1e-14, boundary_values)

    def step(self, state: State, dt: float) -> Step:
        """One linear stage, and then relaxation if the case asks for it."""
        case = self._case
        if state.step_number == 0 and (case.integrator, case.start) == ("bdf2", "bdf1"):
            integrator = bdf1()
        else:
            integrator = INTEGRATORS[case.integrator](dt / state.dt if state.dt else 1.0)
        taken = self._take(integrator, state, dt)
        if case.adaptive and integrator != bdf1() and self._needs_damping(taken):
            del taken  # it holds arrays as large as U
            taken = self._take(bdf1(), state, dt)
        if case.relax:
            taken = self._relaxed(taken)
        return Step(self._arrays(*taken.levels), taken, {"levels": taken.levels})

    def _stage(self, integrator: Integrator, state: State, dt: float) -> Stage:
        discrete, matrices = self._discrete, self._discrete.matrices
        u, R = zip(*((level.u, level.R) for level in _levels(state)), strict=True)
        base = Level(blend(u, integrator.base), blend(R, integrator.base))
        u_star = blend(u, integrator.star)
        H, least, greatest = discrete.slope(u_star)
        lag = blend((base.u, u_star), (1.0, -1.0)) if discrete.beta_S else None
        tau = integrator.tau * dt
        system = self._flow.system(tau, u_star)
        return Stage(
            tau=tau,
            reach=integrator.reach,
            base=base,
            u_star=u_star,
            H=H,
            reaction=(discrete.term.beta / 2 * least, discrete.term.beta / 2 * greatest),
            explicit=_explicit(base.u, lag, matrices.G, matrices.D, discrete.field.kappa, discrete.beta_S),
            source=discrete.source(state.time + dt / integrator.reach),
            system=system,
            K=matrices.D if system.K is None else matrices.layout.fill(system.K),
        )

    def _take(self, integrator: Integrator, state: State, dt: float) -> Taken:
        stage = self._stage(integrator, state, dt)
        x, force, iterations = self._solver.solve(Equations(self._flow, self._method, stage))
        u = blend((stage.base.u, x["delta"]), (1.0, stage.reach))
        if any(map(math.isfinite, self._discrete.term.domain)):
            self._discrete.check_domain(u)
        new = Level(u, force.next_R())
        return Taken(integrator, dt, stage, x, iterations, _levels(state), unrelaxed=new, new=new)

    def _needs_damping(self, taken: Taken) -> bool:
        """Whether BDF1 must stand in. It alone is sure to lower E(u, U) after a step of any length.

        It also replaces a Crank-Nicolson step in which u turns back. That ringing would never be damped, and
        the steps would shrink to follow it.
        """
        if self._identity.dissipated(taken) < -1e-14 * abs(self._energies.modified(taken.old)):
            return True
        if self._case.integrator != "cn":
            return False
        now, before = taken.old
        return dot(taken.x["delta"], product(self._discrete.matrices.G, now.u - before.u)) < 0

    def _relaxed(self, taken: Taken) -> Taken:
        target = self._method.represent(self._discrete.root(taken.new.u))
        R, theta, gain = relax(
            self._discrete, self._law, taken.levels, target, self._identity.dissipated(taken)
        )
        return replace(taken, new=Level(taken.new.u, R), theta=theta, gain=gain)

    def error(self, state: State, step: Step) -> Tagged | None:
        """The distance of uⁿ⁺¹ from its linear extrapolation, which the first step does not have.

        That is what freezing H and stabilising get wrong. An estimate from higher differences would miss
        the error of stabilisation, which makes the solution smoother than it should be.
        """
        if state.step_number == 0:
            return None
        now, before = extrapolation(step.details.dt / state.dt)
        miss = blend((step["u"], state["u"], state["u_before"]), (1.0, -now, -before))
        return Tagged(self._discrete.space, miss)

    @property
    def error_order(self) -> int:
        """That distance is a second difference, whatever the integrator."""
        return 2

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """As docs/outputs.md lists them. Without the step there is no `law_residual`."""
        discrete, energies, levels, u = self._discrete, self._energies, _levels(state), state["u"]
        potential, least, greatest = discrete.potential(u)
        # Before the first step all levels are one, and so are their energies.
        law = self._law if state.step_number else bdf1().law
        row = {
            "mass": discrete.matrices.integral(u),
            "u_min": least,
            "u_max": greatest,
            "energy": energies.gradient_of(levels, (1.0,)) + discrete.term.beta * potential,
            "energy_ieq": energies.modified(levels),
            "energy_projected": energies.projected(levels),
            "energy_stable": energies.stable(law, levels),
            "energy_stable_projected": energies.stable(law, levels, projected=True),
            "law_residual": math.nan if state.step_number else 0.0,
        }
        if discrete.field.exact is not None:
            row["l2_error"] = discrete.l2_error(u, discrete.field.exact, state.time)
        row |= {"dt": state.dt, "iterations": 0, "relaxation": 0.0}
        if step:
            taken = step.details
            row.update(
                law_residual=self._identity.residual(taken),
                iterations=taken.iterations,
                relaxation=taken.theta,
            )
        return row

    def field(self, state: State, name: str) -> Tagged:
        """w of (2.2b), which vanishes where u is held at a Dirichlet value, or ΠU."""
        discrete = self._discrete
        if name == "w":
            return Tagged(
                discrete.space, self._project(discrete.variation(state["u"]), np.zeros_like(state["u"]))
            )
        R = state["R"]
        if R.ndim > 1:
            R = self._projector.solve(load(discrete.quadrature, R), 1e-14)
        return Tagged(discrete.space, blend((R, discrete.matrices.one), (1.0, discrete.root_B)))

    def memory(self) -> dict[str, np.ndarray]:
        """With these a resumed run takes the very same iterations."""
        return {"projection_guesses": np.array(self._projector.predictor.past)} | self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._projector.predictor = Predictor(tuple(map(tuple, memory["projection_guesses"])))
        self._solver.recall(memory)
