"""The estimate of a step's error for `solver: ngsolve`. It is no part of the paper."""

import math
from typing import NamedTuple

from ngsolve import CF, GridFunction, grad

from ..local_error import AT_REST, Balance, LocalError, first_error, multistep_error
from ..problem import Problem
from ..state import State


class PlainStep(NamedTuple):
    """How a step was taken."""

    integrator: str
    before: State
    dt: float
    u: tuple[GridFunction, ...]  # at the levels n + 1, n and n − 1
    flow: CF  # u_t less the source
    dissipation: float
    residual: float  # of the energy identity
    iterations: int = 1


def plain_error(problem: Problem, step: PlainStep) -> LocalError:
    """The formula's truncation error, and the lag of the step."""
    new, old, older = step.u
    model = problem.model
    dt = step.dt
    first = step.before.step_number == 0

    def norm(f: CF) -> float:
        return math.sqrt(problem.integrate(f * f))

    change = new - old
    bend = new - 2 * old + older
    if (motion := norm(change)) <= AT_REST * norm(new):
        return LocalError(0.0, motion)
    share = 0.5 if step.integrator == "cn" else 1.0  # of the step, at which the equations are taken
    at = 0.5 if first else share
    f = problem.project(dt * step.flow)
    f.vec.FV().NumPy()[[not free for free in problem.free]] = 0

    def slope(u: CF, grad_u: CF) -> float:
        found = problem.integrate(model.kappa * grad_u * grad(f) + model.beta * problem.dF(u) * f)
        return found if math.isfinite(found) else 0.0

    u = old + at * change
    grad_u = at * grad(new) + (1 - at) * grad(old)
    tau = {"bdf1": 1, "bdf2": 2 / 3, "cn": 1 / 2}[step.integrator]  # the stage's share of the step
    here = slope(u, grad_u)
    behind = slope(u - tau * f, grad_u - tau * grad(f))
    dissipation = step.dissipation
    if problem.case.equation == "allen-cahn":  # without the part of the source that V_h cannot hold
        dissipation = norm(f) ** 2 / (dt * float(model.mobility()))
    balance = Balance(norm(f), -here, here - behind, dissipation)
    if first:
        return first_error(motion, balance)
    time = step.before.time + share * dt
    forced = dt * (problem.source(time) - problem.source(time - dt))
    growth = problem.integrate((bend - forced) * change) / motion**2
    return multistep_error(step.integrator, motion, norm(bend), balance, growth)
