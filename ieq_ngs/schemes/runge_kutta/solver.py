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
from ...linalg.gmres import gmres
from ...linalg.vectors import combine, copied
from ..model.discretisation import Discretisation
from .collocation import Collocation
from .convergence import NEAR_ROUNDING, ROUNDING, Goal, Progress
from .jacobian import jacobian
from .measure import Measure
from .preconditioner import Preconditioner, fieldwise

_ON_A_LINE = 10  # iterations, which in 1D cost as much as Newton's method with a factorisation
_FACTORISED_STEPS = 50  # that follow a factorisation in 1D before the iteration is tried again
_PATIENCE = 60, 150  # iterations of an adaptive step: for a short one, and for the longest
_PERSISTENCE = 300  # iterations of a step that cannot be shortened
_LONG = 100  # the magnification beyond which a shorter step would not settle much sooner
_KRYLOV_STEPS = 3  # of Newton's method; if so many do not settle a step, more seldom do
_KRYLOV_VECTORS = 20, 120  # the more are enough for the slow modes of a few fronts
_KRYLOV_BYTES = 2**30  # that those vectors may take up
_PROBE = 1e-7  # of the fields' norm: a difference of residuals then has as much rounding as curvature


class Attempt(NamedTuple):
    """The best iterate, which is the solution if it has `settled`."""

    x: np.ndarray
    settled: bool


class CollocationSolver:
    """`iterations` counts the applications of a preconditioner or of the factors, to all stages at once."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._space = discrete.space
        self._stand_ins = discrete.space.stand_in_solver()
        self.measure = Measure(discrete)
        self.iterations = 0
        self._factorised_steps = 0

    def begin(self, u: np.ndarray, motion: np.ndarray) -> None:
        """Starts a step from u, in which the fields are expected to change by about `motion`."""
        self.iterations = 0
        self.measure.weigh(u, motion)

    def _factorised(self, equations: Collocation, x: np.ndarray) -> Preconditioner:
        matrix = jacobian(equations, x)
        solve = self._space.factorised(matrix)
        eliminated = np.zeros((len(matrix.kept) - len(x), x.shape[1]))
        return Preconditioner(
            lambda residual: solve(np.concatenate([residual, eliminated]))[: len(x)],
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
        """At `most` so many of Anderson's iterations. `start` is an iterate with its residual."""
        x, residual = start
        weights = self.measure.of_entries(len(equations.moments), preconditioner.magnifications(x))
        anderson = Anderson(weights, summed=self._space.summed)
        progress = Progress(self.measure.norm)
        best = x
        for _ in range(most):
            self.iterations += 1
            last = x
            correction = preconditioner.apply(residual).ravel()
            anderson.add(
                combine(((x.ravel(),), (correction,)), (1.0, 1.0)), (copied(correction[: len(weights)]),)
            )
            (image,), size = anderson.best()
            x = image.reshape(x.shape)
            if not math.isfinite(size):
                break
            K = equations.slopes(equations.admissible(x))
            change = self.measure.norm(K)
            rounded = self.measure.rounded(change)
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

    @np.errstate(all="ignore")
    def _krylov_step(
        self, equations: Collocation, x: np.ndarray, preconditioner: Preconditioner, goal: Goal
    ) -> np.ndarray:
        """One step of Newton's method by GMRES, whose products are differences of residuals."""
        residual = equations.residual(x)
        change = self.measure.norm(equations.slopes(x))
        rounded = self.measure.rounded(change)
        probe = _PROBE * rounded

        def product(v: np.ndarray) -> np.ndarray:
            self.iterations += 1
            probed = equations.residual(equations.admissible(x + probe * v.reshape(x.shape)))
            return preconditioner.apply((residual - probed) / probe).ravel()

        magnifications = preconditioner.magnifications(x)
        correction = preconditioner.apply(residual).ravel()
        most = int(np.clip(_KRYLOV_BYTES / self._space.summed(x.nbytes), *_KRYLOV_VECTORS))
        weights = self.measure.of_entries(len(equations.moments), magnifications)
        found = None
        for found in gmres(product, correction, weights, most, self._space.summed):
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
                if self._space.finite(residual := equations.residual(x)):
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
            for flow in discrete.flows:
                flow.mobility(u, moment)  # it raises its own error
            if (source := discrete.sources.at(u, moment)) is not None and not self._space.finite(source):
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
        # Fields that are all coupled fill the factors with the square of their number.
        affordable = self._space.can_factorise(len(x) * len(self._discrete.flows) ** 2)
        affordable &= not self._discrete.model.needs_radau
        if self._factorised_steps:
            self._factorised_steps -= 1
            if (attempt := self._newton(equations, x, goal, start[1])).settled or not persist:
                return attempt
        preconditioner = fieldwise(equations, self._stand_ins)
        magnification = preconditioner.magnifications(x).max()
        if preconditioner.misses_modes and not persist:
            # Each prediction would magnify what the last step's iteration has left in those modes.
            x = equations.admissible(np.zeros_like(guess))
            start = self._inside(equations, x, x) or start
        if self._space.nodes.mesh.dim == 1 and affordable:
            attempt = self._iterate(equations, start, preconditioner, goal, _ON_A_LINE)
            if attempt.settled:
                return attempt
            self._factorised_steps = _FACTORISED_STEPS
            return self._newton(equations, attempt.x, goal)
        # The iterations grow like the root of the step, so longer steps are cheaper while they settle.
        patience = _PERSISTENCE if persist else int(np.clip(6 * math.sqrt(magnification), *_PATIENCE))
        attempt = self._iterate(equations, start, preconditioner, goal, patience)
        if not attempt.settled and persist and affordable:
            return self._newton(equations, attempt.x, goal)
        if not attempt.settled and (persist or magnification > _LONG):
            return self._newton_krylov(equations, attempt.x, preconditioner, goal)
        return attempt

    def memory(self) -> dict[str, np.ndarray]:
        """The fields' scales, and what the preconditioner was built for."""
        return self._stand_ins.memory() | {
            "scales": self.measure.scales,
            "factorised_steps": np.array(self._factorised_steps),
        }

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self.measure.scales = memory.get("scales", self.measure.scales)
        self._factorised_steps = int(memory.get("factorised_steps", 0))
        self._stand_ins.recall(memory)
