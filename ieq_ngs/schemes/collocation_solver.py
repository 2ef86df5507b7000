"""Solves a Runge-Kutta step's equations by one Anderson iteration, in which H follows the iterate.

Stabilisation appears only in the preconditioner, so it costs no accuracy.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import BreakdownError
from ..linalg.anderson import Anderson
from ..linalg.direct import PivotedFactorisation
from ..linalg.systems import ApproximateInverse, System, balance
from ..linalg.vectors import product
from .collocation import Collocation
from .discretisation import Discretisation
from .flows import FLOWS

_ROUNDING = 1e-15  # of ‖u‖
_NEAR_ROUNDING = 1e-11  # below this, an iteration that gains nothing more has converged
_SLACK = 1.8  # the factor by which the coefficients may move before the preconditioner is rebuilt
_LARGEST_FACTORISATION = {2: 150_000, 3: 20_000}  # unknowns of all stages


class Goal(NamedTuple):
    """The error allowed in K is the smaller of an absolute and a relative one."""

    absolute: float
    relative: float
    dying: float = (
        0.0  # a smaller K is a motion that dies away, in which no creeping front needs to be looked for
    )


class Attempt(NamedTuple):
    """The best iterate, which is the solution if it has `settled`."""

    x: np.ndarray
    settled: bool


class _Preconditioner(NamedTuple):
    apply: Callable[[np.ndarray], np.ndarray]
    # By how much the error of an iterate may exceed its correction. A front costs no energy to move, so
    # stabilisation holds it back far more than the equation does.
    magnification: Callable[[np.ndarray], float]


class CollocationSolver:
    """`iterations` counts the applications of a preconditioner or of the factors, to all stages at once."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete, self._matrices = discrete, discrete.matrices
        self._flow = FLOWS[discrete.field.equation](discrete)
        self._inverse: ApproximateInverse | None = None
        self._tau = 0.0  # the stage's length for which that was built
        self.iterations = 0
        # F is computed as it is written, so taking a large tangent from it leaves a larger rounding error.
        (constant, slope), reach = (
            discrete.term.tangent,
            max(map(abs, discrete.case.model.phases), default=1.0),
        )
        self._cancellation = 1 + (abs(constant) + abs(slope) * reach) / (discrete.term.B or math.inf)

    def norm(self, rows: np.ndarray) -> float:
        """The root mean square of the rows' norms."""
        return math.sqrt(sum(self._matrices.rough_norm(row) ** 2 for row in rows) / len(rows))

    def _system(self, equations: Collocation, x: np.ndarray, tau: float) -> System:
        """That of a backward Euler stage, with F″ replaced by a value high in its positive range."""
        system = self._flow.system(tau, equations.start.u)
        if equations.stars is not None:
            return replace(system, C=equations.reaction(x))
        least, greatest = np.clip(self._discrete.curvature(equations.start.u), 0, 1e300)
        return replace(system, shift=system.shift + float(least + 3 * greatest) / 4)

    def _build(self, system: System, tau: float) -> ApproximateInverse:
        self._inverse = None  # frees the old one first
        self._inverse, self._tau = (
            ApproximateInverse(self._matrices, system, self._discrete.free, exact=True),
            tau,
        )
        return self._inverse

    def _stagewise(self, equations: Collocation, x: np.ndarray) -> _Preconditioner:
        """With a triangle in place of A, each stage is a backward Euler stage given those before it."""
        discrete, tau = self._discrete, equations.tableau.diagonal * equations.dt
        system = self._system(equations, x, tau)
        inverse = self._inverse
        # With a variable mobility all short steps have the same profile, so lengths are compared too.
        alike = system.K is None or 1 / _SLACK < self._tau / tau < _SLACK
        if not (inverse and alike and inverse.suits(system, _SLACK)):
            inverse = self._build(system, tau)
        if discrete.conserved:
            T = equations.tableau.triangle * inverse.built_for.flux / system.flux
            sigma = balance(system.diffusion, system.shift, system.flux)
        else:
            T = equations.tableau.triangle * self._tau / tau
            inertia = self._flow.system(self._tau, equations.start.u).shift

        def apply(residual: np.ndarray) -> np.ndarray:
            potential, conservation = equations.named(residual)
            K, w = equations.named(z := np.zeros_like(residual))
            size = float(max(abs(residual.max()), abs(residual.min())))
            for i in range(len(K) if size else 0):
                earlier = T[i, :i] @ K[:i]
                G_earlier = product(self._matrices.G, earlier) if i else 0.0
                if discrete.conserved:
                    moved, w[i] = inverse.once((potential[i], T[i, i] * conservation[i] - G_earlier), size)
                else:
                    (moved,) = inverse.once((potential[i] + inertia * G_earlier,), size)
                K[i] = (moved - earlier) / T[i, i]
            return z

        def magnification(x: np.ndarray) -> float:
            if not discrete.conserved:
                return system.shift / inertia * tau / self._tau
            K, w = equations.named(x)
            # As for a mode with the wave number that K and w show, which is no shorter than the mesh allows.
            return 1 + min(
                T[0, 0] * system.shift * self.norm(K[-1:]) / (self.norm(w[-1:]) or math.inf),
                system.flux * sigma**2 / system.diffusion,
            )

        return _Preconditioner(apply, magnification)

    def _factorised(self, equations: Collocation, x: np.ndarray) -> _Preconditioner:
        blocks, kept = equations.jacobian(x)
        factors = PivotedFactorisation(self._matrices, blocks, kept)
        padding = (0, len(kept) - len(x)), (0, 0)
        return _Preconditioner(
            lambda residual: factors.solve(np.pad(residual, padding))[: len(x)], lambda _: 1.0
        )

    @np.errstate(all="ignore")  # an iteration that diverges ends with a value that is not finite
    def _iterate(
        self, equations: Collocation, x: np.ndarray, preconditioner: _Preconditioner, goal: Goal, most: int
    ) -> Attempt:
        """x must have a finite residual."""
        stages, whole = len(equations.tableau.c), self._matrices.rough_norm(equations.start.u)
        anderson = Anderson(x.size, np.tile(np.sqrt(self._matrices.mass_diagonal / stages), stages))
        best, least, since, residual = x, math.inf, 0, equations.residual(x)
        for _ in range(most):
            self.iterations += 1
            last, (x, size) = x, anderson.advance(x, preconditioner.apply(residual))
            if not math.isfinite(size):
                break
            change = self.norm(equations.named(equations.admissible(x)).K)
            magnification, rounded = preconditioner.magnification(x), self._cancellation * (whole + change)
            relative = goal.relative * (goal.dying * magnification if change < goal.dying else change)
            allowed = min(goal.absolute, relative) / magnification
            if size <= max(allowed, _ROUNDING * rounded):
                return Attempt(x, True)
            best, least, since = (x, size, 0) if size < 0.9 * least else (best, least, since + 1)
            if since >= 2 and size <= _NEAR_ROUNDING * rounded:
                return Attempt(x, True)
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
            x, settled = self._iterate(equations, x, factorised, goal, 10)
            if settled:
                return Attempt(x, True)
        return Attempt(x, False)

    def solve(self, equations: Collocation, guess: np.ndarray, goal: Goal, persist: bool) -> Attempt:
        """`persist` asks for every effort. Without it the caller will try a shorter step instead."""
        x = equations.admissible(guess)
        if not self._inside(equations, x, x):
            x = equations.admissible(np.zeros_like(guess))
            if not math.isfinite(equations.residual(x).sum()):
                if equations.sources is not None and not math.isfinite(equations.sources.sum()):
                    raise BreakdownError("the source is not finite")
                raise self._discrete.breakdown(equations.stars_at(x)[-1], "u*, at which H is taken,")
        if self._discrete.case.solver == "direct":
            return self._newton(equations, x, Goal(math.inf, 1e-13))
        stagewise = self._stagewise(equations, x)
        x, settled = self._iterate(equations, x, stagewise, goal, 300 if persist else 40)
        affordable = x.size <= _LARGEST_FACTORISATION[self._discrete.space.mesh.dim]
        # Fronts that creep over a very long step are beyond the stabilised preconditioner.
        if not settled and affordable and (persist or stagewise.magnification(x) > 300):
            return self._newton(equations, x, goal)
        return Attempt(x, settled)

    def memory(self) -> dict[str, np.ndarray]:
        """What the preconditioner was built for."""
        return (
            self._inverse.built_for.stored() | {"built_length": np.array(self._tau)} if self._inverse else {}
        )

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        if system := System.restored(memory):
            self._build(system, memory["built_length"].item())
