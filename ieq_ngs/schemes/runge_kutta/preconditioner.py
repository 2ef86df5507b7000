"""The preconditioner of `Collocation`. It treats each field on its own, through a `StandIn`."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ...fem.operators import Curvature, Inverse, StandIn, StandInSolver
from ...linalg.vectors import zeros
from .collocation import Collocation


class Preconditioner(NamedTuple):
    """An approximate inverse of a step's equations."""

    apply: Callable[[np.ndarray], np.ndarray]  # from a residual to a correction
    magnifications: Callable[[np.ndarray], np.ndarray]  # by field: an iterate's error over its correction
    misses_modes: bool = False  # as an `Inverse` may


def _decays(equations: Collocation) -> list[float]:
    """For each field, the mean rate at which its own reactions take it away."""
    discrete = equations.discrete
    if not discrete.sources.has_reactions or equations.stars is not None:
        return [0.0] * len(discrete.flows)
    slopes, _ = discrete.sources.sensitivities(discrete.rows(equations.start.u), equations.moments[-1])
    return (np.fmax(-slopes.diagonal(), 0) / discrete.space.volume).tolist()


def _stand_ins(equations: Collocation) -> list[StandIn]:
    flows = equations.discrete.flows
    tableau = equations.tableau
    stars = None if equations.stars is None else equations.stars.reshape(len(tableau.c), len(flows), -1)
    limits = [flow.greatest_shift(tableau.diagonal * equations.dt) for flow in flows]
    of_terms = [term.curvatures(stars, limits) for term in equations.terms]
    usual = [
        StandIn(
            conserved=flow.conserved,
            dt=equations.dt,
            A=tableau.A,
            triangle=tableau.triangle,
            curvature=reduce(Curvature.plus, [curvatures[f] for curvatures in of_terms]),
            mobility=equations.typical_mobility(f),
            decay=decay,
            held=flow.sides,
        )
        for f, (flow, decay) in enumerate(zip(flows, _decays(equations), strict=True))
    ]
    u = equations.discrete.rows(equations.start.u)
    return [flow.stand_in(own, u, equations.moments[-1]) for flow, own in zip(flows, usual, strict=True)]


def fieldwise(equations: Collocation, solver: StandInSolver) -> Preconditioner:
    """The preconditioner of these equations. The `solver` keeps what it can from one step to the next."""
    flows = equations.discrete.flows
    stand_ins = _stand_ins(equations)

    def invert(f: int, stand_in: StandIn, part: int) -> Inverse:
        return solver.inverse(f + part * len(flows), stand_in)

    inverses = [flows[f].inverse(stand_in, partial(invert, f)) for f, stand_in in enumerate(stand_ins)]

    def apply(residual: np.ndarray) -> np.ndarray:
        correction = zeros(residual.shape)
        for f, inverse in enumerate(inverses):
            inverse.apply(equations.of_field(residual, f), equations.of_field(correction, f))
        return correction

    def magnification(x: np.ndarray, f: int) -> float:
        K, *w = equations.of_field(x, f)
        return flows[f].magnification(stand_ins[f], inverses[f], K[-1], w[0][-1] if w else None)

    return Preconditioner(
        apply,
        lambda x: np.array([magnification(x, f) for f in range(len(flows))]),
        any(inverse.misses_modes for inverse in inverses),
    )
