"""What the last step tells of the next one's iteration: where it should start, and when it may stop."""

import math

import numpy as np

from ..local_error import AT_REST
from .collocation import Collocation
from .convergence import Goal
from .measure import Measure
from .ranges import ranges_of
from .records import Past

_FARTHEST = 2.0  # lengths of the last step: beyond them its polynomial predicts worse than a constant
_DYING = 3  # the fall of the speed within a step, beyond which the motion will be gone in the next
_ITERATION_SHARE = 1 / 6  # of the tolerance: with more, what the iteration leaves would disturb the estimate
# The iteration's error changes the speed of a slow front, and that adds up over the steps. So it is also kept
# within this share of K, or within these multiples of the tolerance if that is very small or very large.
_SPEED_ERROR = 0.02
_SPEED_TOLERANCES = 2, 20
_BELOW_TRUNCATION = 1e-7  # with fixed steps, so that the order shows and the energy identity closes
_BEST_ACCURACY = 1e-13  # of K, which rounding still lets an iteration reach


def predicted(past: Past, equations: Collocation, measure: Measure) -> np.ndarray:
    """The last step's polynomials, carried on. The start, a dying motion and rounding predict nothing."""
    discrete = equations.discrete
    space = discrete.space
    x = equations.zero()
    first, *_, last = past.slopes
    speed = measure.norm(last[None])
    # The slopes of a mode that is too stiff to follow alternate in sign.
    dying = (
        speed <= measure.norm(first[None]) / _DYING
        or sum(map(space.lumped_product, *map(discrete.rows, (first, last)))) < 0
    )
    if dying or past.dt * speed <= AT_REST * measure.norm(past.level.u[None]):
        return x
    tableau = equations.tableau
    weights = tableau.interpolation(1 + tableau.c * min(equations.dt / past.dt, _FARTHEST))
    K, w = equations.named(x)
    K[:] = (equations.dt * weights @ past.slopes).reshape(K.shape)
    for f, flow in enumerate(discrete.flows):
        if flow.field.equation == "equilibrium" and not flow.held:  # a rigid motion would gather speed
            K[:, f] = 0
    if discrete.conserved:
        w[:] = (weights @ past.w).reshape(w.shape)
    if discrete.model.ranges:  # from beyond the barrier the iteration would run away
        low, high = ranges_of(discrete, past.level.u).T[..., None]
        moved = np.clip(equations.values(x).reshape(K.shape), low, high) - discrete.rows(past.level.u)
        K[:] = np.tensordot(np.linalg.inv(tableau.A), moved, 1) * space.one
    return x


def goal_for(past: Past, equations: Collocation, measure: Measure) -> Goal:
    """The error that the iteration may leave in K."""
    discrete = equations.discrete
    case = discrete.case
    if not (case.adaptive and case.settles):
        # The last step's slopes show the λdt from which the tableau's own error follows.
        bend = measure.norm(past.slopes[-1:] - past.slopes[:1])
        exponent = min(bend / (measure.norm(past.slopes[-1:]) or math.inf), 1.0)
        truncation = equations.tableau.error_constant * exponent**equations.tableau.order
        return Goal(math.inf, _BEST_ACCURACY + _BELOW_TRUNCATION * truncation)
    deviation = measure.deviation(past.level.u)
    speed = measure.norm(past.slopes)
    tolerance = case.adaptive.tolerance
    return Goal(
        absolute=_ITERATION_SHARE * tolerance * (max(deviation, past.dt * speed) or math.inf),
        relative=float(np.clip(_SPEED_ERROR, *np.multiply(_SPEED_TOLERANCES, tolerance))),
        dying=equations.dt * speed / 2,
    )
