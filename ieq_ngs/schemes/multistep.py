"""The paper's eighteen schemes on compiled kernels, with stabilisation, relaxation and variable steps."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..fem.quantities import blend
from ..fem.tagged import Tagged
from ..jit.trace import Pack
from ..linalg.guess import Predictor
from ..linalg.rows import Matrix, Vector, rowwise
from ..linalg.vectors import dot, product
from .compiled import CompiledIEQ
from .equations import Equations
from .flows import FLOWS
from .identity import Identity, Taken
from .integrators import INTEGRATORS, Integrator, bdf1, extrapolation
from .local_error import AT_REST, LocalError, first_error, multistep_error
from .methods import method_of
from .problem import Problem
from .relaxation import relax
from .solvers import SOLVERS
from .stage import Level, Levels, Stage
from .state import State, Step


@rowwise
def _explicit(u: Vector, lead: Vector | None, G: Matrix, D: Matrix, kappa: Pack, beta_S: Pack) -> Pack:
    return kappa * (D @ u) if lead is None else kappa * (D @ u) + beta_S * (G @ lead)


def _levels(state: State) -> Levels:
    """They are kept with the state, and so are the energies that have been computed of them."""
    if "levels" not in state.derived:
        state.derived["levels"] = Level(state["u"], state["R"]), Level(state["u_before"], state["R_before"])
    return state.derived["levels"]


class MultistepIEQ(CompiledIEQ):
    """BDF1, BDF2 or Crank-Nicolson. The state is u and R = U − √B at the levels n and n − 1."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        case, discrete = self._case, self._discrete
        self.order = 1 if case.integrator == "bdf1" else 2
        self._flow = FLOWS[discrete.field.equation](discrete)
        self._method = method_of(case, discrete, self._projector)
        self._solver = SOLVERS[case.solver](discrete, self._projector)
        # With variable steps the energy that is kept from rising is E(u, U) itself, as in BDF1's law.
        self._law = (bdf1 if case.adaptive else INTEGRATORS[case.integrator])().law
        self._identity = Identity(self._flow, self._method, self._energies, self._law, not case.adaptive)

    def _arrays(self, now: Level, before: Level) -> dict[str, Tagged]:
        return self._tagged(now) | self._tagged(before, "_before")

    def start(self) -> dict[str, Tagged]:
        """The level before the first is a copy of it."""
        level = self._first_level()
        return self._arrays(level, level)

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
        lead = blend((base.u, u_star), (1.0, -1.0)) if discrete.beta_S else None
        tau = integrator.tau * dt
        system = self._flow.system(tau, u_star)
        return Stage(
            tau=tau,
            reach=integrator.reach,
            base=base,
            u_star=u_star,
            H=H,
            reaction=(discrete.term.beta / 2 * least, discrete.term.beta / 2 * greatest),
            explicit=_explicit(base.u, lead, matrices.G, matrices.D, discrete.field.kappa, discrete.beta_S),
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
        return Taken(
            integrator, state.time, dt, state.dt, stage, x, iterations, _levels(state), unrelaxed=new, new=new
        )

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
        target = self._carried(self._discrete.root(taken.new.u))
        R, theta, gain = relax(
            self._discrete, self._law, taken.levels, target, self._identity.dissipated(taken)
        )
        return replace(taken, new=Level(taken.new.u, R), theta=theta, gain=gain)

    def error(self, state: State, step: Step) -> float:
        """The distance of uⁿ⁺¹ from its linear extrapolation, or the step's own error if that is larger.

        Freezing H errs by that distance. Stabilising also makes the solution smoother than it should be,
        which no difference of levels shows. The first step extrapolates with the equation's own rate.
        """
        taken = step.details
        if state.step_number:
            miss = self._bend(taken)
        else:
            if "rate" not in state.derived:
                state.derived["rate"] = self._rate(state["u"], state.time)
            miss = blend((step["u"], state["u"], state.derived["rate"]), (1.0, -1.0, -taken.dt))
        return max(self._norm(miss), self.local_error(step).size)

    @property
    def error_order(self) -> int:
        """That distance is a second difference, whatever the integrator."""
        return 2

    def _bend(self, taken: Taken) -> np.ndarray:
        now, before = extrapolation(taken.dt / taken.dt_before)
        return blend((taken.new.u, *(level.u for level in taken.old)), (1.0, -now, -before))

    def local_error(self, step: Step) -> LocalError:
        """The formula's truncation error, and the lag of the stage."""
        taken = step.details
        taken.local_error = taken.local_error or self._local_error(taken)
        return taken.local_error

    def _local_error(self, taken: Taken) -> LocalError:
        stage, delta = taken.stage, taken.x["delta"]
        change = blend((taken.new.u, taken.old[0].u), (1.0, -1.0))
        if (motion := self._norm(change)) <= AT_REST * self._discrete.matrices.rough_norm(taken.new.u):
            return LocalError(0.0, motion)
        # The first step has no second difference. The force halfway through it shows its truncation error.
        share = 1.0 if taken.dt_before else stage.reach / 2
        u, dissipation = blend((stage.base.u, delta), (1.0, share)), self._flow.dissipation(stage, taken.x)
        balance = self._balance(u, delta, stage.tau, stage.source, dissipation)
        balance = balance._replace(size=balance.size * taken.dt / stage.tau)
        if not taken.dt_before:
            return first_error(motion, balance)
        bend, d_source = self._bend(taken), None
        if stage.source is not None:
            earlier = self._discrete.source(taken.time - taken.dt_before * (1 - 1 / stage.reach))
            d_source = taken.dt * (stage.source - earlier)
        name = "bdf1" if taken.integrator == bdf1() else self._case.integrator
        return multistep_error(name, motion, self._norm(bend), balance, self._growth(change, bend, d_source))

    def columns(self, state: State, step: Step | None) -> dict[str, float]:
        """As docs/outputs.md lists them. Without the step there is no `law_residual`."""
        row = self._row(state, _levels(state), self._law)
        if step:
            taken = step.details
            row.update(
                law_residual=self._identity.residual(taken),
                iterations=taken.iterations,
                relaxation=taken.theta,
            )
        return row

    def memory(self) -> dict[str, np.ndarray]:
        """With these a resumed run takes the very same iterations."""
        return {"projection_guesses": np.array(self._projector.predictor.past)} | self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._projector.predictor = Predictor(tuple(map(tuple, memory["projection_guesses"])))
        self._solver.recall(memory)
