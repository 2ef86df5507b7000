"""Where U lives: the paper's three methods. Each turns U = Ũ + ½Hδ into the force (HU, φ)."""

from typing import NamedTuple

import numpy as np

from ..fem.points import pointwise
from ..fem.quantities import Blend, Load, Product, Values, blend
from ..jit.trace import Pack
from ..linalg.projection import Projector
from ..linalg.rows import Blocks, Matrix, Vector, rowwise
from .problem import Problem, load
from .stage import Stage

_CARRIED = 1e-7  # relative accuracy of the projected increment of U
_NESTED = 1e-13  # and of one that a Krylov solve must see as a linear map


class Evaluation(NamedTuple):
    force: np.ndarray
    residual: Blocks  # of the method's own equation, if it has one
    change: np.ndarray  # what `carry` needs


@pointwise
def _pointwise(delta: Pack, H: Pack, R: Pack, root_B: Pack, reach: Pack) -> tuple[Load, Values]:
    V = 0.5 * H * delta
    return Load(H * (root_B + R + V)), Values(R + reach * V)


@pointwise
def _projected(delta: Pack, H: Pack, R: Pack, root_B: Pack) -> tuple[Load, Load]:
    V = 0.5 * H * delta
    return Load(H * (root_B + R + V)), Load(V)


@pointwise
def _coupled(delta: Pack, H: Pack, R: Pack, root_B: Pack) -> tuple[Load, Load]:
    return Load(H * (root_B + R)), Load(0.5 * H * delta)


@pointwise
def _force(H: Pack, R: Pack, root_B: Pack) -> Load:
    return Load(H * (root_B + R))


@pointwise
def half_H_times(H: Pack, v: Pack) -> Load:
    return Load(0.5 * H * v)


@rowwise
def _increment_equation(V: Vector, G: Matrix, change: Pack, beta: Pack) -> Pack:
    return 2 * beta * (G @ V - change)


class Method2:
    """U is a set of values at the quadrature points."""

    unknowns = 0

    def __init__(self, problem: Problem, projector: Projector) -> None:
        self._problem, self._quadrature, self._projector = problem, problem.quadrature, projector

    def represent(self, R: np.ndarray) -> np.ndarray:
        """From values at the quadrature points."""
        return R

    def evaluate(self, stage: Stage, x: Blocks, reach: float) -> Evaluation:
        force, R = _pointwise(self._quadrature, x[0], stage.H, stage.base.R, self._problem.root_B, reach)
        return Evaluation(force, (), R)

    def carry(self, stage: Stage, x: Blocks, change: np.ndarray, reach: float) -> np.ndarray:
        """R at the next time level."""
        return change

    def unprojected(self, stage: Stage, delta: np.ndarray, reach: float) -> Blend | None:
        """The next R that the energy identity speaks of, where that is not the one carried."""
        return None


class Method3(Method2):
    """U is found at the quadrature points as in Method 2, and then projected into V_h."""

    def represent(self, R: np.ndarray) -> np.ndarray:
        return self._projector.solve(load(self._quadrature, R), _NESTED)

    def evaluate(self, stage: Stage, x: Blocks, reach: float) -> Evaluation:
        force, change = _projected(self._quadrature, x[0], stage.H, stage.base.R, self._problem.root_B)
        return Evaluation(force, (), change)

    def carry(self, stage: Stage, x: Blocks, change: np.ndarray, reach: float) -> np.ndarray:
        # Ũ is in V_h already, so only the small increment needs projecting.
        return blend((stage.base.R, self._projector.solve_next(change, _CARRIED)), (1.0, reach))

    def unprojected(self, stage: Stage, delta: np.ndarray, reach: float) -> Blend | None:
        return Blend((stage.base.R, Product(stage.H, delta)), (1.0, reach / 2))


class Method1(Method3):
    """U is in V_h, and its increment V is a further unknown: (V, φ) = ½(Hδ, φ)."""

    unknowns = 1

    def evaluate(self, stage: Stage, x: Blocks, reach: float) -> Evaluation:
        R = blend((stage.base.R, x[-1]), (1.0, 1.0))
        force, change = _coupled(self._quadrature, x[0], stage.H, R, self._problem.root_B)
        residual = _increment_equation(x[-1], self._problem.matrices.G, change, self._problem.model.beta)
        return Evaluation(force, (residual,), change)

    def carry(self, stage: Stage, x: Blocks, change: np.ndarray, reach: float) -> np.ndarray:
        return blend((stage.base.R, self._projector.solve(change, _CARRIED, x[-1])), (1.0, reach))

    def unprojected(self, stage: Stage, delta: np.ndarray, reach: float) -> Blend | None:
        return None


class Method1Reduced(Method1):
    """V is eliminated, at the price of applying G⁻¹ in every product."""

    unknowns = 0

    def evaluate(self, stage: Stage, x: Blocks, reach: float) -> Evaluation:
        V = self._projector.solve(half_H_times(self._quadrature, stage.H, x[0]), _NESTED)
        R = blend((stage.base.R, V), (1.0, 1.0))
        return Evaluation(_force(self._quadrature, stage.H, R, self._problem.root_B), (), V)

    def carry(self, stage: Stage, x: Blocks, change: np.ndarray, reach: float) -> np.ndarray:
        return blend((stage.base.R, change), (1.0, reach))


Method = Method2  # the others refine it


def choose_method(method: int, form: str) -> type[Method]:
    return {1: Method1 if form == "augmented" else Method1Reduced, 2: Method2, 3: Method3}[method]
