"""A multistep scheme's step, and its energy identity in the two forms that docs/schemes.md derives."""

from dataclasses import dataclass

from ...fem.forms import mass
from ...fem.quantities import blend
from ..local_error import LocalError
from ..model.discretisation import Discretisation
from ..model.energies import Energies
from ..model.levels import Law, Level, Levels
from .integrators import Integrator
from .stage import Solved, Task


@dataclass
class Taken:
    """How a step was taken."""

    integrator: Integrator
    time: float  # at its start
    dt: float
    dt_before: float  # 0 for the first step, and for the first after a switch
    task: Task
    solved: Solved
    old: Levels
    new: Level  # that of `solved`, until it is relaxed
    theta: float = 0.0  # the share of the way by which relaxation moved U
    gain: float = 0.0  # what that added to the stable energy
    local_errors: list[LocalError] | None = None  # once they have been estimated

    @property
    def levels(self) -> Levels:
        """The levels from which the next step starts."""
        return self.new, self.old[0]


@dataclass
class Identity:
    """`law` names the stable energy: the one that is kept from rising."""

    discrete: Discretisation
    energies: Energies
    law: Law
    equal_steps: bool

    def dissipated(self, step: Taken) -> float:
        """How far the stable energy has fallen, beyond the work of a source."""
        work = step.solved.work() / step.integrator.tau
        return self.energies.stable(self.law, step.old) - self.energies.stable(self.law, step.levels) + work

    def residual(self, step: Taken) -> float:
        """The left side of the step's identity minus the right, each term computed on its own."""
        new = step.solved.unprojected()
        loss = sum(step.solved.dissipations()) - step.solved.work()
        if self.equal_steps:
            residual = self._of_equal_steps(step, new) + loss / step.integrator.tau
        else:
            residual = self._of_stage(step, new) + loss
        if step.theta:
            before = self.energies.stable(self.law, (step.solved.new, step.old[0]))
            residual += self.energies.stable(self.law, step.levels) - before - step.gain
        return residual

    def _of_equal_steps(self, step: Taken, new: Level) -> float:
        """The change of the stable energy plus the numerical damping, as in (2.26), (A.8) and (B.5)."""
        energies = self.energies
        law = step.integrator.law
        levels = (new, *step.old)
        total = energies.stable(law, levels) - energies.stable(law, step.old)
        if law.damping:
            total += law.damping * energies.squared_norm(levels, law.difference)
        return total + law.stabilised_damping * energies.stabilisation(levels, law.difference)

    def _of_stage(self, step: Taken, new: Level) -> float:
        """E(z) − E(z̃) + ‖z − z̃‖² + βS(u − u*, δ), which holds for steps of any lengths."""
        discrete = self.discrete
        stage = step.task
        delta = step.solved.delta
        share = 1 / stage.reach  # z = z̃ + share·(zⁿ⁺¹ − z̃)
        levels = new, stage.base
        lag = discrete.rows(blend((stage.base.u, delta, stage.u_star), (1.0, 1.0, -1.0)))
        loads = discrete.space.loads(*map(mass, discrete.rows(delta))) if discrete.beta_S else ()
        return (
            self.energies.modified(levels, (share, 1 - share) if share < 1 else (1.0,))
            - self.energies.modified((stage.base,))
            + self.energies.squared_norm(levels, (share, -share))
            + discrete.beta_S * sum(map(discrete.space.dot, loads, lag))
        )
