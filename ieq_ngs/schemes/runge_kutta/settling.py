"""Brings to rest the fields that an equation without a rate ties down: at the start, and after a jump.

Those are the fields in equilibrium, those of Poisson's equation, and Cahn-Hilliard at a reservoir. A backward
Euler step does it, which is so short that nothing else moves.
"""

import math

import numpy as np

from ...errors import BreakdownError
from ..model.discretisation import Discretisation
from ..model.levels import Level
from ..model.region import Moment
from ..tableaux import BACKWARD_EULER
from .collocation import Collocation
from .convergence import Goal
from .solver import CollocationSolver

_INSTANT = 1e-9  # of the time in which the shortest wave dies away
_ACCURACY = 1e-9  # of the fields' size


def settled(discrete: Discretisation, level: Level, moment: Moment) -> np.ndarray:
    """The level's u, with its constrained fields at rest."""
    space = discrete.space
    shortest = math.sqrt(space.extremes(space.stiffness_diagonal / (space.mass_diagonal + 1 - space.one))[1])
    quickest = max(discrete.model.damping(f, shortest) for f in range(len(discrete.flows)))
    dt = _INSTANT / quickest if quickest else _INSTANT * discrete.case.end_time
    equations = Collocation(
        discrete, BACKWARD_EULER, level, moment._replace(time=moment.time - dt), dt, moment
    )
    solver = CollocationSolver(discrete)
    solver.measure.weigh_by_magnitudes(level.u)
    goal = Goal(math.inf, _ACCURACY, dying=solver.measure.norm(level.u[None]))
    x, found = solver.solve(equations, equations.zero(), goal, persist=True)
    if not found:
        names = ", ".join(flow.field.name for flow in discrete.flows if flow.constrained)
        fix = "see that the energy has a minimum, and that a load is balanced or held by `dirichlet`"
        raise BreakdownError(f"no state of rest was found for {names}; {fix}")
    pairs = zip(discrete.flows, discrete.rows(equations.values(x)[0]), discrete.rows(level.u), strict=True)
    return discrete.joined([new if flow.constrained else old for flow, new, old in pairs])
