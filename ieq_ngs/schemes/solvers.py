"""`solver: direct` and `solver: auto`. Both correct an iterate until its true residual is small."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import BreakdownError
from ..linalg.dense import DenseReduction
from ..linalg.direct import Factorisation
from ..linalg.guess import Predictor
from ..linalg.projection import Projector
from ..linalg.rows import Blocks
from ..linalg.systems import ApproximateInverse, System
from ..linalg.vectors import combine
from .equations import Equations
from .methods import half_H_times
from .problem import Problem

log = logging.getLogger("ieq_ngs")
Correction = Callable[[Blocks, float, float], Blocks]  # of a residual, its norm, and the norm wanted


class Tolerance(NamedTuple):
    relative: float  # on ‖r‖/‖δ‖, for the residual r
    energy: float  # on ‖r‖‖δ‖/‖u‖², which is like the energy's error and binds when steps are long
    refinements: int = 0  # corrections to make before settling for what rounding may leave


_DIRECT = Tolerance(1e-12, 1e-12, refinements=2)
_AUTO = Tolerance(1e-6, 1e-11)
_ADAPTIVE = Tolerance(1e-6, 1e-6)  # the steps' own error is far larger, and is controlled
_MOST_CORRECTIONS = 30
_NEGLIGIBLE_CONTRAST = 0.1
_LARGEST_FACTORISATION = {2: 2_000_000, 3: 50_000}  # unknowns of V_h


class _StalledError(Exception):
    def __init__(self, x: Blocks, size: float, goal: float) -> None:
        self.x = x
        super().__init__(f"its residual is {size:.1e} after {_MOST_CORRECTIONS} corrections, not {goal:.1e}")


def _iterate(
    equations: Equations, x: Blocks, correct: Correction, tolerance: Tolerance
) -> tuple[Blocks, int]:
    """The solution, which is where the residual was last evaluated, and the number of corrections."""
    iterates, whole = equations.iterates(), equations.size(equations.stage.base.u)
    for corrections in range(_MOST_CORRECTIONS + 1):
        x = equations.flow.admissible(equations.stage, x)
        size = iterates.add(x, equations.residual(x))
        if not math.isfinite(size):
            raise BreakdownError("the linear solver met a value that is not finite; check the source and dt")
        change = equations.size(x[0])
        goal = change and min(tolerance.relative * change, tolerance.energy * (whole + change) ** 2 / change)
        # The estimate of rounding is generous and not free, so it is made only once it may matter.
        if size > goal and corrections >= tolerance.refinements and (corrections or goal < 1e-12 * whole):
            goal = max(goal, equations.rounding(x))
        if size <= goal:
            return x, corrections
        x, residual, left = iterates.best()
        x = combine((x, correct(residual, left, goal)), (1.0, 1.0))
    raise _StalledError(x, size, goal)


def _persist(attempt: Callable[[Blocks], tuple[Blocks, int]], x: Blocks, attempts: int) -> tuple[Blocks, int]:
    """Each attempt carries on from where the last one stalled."""
    for _ in range(attempts):
        try:
            return attempt(x)
        except _StalledError as stalled:
            x, cause = stalled.x, str(stalled)
    raise BreakdownError(f"the linear solver did not converge: {cause}; use a smaller dt")


class Direct:
    """Assembles and factorises in every step."""

    def __init__(self, problem: Problem, projector: Projector) -> None:
        self._problem = problem
        self._factorisation: Factorisation | DenseReduction | None = None

    def solve(self, equations: Equations) -> tuple[Blocks, int]:
        dense = self._problem.case.form == "inverse"
        blocks = equations.blocks(augmented=dense or equations.method.unknowns > 0)
        if self._factorisation is None:
            self._factorisation = (DenseReduction if dense else Factorisation)(self._problem.matrices, blocks)
        else:
            self._factorisation.update(blocks)
        solve = self._factorisation.solve
        attempt = partial(_iterate, equations, correct=lambda r, *_: solve(r), tolerance=_DIRECT)
        return _persist(attempt, equations.zero(), 10)  # only the reduced form can need many corrections

    def checkpoint(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        """Nothing is carried from step to step."""


class Auto:
    """Starts from a prediction, and corrects it with a preconditioner that is kept while it suits."""

    def __init__(self, problem: Problem, projector: Projector) -> None:
        self._problem, self._projector = problem, projector
        self._predictor = Predictor()
        self._inverse: ApproximateInverse | None = None

    def _build(self, system: System) -> ApproximateInverse:
        self._inverse = None  # frees the old one first
        self._inverse = ApproximateInverse(self._problem.matrices, system, self._problem.free)
        return self._inverse

    def _attempt(self, equations: Equations, system: System, error: float, x: Blocks) -> tuple[Blocks, int]:
        """`system` is the equations' matrix up to the relative `error`: solving it further is wasted."""
        inverse = self._inverse if self._inverse and self._inverse.suits(system) else self._build(system)
        inverse.aim_at(system)
        H, flow, before = equations.stage.H, equations.flow.unknowns, inverse.applications
        quadrature, project = self._problem.quadrature, self._projector.solve

        def correct(residual: Blocks, size: float, goal: float) -> Blocks:
            goal = max(goal / 2, error * size)
            if len(residual) == flow:
                return inverse.solve(residual, equations.scales, size, goal)
            # Method 1: eliminate V, let Method 2's matrix stand for what remains, and substitute back.
            V = project(residual[-1], 0.01)
            reduced = residual[0] + half_H_times(quadrature, H, V), *residual[1:flow]
            z = inverse.solve(reduced, equations.scales[:flow], size, goal)
            return *z, project(half_H_times(quadrature, H, z[0]), 0.01) - V / (2 * self._problem.model.beta)

        x, _ = _iterate(equations, x, correct, _ADAPTIVE if self._problem.case.adaptive else _AUTO)
        return x, inverse.applications - before

    def solve(self, equations: Equations) -> tuple[Blocks, int]:
        system, (least, greatest) = equations.stage.system, equations.stage.reaction
        # The most that the solution changes if H² is taken to be the same everywhere.
        contrast = (greatest - least) * equations.scales[0] / (2 * equations.flow.unknowns)
        if contrast < _NEGLIGIBLE_CONTRAST:
            system, error = replace(system, shift=system.shift + (least + greatest) / 2), contrast / 2
        else:
            system, error = equations.assembled(), 0.01 if self._problem.case.method == 1 else 0.0
        try:
            x, iterations = self._attempt(
                equations, system, error, self._predictor.guess() or equations.zero()
            )
        except _StalledError as stalled:
            log.info("The linear solver stalled: %s. Rebuilding its preconditioner.", stalled)
            x, iterations = self._recover(equations, stalled.x)
        self._predictor = self._predictor.remembering(x)
        return x, iterations

    def _recover(self, equations: Equations, x: Blocks) -> tuple[Blocks, int]:
        space, system = self._problem.space, equations.assembled()
        self._build(system)
        attempt = partial(self._attempt, equations, system, 0.0)
        if space.dofs > _LARGEST_FACTORISATION[space.mesh.dim]:
            return _persist(attempt, x, 5)
        try:
            return attempt(x)
        except _StalledError as stalled:
            log.warning("The linear solver stalled again: %s. Factorising for this step.", stalled)
        return Direct(self._problem, self._projector).solve(equations)

    def checkpoint(self) -> dict[str, np.ndarray]:
        """With these a resumed run takes the very same iterations."""
        arrays: dict[str, np.ndarray] = {"guesses": np.array(self._predictor.past)}
        if self._inverse:
            built_for = vars(self._inverse.built_for)
            arrays |= {
                f"built_for_{key}": np.array(value) for key, value in built_for.items() if value is not None
            }
        return arrays

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self._predictor = Predictor(tuple(map(tuple, arrays["guesses"])))
        prefix = "built_for_"
        stored: dict[str, Any] = {
            key.removeprefix(prefix): a for key, a in arrays.items() if key.startswith(prefix)
        }
        if stored:
            self._build(System(**{key: a if a.ndim else a.item() for key, a in stored.items()}))


SOLVERS: dict[str, type[Auto | Direct]] = {"auto": Auto, "direct": Direct}
