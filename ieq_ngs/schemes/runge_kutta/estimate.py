"""Estimates a Runge-Kutta step's error in each field, from what the step has computed anyway.

Three things are measured:

- The *jump* of u_t at the step's start, between the last step's polynomial and this one's. It is the error
  of an embedded formula of lower order. It also tells how quick a mode the step resolves, and so the
  truncation error.
- The *growth*: dt times the rate at which the flow magnifies a disturbance along the motion. A formula falls
  far behind an instability that it does not resolve, however small that still is.
- The *lag*: a gradient flow dissipates just the energy that its motion releases. What the stages miss of that
  balance shows a speed that is wrong, as from a frozen H or an unfinished iteration.

docs/error-control.md says how the controller and the warnings use the result.
"""

import math

import numpy as np

from ..local_error import Balance, LocalError
from ..model.motion import Motion
from ..tableaux import Tableau
from .measure import Measure
from .records import Estimate, SolvedStep

_JUMP_WEIGHT = 6**-0.5  # Hairer and Wanner's weight of the embedded Radau formula with two stages
_ABOVE_NOISE = 3  # times the iteration's error: a smaller difference of stages says nothing of growth
_WORST_TRUNCATION = 0.5  # of the motion: even a mode that is far too quick is not further off
_MOST_E_FOLDS = 30  # that are counted, so that the exponential cannot overflow


def _jump(step: SolvedStep) -> np.ndarray:
    """The jump of dt·u_t at the step's start, from the slope of the last stage before it.

    It is not filtered through the preconditioner, since that would hide the motion of fronts.
    """
    equations = step.equations
    c = equations.tableau.c
    # That stage lies at the start for Radau. For Gauss it lies earlier, and the jump is scaled from there.
    then = (c[-1] - 1) * step.past.dt / equations.dt
    extrapolated = equations.tableau.interpolation(np.array([then]))[0] @ equations.slopes(step.x)
    return (extrapolated - equations.dt * step.past.slopes[-1]) * np.prod(c / (c - then))


def _growths(step: SolvedStep, motion: Motion, noise: np.ndarray) -> np.ndarray:
    """The growth of each field. One whose stages differ by little more than the `noise` shows none."""
    equations = step.equations
    discrete = equations.discrete
    u = equations.values(step.x)
    K = equations.slopes(step.x)
    change_of_forcing = None
    if (last_source := step.outcome.sources[-1]) is not None:
        last_star = equations.source_arguments(step.x, equations.stars_at(step.x))[-1]
        change_of_forcing = equations.dt * (
            last_source - discrete.sources.at(last_star, equations.moments[0])
        )
    du = u[-1] - u[0]
    growths = motion.growths(u[-1], equations.moments[-1], equations.dt, du, K[-1] - K[0], change_of_forcing)
    return np.where(motion.norms(du) < _ABOVE_NOISE * noise, np.minimum(growths, 0), growths)


def _balances(step: SolvedStep, motion: Motion) -> list[Balance]:
    """The energy balance of each field, summed over the stages with the tableau's weights."""
    equations = step.equations
    dissipation = step.outcome.dissipation
    if step.implicit:  # so that the error of the predicted mobilities shows as a lag
        dissipation = step.implicit.balances(step.implicit.field_stages(step.x))[..., 0]
    u = equations.values(step.x)
    K = equations.slopes(step.x)
    by_stage = [
        motion.balances(u[i], K[i], equations.dt, moment, step.outcome.sources[i], dissipation[i])
        for i, moment in enumerate(equations.moments)
    ]
    return [Balance(*(equations.tableau.b @ own).tolist()) for own in np.swapaxes(by_stage, 0, 1)]


def _truncation(tableau: Tableau, largest: float, jump: float) -> float:
    """The error on u′ = λu, for the λdt that has this jump: it is Πcᵢ (λdt)^s/s! of the `largest` K."""
    stages = len(tableau.c)
    exponent = (jump / largest * math.factorial(stages) / np.prod(tableau.c)) ** (1 / stages)
    return min(tableau.error_constant * exponent**tableau.order, _WORST_TRUNCATION) * largest


def _own_error(
    step: SolvedStep, largest: float, moved: float, jump: float, growth: float, balance: Balance
) -> LocalError:
    """The error in one field, whose `largest` K and whose whole change have these norms."""
    tableau = step.equations.tableau
    truncation = _truncation(tableau, largest, jump)
    passing = truncation if step.past.rough else 0.0  # the first jumps are those of the data's roughness
    if growth > 1:
        e_folds = min(growth - 1, _MOST_E_FOLDS)
        truncation += tableau.error_constant * growth**tableau.order * math.expm1(e_folds) * largest
    damping = 1 + max(0.0, -growth)
    lag, taken_back = balance.lag()
    return LocalError(float(truncation / damping + lag), moved, growth, float(passing / damping + taken_back))


def estimates(step: SolvedStep, motion: Motion, measure: Measure) -> list[Estimate]:
    """One for each field. A static field has no error of its own, nor has one that only rounding moves."""
    K = step.equations.slopes(step.x)
    largest = np.max(list(map(motion.norms, K)), axis=0)
    moved = motion.norms(step.equations.tableau.b @ K)
    at_rest = motion.at_rest(step.new.u)
    found = [Estimate(0.0, LocalError(0.0, size)) for size in moved]
    judged = [
        not (flow.field.static or (step.past.rough and step.equations.dt <= flow.instant))
        for flow in step.equations.discrete.flows
    ]
    if not len(moving := np.flatnonzero((largest > at_rest) & judged)):
        return found
    jumps = motion.norms(_jump(step))
    growths = _growths(step, motion, np.maximum(step.accuracy * measure.in_each_field(K), at_rest))
    balances = _balances(step, motion)
    for f in moving:
        own = _own_error(step, float(largest[f]), moved[f], jumps[f], float(growths[f]), balances[f])
        # A mode that is too stiff to follow cannot be wrong by more than it has moved.
        found[f] = Estimate(min(_JUMP_WEIGHT * jumps[f], float(largest[f])), own)
    return found
