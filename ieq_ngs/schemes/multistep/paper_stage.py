"""The stage of the paper's model, as two independent choices: the flow, and where U lives.

Its matrix is symmetric, which makes it several times as fast as `coupled_stage.py`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...case.formulas.formula import Bundle
from ...fem.forms import ZERO, mass, stiffness
from ...fem.points import pointwise
from ...fem.quantities import Greatest, Integral, Least, Values, blend
from ...fem.simplex.space import SimplexSpace
from ...jit import maths
from ...jit.trace import Pack
from ...linalg.guess import Predictor
from ..model.discretisation import Discretisation
from ..model.levels import Level
from .equations import Equations
from .flows import FLOWS
from .methods import method_of
from .solvers import SOLVERS
from .stage import Solved, Stage, StageSolver, Task, Unknowns


@pointwise
def _slope(slopes: Bundle, arguments: tuple, B: Pack) -> tuple[Values, Integral, Least, Greatest]:
    F, _, dF = slopes.evaluate(maths, *arguments)
    H = dF / maths.sqrt(F + B)  # (2.13)
    return Values(H), Integral(H * H), Least(H * H), Greatest(H * H)


@dataclass
class _Solved(Solved):
    equations: Equations
    x: Unknowns
    delta: np.ndarray
    new: Level
    source: np.ndarray | None
    iterations: int

    def unprojected(self) -> Level:
        R = self.equations.method.unprojected(self.equations.stage, self.delta)
        return self.new if R is None else Level(self.new.u, (R,))

    def dissipations(self) -> list[float]:
        return [self.equations.flow.dissipation(self.equations.stage, self.x)]

    def work(self) -> float:
        return self.equations.flow.work(self.equations.stage, self.x)


class PaperStage(StageSolver):
    """Solves the stages of one field on simplices, with the paper's coefficients and boundaries."""

    def __init__(self, discrete: Discretisation) -> None:
        assert isinstance(discrete.space, SimplexSpace)
        self._discrete = discrete
        self._matrices = discrete.space.matrices
        self._projector = discrete.space.projector()
        self._flow = FLOWS[discrete.model.field.equation](discrete)
        self._method = method_of(discrete.case, discrete, self._projector)
        self._solver = SOLVERS[discrete.case.solver](discrete, discrete.space)

    def _stage(self, task: Task, source: np.ndarray | None) -> Stage:
        discrete = self._discrete
        term = self._discrete.bulk
        base = task.base
        u_star = task.u_star
        arguments = term.region.arguments(term.slopes, (u_star,), task.moment)
        H, check, least, greatest = _slope(term.quadrature, term.slopes, arguments, term.B)
        if not math.isfinite(check):
            raise discrete.breakdown((u_star,), task.moment, "u*, at which H is taken,")
        lead = mass(blend((base.u, u_star), (1.0, -1.0))) if discrete.beta_S else ZERO
        explicit = discrete.model.field.kappa * stiffness(base.u) + discrete.beta_S * lead
        return Stage(
            tau=task.tau,
            reach=task.reach,
            base=base,
            H=H,
            reaction=(term.beta / 2 * least, term.beta / 2 * greatest),
            explicit=discrete.space.load(explicit),
            source=None if source is None else source[0],
            system=self._flow.system(task),
        )

    def solve(self, task: Task) -> Solved:
        """Solves the stage's one linear system."""
        source = self._discrete.sources.forcing(task.moment)
        equations = Equations(self._flow, self._method, self._stage(task, source), self._matrices)
        x, force, iterations = self._solver.solve(equations)
        u = blend((task.base.u, x["delta"]), (1.0, task.reach))
        return _Solved(equations, x, x["delta"], Level(u, (force.next_R(),)), source, iterations)

    def memory(self) -> dict[str, np.ndarray]:
        """What a resumed run needs in order to take the very same iterations."""
        return {"projection_guesses": np.array(self._projector.predictor.past)} | self._solver.memory()

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._projector.predictor = Predictor(tuple(map(tuple, memory["projection_guesses"])))
        self._solver.recall(memory)
