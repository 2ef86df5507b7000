"""Solves a Runge-Kutta step's equations by Anderson's iteration, in which H follows the iterate.

The preconditioner treats each field on its own, with a constant in place of F″. That costs no accuracy, but
it holds fronts back, the more so the longer the step. Where the iteration is too slow, Newton's method takes
over: with a factorisation if that is cheap, and otherwise with GMRES.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import BreakdownError
from ...linalg.anderson import Anderson
from ...linalg.banded import BandedFactorisation
from ...linalg.direct import PivotedFactorisation
from ...linalg.gmres import gmres
from ..model.discretisation import Discretisation
from .collocation import Collocation
from .convergence import NEAR_ROUNDING, ROUNDING, Goal, Progress
from .jacobian import jacobian
from .preconditioner import Fieldwise, Preconditioner

# The unknowns of all stages, times the square of the number of fields, that may be factorised.
_LARGEST_FACTORISATION = {1: 2_000_000, 2: 150_000, 3: 20_000}
_ON_A_LINE = 10  # iterations, which in 1D cost as much as Newton's method with a factorisation
_FACTORISED_STEPS = 50  # that follow a factorisation in 1D before the iteration is tried again
_PATIENCE = 60, 150  # iterations of an adaptive step: for a short one, and for the longest
_PERSISTENCE = 300  # iterations of a step that cannot be shortened
_LONG = 100  # the magnification beyond which a shorter step would not settle much sooner
_KRYLOV_STEPS = 3
_KRYLOV_VECTORS = 20, 120  # the more are enough for the slow modes of a few fronts
_KRYLOV_BYTES = 2**30
_PROBE = 1e-7  # of the fields' norm: a difference of residuals then has as much rounding as curvature
_LEAST_SCALE = {False: 1e-3, True: 1e-9}  # of a field, over its norm: with equal steps and with adaptive ones


class Attempt(NamedTuple):
    """The best iterate, which is the solution if it has `settled`."""

    x: np.ndarray
    settled: bool


class CollocationSolver:
    """`iterations` counts the applications of a preconditioner or of the factors, to all stages at once."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._matrices = discrete.matrices
        self._fieldwise = Fieldwise(discrete)
        self._scales = np.zeros(len(discrete.fields))
        self._weights = np.ones(len(discrete.fields))
        self.iterations = 0
        self._coupled = len(discrete.fields) > 1
        self._factorised_steps = 0
        # F is computed as it is written, so taking a large tangent from it leaves a larger rounding error.
        constant, slopes = discrete.model.term.tangent
        reach = max(map(abs, discrete.model.phases), default=1.0)
        self._cancellation = 1 + (abs(constant) + sum(map(abs, slopes)) * reach) / (
            4 * discrete.model.barrier
        )

    def begin(self, u: np.ndarray, motion: np.ndarray) -> None:
        """Starts a step from u. A field is weighted by its largest deviation so far, or its last motion."""
        self.iterations = 0
        matrices = self._matrices
        rows = self._discrete.rows
        self._magnitudes = self._discrete.magnitudes(u)
        if not self._coupled:
            return
        self._scales = np.maximum(
            self._scales, [matrices.lumped_norm(matrices.with_integral(row, 0.0)) for row in rows(u)]
        )
        floors = _LEAST_SCALE[bool(self._discrete.case.adaptive)] * self._magnitudes
        scales = np.maximum(np.maximum(self._scales, floors), list(map(matrices.lumped_norm, rows(motion))))
        self._weights = np.divide(
            scales.max(), scales, out=np.ones_like(scales), where=scales > 1e-14 * scales.max()
        )

    def norm(self, vectors: np.ndarray) -> float:
        """The root mean square of the vectors' weighted norms."""
        norm = self._matrices.lumped_norm
        rows = self._discrete.rows
        squares = (
            (weight * norm(row)) ** 2
            for u in vectors
            for weight, row in zip(self._weights, rows(u), strict=True)
        )
        return math.sqrt(sum(squares) / len(vectors))

    def in_each_field(self, vectors: np.ndarray) -> np.ndarray:
        """Their `norm` in the unit of each field. The iteration may leave its whole error in any one."""
        return self.norm(vectors) / self._weights

    def _factorised(self, equations: Collocation, x: np.ndarray) -> Preconditioner:
        matrix = jacobian(equations, x)
        kind = BandedFactorisation if self._discrete.space.mesh.dim == 1 else PivotedFactorisation
        factors = kind(self._matrices, matrix.values, matrix.kept)
        eliminated = np.zeros((len(matrix.kept) - len(x), x.shape[1]))
        return Preconditioner(
            lambda residual: factors.solve(np.concatenate([residual, eliminated]))[: len(x)],
            lambda _: np.ones(1),
        )

    @np.errstate(all="ignore")  # an iteration that diverges ends with a value that is not finite
    def _iterate(
        self,
        equations: Collocation,
        start: tuple[np.ndarray, np.ndarray],
        preconditioner: Preconditioner,
        goal: Goal,
        most: int,
    ) -> Attempt:
        """`start` is an iterate with its residual."""
        x, residual = start
        anderson = Anderson(x.size, self._measure(equations, preconditioner.magnifications(x)))
        progress = Progress(self.norm)
        best = x
        for _ in range(most):
            self.iterations += 1
            last = x
            x, size = anderson.advance(x, preconditioner.apply(residual))
            if not math.isfinite(size):
                break
            K = equations.slopes(equations.admissible(x))
            change = self.norm(K)
            rounded = self._rounded(change)
            magnification = preconditioner.magnifications(x).max()
            if size <= goal.correction(change, magnification):
                magnification = max(magnification, progress.magnification(K))
            allowed = goal.correction(change, magnification)
            progress.add(K, size)
            floor = NEAR_ROUNDING if progress.without_gain >= 2 else ROUNDING
            if size <= max(allowed, floor * rounded):
                return Attempt(x, True)
            if not progress.without_gain:
                best = x
            if progress.hopeless(max(allowed, NEAR_ROUNDING * rounded), most):
                break
            if (shortened := self._inside(equations, last, x)) is None:
                break
            x, residual = shortened
        return Attempt(best if self._inside(equations, best, best) else last, False)

    def _measure(self, equations: Collocation, magnifications: np.ndarray) -> np.ndarray:
        """The weights of K's entries in the size of a correction."""
        stages = len(equations.tableau.c)
        of_fields = self._weights * magnifications / magnifications.max()
        return np.tile(np.outer(of_fields, np.sqrt(self._matrices.mass_diagonal / stages)).ravel(), stages)

    def _rounded(self, change: float) -> float:
        """The norm to which the rounding of a correction is in proportion, where K has the norm `change`."""
        return self._cancellation * (math.hypot(*self._weights * self._magnitudes) + change)

    @np.errstate(all="ignore")
    def _krylov_step(
        self, equations: Collocation, x: np.ndarray, preconditioner: Preconditioner, goal: Goal
    ) -> np.ndarray:
        """One step of Newton's method by GMRES, whose products are differences of residuals."""
        residual = equations.residual(x)
        change = self.norm(equations.slopes(x))
        rounded = self._rounded(change)
        probe = _PROBE * rounded

        def product(v: np.ndarray) -> np.ndarray:
            self.iterations += 1
            probed = equations.residual(equations.admissible(x + probe * v.reshape(x.shape)))
            return preconditioner.apply((residual - probed) / probe).ravel()

        magnifications = preconditioner.magnifications(x)
        correction = preconditioner.apply(residual).ravel()
        most = int(np.clip(_KRYLOV_BYTES / x.nbytes, *_KRYLOV_VECTORS))
        found = None
        for found in gmres(product, correction, self._measure(equations, magnifications), most):
            size = max(change, float(np.linalg.norm(found.coefficients)))
            if found.residual <= max(goal.correction(size, magnifications.max()) / 4, ROUNDING * rounded):
                break
        return equations.admissible(x + found.solution().reshape(x.shape)) if found else x

    def _newton_krylov(
        self, equations: Collocation, x: np.ndarray, preconditioner: Preconditioner, goal: Goal
    ) -> Attempt:
        """GMRES moves the fronts, and Anderson's iteration then restores their profiles."""
        attempt = Attempt(x, False)
        for _ in range(_KRYLOV_STEPS):
            with suppress(BreakdownError):
                x = self._krylov_step(equations, attempt.x, preconditioner, goal)
            if (start := self._inside(equations, attempt.x, x)) is None:
                break
            if (attempt := self._iterate(equations, start, preconditioner, goal, _PATIENCE[1])).settled:
                break
        return attempt

    def _inside(
        self, equations: Collocation, good: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """x with its residual, after moving it towards `good` if the potential has no value there."""
        for _ in range(1 if x is good else 4):
            with np.errstate(all="ignore"), suppress(BreakdownError):
                if math.isfinite((residual := equations.residual(x)).sum()):
                    return x, residual
            x = (good + x) / 2
        return None

    def _newton(
        self, equations: Collocation, x: np.ndarray, goal: Goal, residual: np.ndarray | None = None
    ) -> Attempt:
        """The factors are renewed every few iterations. `residual` is that of x, if it is known."""
        for _ in range(2 if equations.stars is not None or self._discrete.case.adaptive else 6):
            try:
                factorised = self._factorised(equations, x)
            except RuntimeError:  # the Jacobian is singular
                break
            start = x, equations.residual(x) if residual is None else residual
            x, settled = self._iterate(equations, start, factorised, goal, 10)
            residual = None
            if settled:
                return Attempt(x, True)
        return Attempt(x, False)

    def _breakdown(self, equations: Collocation, x: np.ndarray) -> BreakdownError:
        discrete = self._discrete
        stages = list(zip(map(discrete.rows, equations.stars_at(x)), equations.moments, strict=True))
        for u, moment in stages:
            for f in range(len(u)):
                discrete.mobility(f, u, moment)  # it raises its own error
            if (source := discrete.sources.at(u, moment)) is not None and not math.isfinite(source.sum()):
                return BreakdownError("the source is not finite")
        return discrete.breakdown(*stages[-1], "u*, at which H is taken,")

    def solve(self, equations: Collocation, guess: np.ndarray, goal: Goal, persist: bool) -> Attempt:
        """`persist` asks for every effort. Without it the caller will try a shorter step instead."""
        x = equations.admissible(guess)
        if (start := self._inside(equations, x, x)) is None:
            x = equations.admissible(np.zeros_like(guess))
            if (start := self._inside(equations, x, x)) is None:
                raise self._breakdown(equations, x)
        if self._discrete.case.solver == "direct":
            return self._newton(equations, x, Goal(math.inf, 1e-13), start[1])
        dim = self._discrete.space.mesh.dim
        affordable = x.size * len(equations.flows) ** 2 <= _LARGEST_FACTORISATION[dim]
        if self._factorised_steps:
            self._factorised_steps -= 1
            if (attempt := self._newton(equations, x, goal, start[1])).settled or not persist:
                return attempt
        fieldwise = self._fieldwise.of(equations)
        magnification = fieldwise.magnifications(x).max()
        if dim == 1 and affordable:
            attempt = self._iterate(equations, start, fieldwise, goal, _ON_A_LINE)
            if attempt.settled:
                return attempt
            self._factorised_steps = _FACTORISED_STEPS
            return self._newton(equations, attempt.x, goal)
        # The iterations grow like the root of the step, so longer steps are cheaper while they settle.
        patience = _PERSISTENCE if persist else int(np.clip(6 * math.sqrt(magnification), *_PATIENCE))
        attempt = self._iterate(equations, start, fieldwise, goal, patience)
        if not attempt.settled and persist and affordable:
            return self._newton(equations, attempt.x, goal)
        if not attempt.settled and (persist or magnification > _LONG):
            return self._newton_krylov(equations, attempt.x, fieldwise, goal)
        return attempt

    def memory(self) -> dict[str, np.ndarray]:
        """The fields' scales, and what the preconditioner was built for."""
        return self._fieldwise.memory() | {
            "scales": self._scales,
            "factorised_steps": np.array(self._factorised_steps),
        }

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._scales = memory.get("scales", self._scales)
        self._factorised_steps = int(memory.get("factorised_steps", 0))
        self._fieldwise.recall(memory)
