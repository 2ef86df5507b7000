"""Solves a Runge-Kutta step's equations by one Anderson iteration, in which H follows the iterate.

Stabilisation appears only in the preconditioner, so it costs no accuracy.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..errors import BreakdownError
from ..linalg.anderson import Anderson
from ..linalg.direct import PivotedFactorisation
from .collocation import Collocation
from .collocation_jacobian import jacobian
from .collocation_preconditioner import Fieldwise, Preconditioner
from .discretisation import Discretisation

_ROUNDING = 1e-15  # of ‖u‖
_NEAR_ROUNDING = 1e-11  # below this, an iteration that gains nothing more has converged
_LARGEST_FACTORISATION = {1: 2_000_000, 2: 150_000, 3: 20_000}  # unknowns of all stages, for one field
_PACE = 6  # iterations, over which the rate of convergence is measured
_LEAST_SCALE = {False: 1e-3, True: 1e-9}  # of a field, over its norm: with equal steps and with adaptive ones


class Goal(NamedTuple):
    """The error allowed in K is the smaller of an absolute and a relative one."""

    absolute: float
    relative: float
    dying: float = 0.0  # a smaller K is a motion that dies away, and hides no creeping front


class Attempt(NamedTuple):
    """The best iterate, which is the solution if it has `settled`."""

    x: np.ndarray
    settled: bool


def _hopeless(sizes: list[float], wanted: float, left: int) -> bool:
    """Whether, at the pace of the last iterations, twice those that are `left` would not be enough."""
    if len(sizes) < 2 * _PACE or left > 25 * _PACE:
        return False
    return sizes[-1] * min(sizes[-1] / sizes[-1 - _PACE], 1) ** (2 * left / _PACE) > wanted


class CollocationSolver:
    """`iterations` counts the applications of a preconditioner or of the factors, to all stages at once."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete, self._matrices, self._fieldwise = discrete, discrete.matrices, Fieldwise(discrete)
        self._scales, self._weights = np.zeros(len(discrete.fields)), np.ones(len(discrete.fields))
        self.iterations, self._coupled = 0, len(discrete.fields) > 1
        # F is computed as it is written, so taking a large tangent from it leaves a larger rounding error.
        (constant, slopes), reach = (
            discrete.model.term.tangent,
            max(map(abs, discrete.model.phases), default=1.0),
        )
        self._cancellation = 1 + (abs(constant) + sum(map(abs, slopes)) * reach) / (
            discrete.bulk.B or math.inf
        )

    def begin(self, u: np.ndarray, motion: np.ndarray) -> None:
        """Starts a step from u. A field is weighted by its largest deviation so far, or its last motion."""
        self.iterations, matrices, rows = 0, self._matrices, self._discrete.rows
        if not self._coupled:
            return
        self._scales = np.maximum(
            self._scales, [matrices.rough_norm(matrices.with_integral(row, 0.0)) for row in rows(u)]
        )
        floors = _LEAST_SCALE[bool(self._discrete.case.adaptive)] * u, motion
        scales = np.maximum(
            self._scales, np.max([list(map(matrices.rough_norm, rows(v))) for v in floors], axis=0)
        )
        self._weights = np.divide(
            scales.max(), scales, out=np.ones_like(scales), where=scales > 1e-14 * scales.max()
        )

    def norm(self, vectors: np.ndarray) -> float:
        """The root mean square of the vectors' weighted norms."""
        norm, rows = self._matrices.rough_norm, self._discrete.rows
        squares = (
            (weight * norm(row)) ** 2
            for u in vectors
            for weight, row in zip(self._weights, rows(u), strict=True)
        )
        return math.sqrt(sum(squares) / len(vectors))

    def _factorised(self, equations: Collocation, x: np.ndarray) -> Preconditioner:
        blocks, kept = jacobian(equations, x)
        factors = PivotedFactorisation(self._matrices, blocks, kept)
        padding = (0, len(kept) - len(x)), (0, 0)
        return Preconditioner(
            lambda residual: factors.solve(np.pad(residual, padding))[: len(x)], lambda _: np.ones(1)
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
        (x, residual), stages, whole = start, len(equations.tableau.c), self.norm(equations.start.u[None])
        factors = preconditioner.magnifications(x)
        weights = np.outer(
            self._weights * factors / factors.max(), np.sqrt(self._matrices.mass_diagonal / stages)
        )
        anderson = Anderson(x.size, np.tile(weights.ravel(), stages))
        best, least, since, sizes = x, math.inf, 0, list[float]()
        for _ in range(most):
            self.iterations += 1
            last, (x, size) = x, anderson.advance(x, preconditioner.apply(residual))
            if not math.isfinite(size):
                break
            change = self.norm(equations.slopes(equations.admissible(x)))
            magnification, rounded = (
                preconditioner.magnifications(x).max(),
                self._cancellation * (whole + change),
            )
            relative = goal.relative * (goal.dying * magnification if change < goal.dying else change)
            allowed = min(goal.absolute, relative) / magnification
            if size <= max(allowed, _ROUNDING * rounded):
                return Attempt(x, True)
            best, least, since = (x, size, 0) if size < 0.9 * least else (best, least, since + 1)
            if since >= 2 and size <= _NEAR_ROUNDING * rounded:
                return Attempt(x, True)
            sizes.append(size)
            if _hopeless(sizes, max(allowed, _NEAR_ROUNDING * rounded), most - len(sizes)):
                break
            if since >= 10 or (shortened := self._inside(equations, last, x)) is None:
                break
            x, residual = shortened
        return Attempt(best if self._inside(equations, best, best) else last, False)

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

    def _newton(self, equations: Collocation, x: np.ndarray, goal: Goal) -> Attempt:
        """The factors are renewed every few iterations."""
        for _ in range(2 if equations.stars is not None else 6):
            try:
                factorised = self._factorised(equations, x)
            except RuntimeError:  # the Jacobian is singular
                break
            x, settled = self._iterate(equations, (x, equations.residual(x)), factorised, goal, 10)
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
            return self._newton(equations, x, Goal(math.inf, 1e-13))
        fieldwise = self._fieldwise.of(equations)
        # The iterations grow like the root of the step, so longer steps are cheaper while they settle.
        patience = np.clip(6 * math.sqrt(fieldwise.magnifications(x).max()), 40, 150) if self._coupled else 40
        x, settled = self._iterate(equations, start, fieldwise, goal, 300 if persist else int(patience))
        affordable = (
            x.size * len(equations.flows) ** 2 <= _LARGEST_FACTORISATION[self._discrete.space.mesh.dim]
        )
        # Fronts that creep over a very long step are beyond the stabilised preconditioner.
        if not settled and affordable and (persist or fieldwise.magnifications(x).max() > 300):
            return self._newton(equations, x, goal)
        return Attempt(x, settled)

    def memory(self) -> dict[str, np.ndarray]:
        """The fields' scales, and what the preconditioner was built for."""
        return self._fieldwise.memory() | {"scales": self._scales}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._scales = memory.get("scales", self._scales)
        self._fieldwise.recall(memory)
