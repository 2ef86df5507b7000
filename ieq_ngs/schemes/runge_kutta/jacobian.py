"""The matrix of `Collocation`'s equations, for a factorisation."""

import numpy as np

from ...fem.operators import BlockMatrix, BlockRow
from ..model.flows.flow import Places
from .collocation import Collocation


def jacobian(equations: Collocation, x: np.ndarray) -> BlockMatrix:
    """Minus the derivative of the residual. Blocks beyond those of x are unknowns that it eliminates.

    It is exact for the linear equations. Otherwise it lacks the terms proportional to K or to the flux.
    """
    discrete = equations.discrete
    one = discrete.space.one
    K, w = (numbers.tolist() for numbers in equations.named(np.arange(len(x))))
    free = [flow.held.free if flow.held else one for flow in discrete.flows] * len(K)
    matrix = BlockMatrix(free + [one] * (len(x) - len(free)))
    at = equations.iterate(x)
    forces = [[BlockRow() for _ in stage] for stage in K]
    for term in equations.terms:
        term.linearise(at, K, forces, matrix)
    stars = equations.stars_at(x)
    for i, stage in enumerate(equations.field_stages(x, at)):
        w_of = dict(zip(discrete.conserved, w[i], strict=True))
        sourced = [
            flow.linearise(stage[f], forces[i][f], Places(K[i][f], w_of.get(f)), matrix)
            for f, flow in enumerate(discrete.flows)
        ]
        if equations.stars is None:
            for (f, g), block in discrete.sources.jacobian(discrete.rows(stars[i]), equations.moments[i]):
                row, factor = sourced[f]
                matrix.add(
                    row,
                    {own[g]: factor * a * block for own, a in zip(K, equations.tableau.A[i], strict=True)},
                )
    return matrix
