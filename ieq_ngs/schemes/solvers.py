"""`solver: direct` and `solver: auto`. Both correct an iterate until its true residual is small."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import BreakdownError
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

DIRECT_TOLERANCE = 1e-12  # on the residual, relative to the increment δ
AUTO_TOLERANCE = 1e-6
_MOST_CORRECTIONS = 40
_REBUILD_COST = 20  # in corrections: rebuild when that many have been spent on a stale preconditioner
_NEGLIGIBLE_CONTRAST = 0.1
_LARGEST_FACTORISATION = {2: 2_000_000, 3: 50_000}  # unknowns of V_h


class _StalledError(Exception):
    def __init__(self, x: Blocks, size: float, goal: float) -> None:
        self.x = x
        super().__init__(f"its residual is {size:.1e} after {_MOST_CORRECTIONS} corrections, not {goal:.1e}")


def _iterate(equations: Equations, x: Blocks, correct: Correction, tolerance: float) -> tuple[Blocks, int]:
    """The solution, which is where the residual was last evaluated, and the number of corrections."""
    iterates = equations.iterates()
    for corrections in range(_MOST_CORRECTIONS + 1):
        x = equations.flow.admissible(equations.stage, x)
        size = iterates.add(x, equations.residual(x))
        if not math.isfinite(size):
            raise BreakdownError("the linear solver met a value that is not finite; check the source and dt")
        goal = tolerance * equations.size(x)
        if size <= goal or size <= (goal := max(goal, equations.rounding(x))):
            return x, corrections
        x, residual, left = iterates.best()
        x = combine((x, correct(residual, left, goal)), (1.0, 1.0))
    raise _StalledError(x, size, goal)


class Direct:
    """Assembles and factorises in every step, as the paper does."""

    def __init__(self, problem: Problem, projector: Projector) -> None:
        self._problem = problem
        self._factorisation: Factorisation | None = None

    def solve(self, equations: Equations, tolerance: float = DIRECT_TOLERANCE) -> tuple[Blocks, int]:
        blocks = equations.blocks(augmented=equations.method.unknowns > 0)
        if self._factorisation is None:
            self._factorisation = Factorisation(self._problem.matrices, blocks)
        else:
            self._factorisation.update(blocks)
        solve, x = self._factorisation.solve, equations.zero()
        for _ in range(5):  # only the reduced form can need many corrections
            try:
                return _iterate(equations, x, lambda residual, *_: solve(residual), tolerance)
            except _StalledError as stalled:
                x, cause = stalled.x, str(stalled)
        raise BreakdownError(f"the linear solver did not converge: {cause}; use a smaller dt")

    def checkpoint(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        """Nothing is carried from step to step."""


class Auto:
    """Starts from a prediction, and corrects it with a preconditioner that is kept for as long as it pays."""

    def __init__(self, problem: Problem, projector: Projector) -> None:
        self._problem, self._projector = problem, projector
        self._predictor = Predictor()
        self._inverse: ApproximateInverse | None = None
        self._wasted = 0

    def _contrast(self, equations: Equations) -> float:
        """How much the variation of H² in space changes the solution, at most."""
        least, greatest = equations.stage.reaction
        return (greatest - least) * equations.scales[0] / (2 * equations.flow.unknowns)

    def _uniform(self, equations: Equations) -> System:
        system = equations.stage.system
        return replace(system, shift=system.shift + sum(equations.stage.reaction) / 2)

    def _build(self, system: System) -> ApproximateInverse:
        self._inverse, self._wasted = None, 0  # frees the old one first
        self._inverse = ApproximateInverse(self._problem.matrices, system, self._problem.free)
        return self._inverse

    def _preconditioner(self, equations: Equations) -> ApproximateInverse:
        uniform, inverse = self._uniform(equations), self._inverse
        if inverse and self._wasted < _REBUILD_COST:
            if inverse.suits(uniform if inverse.built_for.C is None else equations.stage.system):
                return inverse
        return self._build(
            uniform if self._contrast(equations) < _NEGLIGIBLE_CONTRAST else equations.assembled()
        )

    def _attempt(self, equations: Equations, inverse: ApproximateInverse, x: Blocks) -> tuple[Blocks, int]:
        stage, flow, before = equations.stage, equations.flow.unknowns, inverse.applications
        uniform = inverse.built_for.C is None
        system = self._uniform(equations) if uniform else stage.system
        # The inverse does not know this step's H, so solving much beyond that error gains nothing.
        error = min(self._contrast(equations) / 2, 0.03) if uniform else 0.01
        expected: list[float] = []

        def correct(residual: Blocks, size: float, goal: float) -> Blocks:
            expected.append(math.log(size / goal) / math.log(20) if size > goal > 0 else 5.0)
            goal = max(goal / 2, error * size)
            if len(residual) == flow:
                return inverse.solve(system, residual, equations.scales, size, goal)
            # Method 1: eliminate V, solve with Method 2's matrix for the Schur complement, and substitute back.
            quadrature, project = self._problem.quadrature, self._projector.solve
            V = project(residual[-1], 0.01)
            reduced = residual[0] + half_H_times(quadrature, stage.H, V), *residual[1:flow]
            z = inverse.solve(system, reduced, equations.scales[:flow], size, goal)
            return *z, project(half_H_times(quadrature, stage.H, z[0]), 0.01) - V / (
                2 * self._problem.model.beta
            )

        x, corrections = _iterate(equations, x, correct, AUTO_TOLERANCE)
        if corrections:
            self._wasted += max(0, corrections - math.ceil(expected[0]))
        return x, inverse.applications - before

    def solve(self, equations: Equations) -> tuple[Blocks, int]:
        guess = self._predictor.guess() or equations.zero()
        try:
            x, iterations = self._attempt(equations, self._preconditioner(equations), guess)
        except _StalledError as stalled:
            log.info("The linear solver stalled: %s. Rebuilding its preconditioner.", stalled)
            x, iterations = self._recover(equations, stalled.x)
        self._predictor = self._predictor.remembering(x)
        return x, iterations

    def _recover(self, equations: Equations, x: Blocks) -> tuple[Blocks, int]:
        space = self._problem.space
        small = space.dofs <= _LARGEST_FACTORISATION[space.mesh.dim]
        inverse = self._build(equations.assembled())
        for _ in range(1 if small else 5):
            try:
                return self._attempt(equations, inverse, x)
            except _StalledError as stalled:
                x, cause = stalled.x, str(stalled)
        if not small:
            raise BreakdownError(f"the linear solver did not converge: {cause}; use a smaller dt")
        log.warning("The linear solver stalled again: %s. Factorising for this step.", cause)
        return Direct(self._problem, self._projector).solve(equations)

    def checkpoint(self) -> dict[str, np.ndarray]:
        """With these a resumed run takes the very same iterations."""
        arrays = {"guesses": np.array(self._predictor.past), "wasted": np.array(self._wasted)}
        if self._inverse:
            built_for = vars(self._inverse.built_for)
            arrays |= {
                f"built_for_{key}": np.array(value) for key, value in built_for.items() if value is not None
            }
        return arrays

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self._predictor = Predictor(tuple(map(tuple, arrays["guesses"])))
        prefix = "built_for_"
        stored = {key.removeprefix(prefix): a for key, a in arrays.items() if key.startswith(prefix)}
        if stored:
            self._build(System(**{key: a if a.ndim else a.item() for key, a in stored.items()}))
        self._wasted = int(arrays["wasted"])


SOLVERS: dict[str, type[Auto | Direct]] = {"auto": Auto, "direct": Direct}
