"""Brings the static fields to rest: at the start, after a jump in time, and on a new mesh.

Those are the fields in equilibrium and those of Poisson's equation. A backward Euler step does it, which is
so short that nothing else moves.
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
    """The level's u, with its static fields at rest."""
    shortest = discrete.space.greatest_wave_number()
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
        names = ", ".join(field.name for field in discrete.fields if field.static)
        fix = "see that the energy has a minimum, and that a load is balanced or held by `dirichlet`"
        raise BreakdownError(f"no state of rest was found for {names}; {fix}")
    pairs = zip(discrete.fields, discrete.rows(equations.values(x)[0]), discrete.rows(level.u), strict=True)
    return discrete.joined([new if field.static else old for field, new, old in pairs])
