"""One step of any of the eighteen schemes, and its energy identity."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..fem.quantities import blend
from ..jit.trace import Pack
from ..linalg.projection import Projector
from ..linalg.rows import Blocks, Matrix, Vector, rowwise
from ..linalg.vectors import dot, product
from .energies import Energies, Levels
from .equations import Equations
from .flows import FLOWS
from .integrators import INTEGRATORS, Integrator, bdf1
from .methods import choose_method
from .problem import Problem, load
from .relaxation import relax
from .solvers import SOLVERS
from .stage import Level, Stage


@rowwise
def _known(u: Vector, lag: Vector | None, G: Matrix, D: Matrix, kappa: Pack, shift: Pack) -> Pack:
    return kappa * (D @ u) if lag is None else kappa * (D @ u) + shift * (G @ lag)


@dataclass
class Step:
    integrator: Integrator
    dt: float
    stage: Stage
    x: Blocks
    iterations: int
    old: Levels
    unrelaxed: Level
    new: Level
    theta: float = 0.0
    gain: float = 0.0

    @property
    def levels(self) -> Levels:
        return self.new, self.old[0]


class Scheme:
    def __init__(self, problem: Problem) -> None:
        case = problem.case
        self.problem, self.projector = problem, Projector(problem.matrices, case.solver == "direct")
        self.flow = FLOWS[case.equation](problem)
        self.method = choose_method(case.method, case.form)(problem, self.projector)
        self.solver = SOLVERS[case.solver](problem, self.projector)
        self.energies = Energies(problem, self.projector)
        # With variable steps the energy that is kept from rising is E(u, U) itself.
        self.law = (bdf1 if case.adaptive else INTEGRATORS[case.integrator])().law

    def start(self, values: np.ndarray) -> Level:
        """u⁰ = Πu₀, while U⁰ comes from the unprojected u₀."""
        problem = self.problem
        R = self.method.represent(problem.root(values, "the initial u"))
        b = load(problem.quadrature, values)
        if problem.free is None:
            u = self.projector.solve(b, 1e-14)
        else:
            u = Projector(problem.matrices, False, problem.free).solve(b, 1e-14, problem.boundary_values)
        problem.check_domain(u, "the projected initial u")
        return Level(u, R)

    def _stage(self, integrator: Integrator, levels: Levels, time: float, dt: float) -> Stage:
        problem, model, matrices = self.problem, self.problem.model, self.problem.matrices
        u, R = zip(*((z.u, z.R) for z in levels), strict=True)
        base = Level(blend(u, integrator.base), blend(R, integrator.base))
        u_star, tau, shift = blend(u, integrator.star), integrator.tau * dt, model.beta * model.stabilization
        H, least, greatest = problem.slope(u_star)
        lag = blend((base.u, u_star), (1.0, -1.0)) if shift else None
        system = self.flow.system(tau, u_star)
        return Stage(
            tau=tau,
            base=base,
            u_star=u_star,
            H=H,
            reaction=(model.beta / 2 * least, model.beta / 2 * greatest),
            known=_known(base.u, lag, matrices.G, matrices.D, model.kappa, shift),
            source=problem.source(time + dt / integrator.reach),
            system=system,
            K=matrices.D if system.K is None else matrices.layout.fill(system.K),
        )

    def step(self, integrator: Integrator, levels: Levels, time: float, dt: float) -> Step:
        stage, reach = self._stage(integrator, levels, time, dt), integrator.reach
        equations = Equations(self.problem, self.flow, self.method, stage, reach)
        x, iterations = self.solver.solve(equations)
        u = blend((stage.base.u, x[0]), (1.0, reach))
        if any(map(math.isfinite, self.problem.model.domain)):
            self.problem.check_domain(u)
        new = Level(u, self.method.carry(stage, x, equations.evaluation.change, reach))
        return Step(integrator, dt, stage, x, iterations, levels, new, new)

    def dissipated(self, step: Step) -> float:
        """How far the stable energy has fallen, beyond the work of a source."""
        work = self.flow.work(step.stage, step.x) / step.integrator.tau
        return self.energies.stable(self.law, step.old) - self.energies.stable(self.law, step.levels) + work

    def relaxed(self, step: Step) -> Step:
        target = self.method.represent(self.problem.root(step.new.u))
        R, theta, gain = relax(self.problem, self.law, step.levels, target, self.dissipated(step))
        return replace(step, new=Level(step.new.u, R), theta=theta, gain=gain)

    def law_residual(self, step: Step) -> float:
        """Left minus right side of the step's energy identity, each term computed on its own."""
        energies, integrator, stage = self.energies, step.integrator, step.stage
        R = self.method.unprojected(stage, step.x[0], integrator.reach)
        new = step.unrelaxed if R is None else Level(step.new.u, R)
        exchange = self.flow.dissipation(stage, step.x) - self.flow.work(stage, step.x)
        if self.problem.case.adaptive:
            residual = self._stage_identity(step, new) + exchange
        else:
            law, levels = integrator.law, (new, *step.old)
            residual = (
                energies.stable(law, levels)
                - energies.stable(law, step.old)
                + (law.damping and law.damping * energies.squared_norm(levels, law.difference))
                + law.stabilised_damping * energies.stabilisation(levels, law.difference)
                + exchange / integrator.tau
            )
        if step.theta:
            before = energies.stable(self.law, (step.unrelaxed, step.old[0]))
            residual += energies.stable(self.law, step.levels) - before - step.gain
        return residual

    def _stage_identity(self, step: Step, new: Level) -> float:
        """E(z) − E(z̃) + ‖z − z̃‖² + βS(u − u*, δ), which holds for steps of any lengths."""
        model, stage, share = self.problem.model, step.stage, 1 / step.integrator.reach
        levels, weights = (new, stage.base), (share, 1 - share) if share < 1 else (1.0,)
        lag = blend((stage.base.u, step.x[0], stage.u_star), (1.0, 1.0, -1.0))
        return (
            self.energies.modified(levels, weights)
            - self.energies.modified((stage.base,))
            + self.energies.squared_norm(levels, (share, -share))
            + model.beta * model.stabilization * dot(lag, product(self.problem.matrices.G, step.x[0]))
        )
