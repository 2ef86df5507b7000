"""The linear system of one stage: a flow's equations with a method's force."""

import math
from dataclasses import replace

import numpy as np

from ..fem.points import pointwise
from ..fem.quantities import Mass
from ..jit.trace import Pack
from ..linalg.direct import BlockValues
from ..linalg.krylov import Iterates
from ..linalg.rows import Blocks
from ..linalg.systems import System
from ..linalg.vectors import inner_products
from .flows import Flow
from .methods import Evaluation, Method
from .problem import Problem
from .stage import Stage

_ROUNDING = 4e-15
_PIVOT = 1e-10  # keeps the diagonal blocks definite; refinement removes its effect


@pointwise
def _weighted_mass(H: Pack, factor: Pack, power: int) -> Mass:
    return Mass(factor * H**power)


class Equations:
    """The unknowns are δ, then w for Cahn-Hilliard, then V for Method 1 in its augmented form."""

    def __init__(self, problem: Problem, flow: Flow, method: Method, stage: Stage, reach: float) -> None:
        self.problem, self.flow, self.method, self.stage, self._reach = problem, flow, method, stage, reach
        self.evaluation: Evaluation  # at the last residual
        self.scales = flow.scales(stage)
        if method.unknowns:  # V is about ½Hδ
            reaction = max(stage.reaction[1], 1e-12 / self.scales[0])
            self.scales += (1 / math.sqrt(2 * problem.model.beta * reaction),)

    def zero(self) -> Blocks:
        return tuple(np.zeros(self.problem.space.size) for _ in self.scales)

    def iterates(self) -> Iterates:
        return Iterates(self.problem.matrices.weights, self.scales)

    def residual(self, x: Blocks) -> Blocks:
        self.__dict__.pop("evaluation", None)  # Method 2's is as large as U
        self.evaluation = self.method.evaluate(self.stage, x, self._reach)
        return self.flow.residual(self.stage, x, self.evaluation.force) + self.evaluation.residual

    def size(self, function: np.ndarray) -> float:
        """The norm that matches that of residuals."""
        return math.sqrt(inner_products((function,), (), self.problem.matrices.mass_diagonal, (1.0,))[0])

    def rounding(self, x: Blocks) -> float:
        """The residual that rounding leaves, from the sizes of its terms."""
        matrices, stage, scales = self.problem.matrices, self.stage, self.scales
        terms = [
            (stage.known, scales[0]),
            (self.evaluation.force, scales[0] * self.problem.model.beta),
            (matrices.stiffness_diagonal * x[0], scales[0] * stage.system.diffusion),
            (matrices.mass_diagonal * x[0], scales[0] * stage.reaction[1]),
            (matrices.mass_diagonal * stage.base.u, 0.1),
        ]
        if stage.system.flux:
            K = matrices.stiffness_diagonal if stage.system.K is None else matrices.diagonal(stage.system.K)
            terms.append((K * x[1], stage.system.flux))
        loads, factors = zip(*terms, strict=True)
        return _ROUNDING * math.sqrt(inner_products(loads, (), matrices.weights, factors)[0])

    def assembled(self) -> System:
        """The matrix with U eliminated as in Method 2. Method 1's reduced matrix is close to it."""
        C = _weighted_mass(self.problem.quadrature, self.stage.H, self.problem.model.beta / 2, 2)
        return replace(self.stage.system, C=C)

    def blocks(self, augmented: bool) -> BlockValues:
        matrices, beta, free = self.problem.matrices, self.problem.model.beta, self.problem.free
        system = self.stage.system if augmented else self.assembled()
        G, A, sigma = matrices.mass, system.A(matrices), 1 / self.scales[0]
        blocks = {(0, 0): A if free is None else matrices.scaled(A, free)}
        if system.flux:
            blocks = {
                (0, 0): A + _PIVOT * sigma * G,
                (0, 1): -G,
                (1, 1): -system.B(matrices) - _PIVOT / sigma * G,
            }
        if augmented:
            last = self.flow.unknowns
            blocks[0, last] = _weighted_mass(self.problem.quadrature, self.stage.H, beta, 1)
            blocks[last, last] = -2 * beta * G
        return blocks
