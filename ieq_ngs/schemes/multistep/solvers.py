"""`solver: direct` and `auto` for a stage. Both correct an iterate until its true residual is small."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import BreakdownError
from ...fem.simplex.space import SimplexSpace
from ...linalg.dense import DenseReduction
from ...linalg.direct import Factorisation
from ...linalg.guess import Predictor
from ...linalg.rows import Blocks
from ...linalg.systems import ApproximateInverse, System
from ...linalg.vectors import combine
from ..model.discretisation import Discretisation
from .equations import Equations
from .methods import Force, half_H_times
from .stage import Unknowns

log = logging.getLogger("ieq_ngs")
_Correction = Callable[[Blocks, float, float], Blocks]  # of a residual, its norm, and the norm wanted


class Solution(NamedTuple):
    """A stage's unknowns, and the force that the method made of them."""

    x: Unknowns
    force: Force
    iterations: int


class _Tolerance(NamedTuple):
    relative: float  # on ‖r‖/‖δ‖, for the residual r
    energy: float  # on ‖r‖‖δ‖/‖u‖², which is like the energy's error and decides when steps are long
    refinements: int = 0  # corrections to make before settling for what rounding may leave

    def goal(self, change: float, whole: float) -> float:
        """The residual allowed, where `change` is ‖δ‖ and `whole` is ‖ũ‖."""
        if change == 0:
            return 0.0
        return min(self.relative * change, self.energy * (whole + change) ** 2 / change)


_DIRECT = _Tolerance(relative=1e-12, energy=1e-12, refinements=2)
_AUTO = _Tolerance(relative=1e-6, energy=1e-11)
_ADAPTIVE = _Tolerance(relative=1e-6, energy=1e-6)  # the steps' own error is far larger, and is controlled
_LEAST_RESIDUAL = 1e-120  # a residual, as of a source's far tail, whose inner products could not be inverted
_MOST_CORRECTIONS = 30  # a sound preconditioner needs two or three
_NEGLIGIBLE_CONTRAST = 0.1  # below this, one more iteration costs less than assembling the matrix of H²
_LARGEST_FACTORISATION = {1: 20_000_000, 2: 2_000_000, 3: 50_000}  # unknowns of V_h


class _StalledError(Exception):
    def __init__(self, x: Blocks, size: float, goal: float) -> None:
        self.x = x
        super().__init__(f"its residual is {size:.1e} after {_MOST_CORRECTIONS} corrections, not {goal:.1e}")


def _iterate(equations: Equations, guess: Blocks, correct: _Correction, tolerance: _Tolerance) -> Solution:
    norm = equations.flow.discrete.space.lumped_norm
    iterates = equations.iterates()
    whole = norm(equations.stage.base.u)
    for corrections in range(_MOST_CORRECTIONS + 1):
        x = equations.flow.admissible(equations.stage, equations.named(guess))
        residual, force = equations.residual(x)
        size = iterates.add(equations.ordered(x), equations.ordered(residual))
        if not math.isfinite(size):
            raise BreakdownError("the linear solver met a value that is not finite; check the source and dt")
        goal = max(tolerance.goal(norm(x["delta"]), whole), _LEAST_RESIDUAL)
        # The estimate of rounding is generous and not free, so it is made only once it may matter.
        if size > goal and corrections >= tolerance.refinements and (corrections or goal < 1e-12 * whole):
            goal = max(goal, equations.rounding(x, force))
        if size <= goal:
            return Solution(x, force, corrections)
        del force  # it may hold an array as large as U
        best, left = iterates.best()
        guess = combine((best, correct(iterates.best_residual(), left, goal)), (1.0, 1.0))
    raise _StalledError(guess, size, goal)


def _persist(attempt: Callable[[Blocks], Solution], x: Blocks, attempts: int) -> Solution:
    """Each attempt carries on from where the last one stalled."""
    for _ in range(attempts):
        try:
            return attempt(x)
        except _StalledError as stalled:
            x = stalled.x
            cause = str(stalled)
    raise BreakdownError(f"the linear solver did not converge: {cause}; use a smaller dt")


class Direct:
    """Assembles and factorises in every step."""

    def __init__(self, discrete: Discretisation, space: SimplexSpace) -> None:
        self._discrete = discrete
        self._space = space
        self._factorisation: Factorisation | DenseReduction | None = None

    def solve(self, equations: Equations) -> Solution:
        """`iterations` counts the solves with the factors."""
        dense = self._discrete.case.form == "inverse"
        blocks = equations.blocks(augmented=dense or "V" in equations.names)
        if self._factorisation is None:
            self._factorisation = (DenseReduction if dense else Factorisation)(self._space.matrices, blocks)
        else:
            self._factorisation.update(blocks)
        solve = self._factorisation.solve
        attempt = partial(_iterate, equations, correct=lambda r, *_: solve(r), tolerance=_DIRECT)
        return _persist(attempt, equations.zero(), 10)  # only the reduced form can need many corrections

    def memory(self) -> dict[str, np.ndarray]:
        """Nothing is carried from step to step."""
        return {}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """There is nothing to take back."""


class Auto:
    """Starts from a prediction, and corrects it with a preconditioner that is kept while it suits."""

    def __init__(self, discrete: Discretisation, space: SimplexSpace) -> None:
        self._discrete = discrete
        self._space = space
        self._predictor = Predictor()
        self._inverse: ApproximateInverse | None = None

    def _build(self, system: System) -> ApproximateInverse:
        self._inverse = None  # frees the old one first
        held = self._discrete.flows[0].held
        exact = bool(self._discrete.case.adaptive)
        self._inverse = ApproximateInverse(self._space.matrices, system, held.free if held else None, exact)
        return self._inverse

    def _attempt(self, equations: Equations, system: System, error: float, guess: Blocks) -> Solution:
        """`system` is the equations' matrix up to the relative `error`, so solving it further is wasted."""
        inverse = self._inverse if self._inverse and self._inverse.suits(system) else self._build(system)
        inverse.aim_at(system)
        before = inverse.applications
        names = equations.flow.unknowns
        scales = tuple([equations.scales[name] for name in names])
        quadrature = self._discrete.quadrature
        H = equations.stage.H
        project = self._space.project

        def correct(residual: Blocks, size: float, goal: float) -> Blocks:
            goal = max(goal / 2, error * size)
            if "V" not in equations.names:
                return inverse.solve(residual, scales, size, goal)
            # Method 1: eliminate V, approximate the Schur complement by Method 2's matrix, substitute back.
            r = equations.named(residual)
            V = project(r.pop("V"), 0.01)
            r["delta"] = r["delta"] + half_H_times(quadrature, H, V)
            z = dict(zip(names, inverse.solve(tuple(r.values()), scales, size, goal), strict=True))
            z["V"] = project(half_H_times(quadrature, H, z["delta"]), 0.01) - V / (
                2 * self._discrete.bulk.beta
            )
            return equations.ordered(z)

        solution = _iterate(equations, guess, correct, _ADAPTIVE if self._discrete.case.adaptive else _AUTO)
        return solution._replace(iterations=inverse.applications - before)

    def solve(self, equations: Equations) -> Solution:
        """`iterations` counts the applications of the preconditioner."""
        system = equations.stage.system
        least, greatest = equations.stage.reaction
        # The most that the solution changes if H² is taken to be the same everywhere.
        contrast = (greatest - least) * equations.scales["delta"] / (2 * len(equations.flow.unknowns))
        if contrast < _NEGLIGIBLE_CONTRAST:
            system = replace(system, shift=system.shift + (least + greatest) / 2)
            error = contrast / 2
        else:
            system = equations.assembled()
            error = 0.01 if self._discrete.case.method == 1 else 0.0
        try:
            solution = self._attempt(equations, system, error, self._predictor.guess() or equations.zero())
        except _StalledError as stalled:
            log.info("The linear solver stalled: %s. Rebuilding its preconditioner.", stalled)
            solution = self._recover(equations, stalled.x)
        self._predictor = self._predictor.remembering(equations.ordered(solution.x))
        return solution

    def _recover(self, equations: Equations, x: Blocks) -> Solution:
        space = self._space
        system = equations.assembled()
        self._build(system)
        attempt = partial(self._attempt, equations, system, 0.0)
        if space.dofs > _LARGEST_FACTORISATION[space.nodes.mesh.dim]:
            return _persist(attempt, x, 5)
        try:
            return attempt(x)
        except _StalledError as stalled:
            log.warning("The linear solver stalled again: %s. Factorising for this step.", stalled)
        return Direct(self._discrete, space).solve(equations)

    def memory(self) -> dict[str, np.ndarray]:
        """The past solutions from which it predicts, and what its preconditioner was built for."""
        built_for = self._inverse.built_for.stored() if self._inverse else {}
        return {"guesses": np.array(self._predictor.past)} | built_for

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        self._predictor = Predictor(tuple(map(tuple, memory["guesses"])))
        if system := System.restored(self._space.matrices, memory):
            self._build(system)


SOLVERS: dict[str, type[Auto | Direct]] = {"auto": Auto, "direct": Direct}
