"""The matrix of `Collocation`'s equations, for a factorisation."""

from collections import defaultdict
from itertools import product

import numpy as np

from ...linalg.direct import BlockMatrix, BlockRow
from ..model.flows.flow import Places
from ..model.region import weighted_mass
from .collocation import Collocation


def _variations(
    equations: Collocation, x: np.ndarray, K: list[list[int]], matrix: BlockMatrix
) -> dict[tuple[int, int], BlockRow]:
    """By stage and field: the derivative of the load (w, φ). `K` numbers the blocks of the slopes."""
    discrete = equations.discrete
    matrices = equations.discrete.matrices
    A = equations.tableau.A
    at = list(zip(map(discrete.rows, equations.stars_at(x)), equations.moments, strict=True))
    stages = range(len(at))
    fields = range(len(discrete.fields))
    rows: dict[tuple[int, int], BlockRow] = {pair: defaultdict(float) for pair in product(stages, fields)}  # type: ignore[arg-type]
    for i, f, j in product(stages, fields, stages):
        rows[i, f][K[j][f]] += A[i, j] * (
            discrete.fields[f].kappa * matrices.stiffness + discrete.beta_S * matrices.mass
        )
        if i == j and equations.viscosity:
            rows[i, f][K[j][f]] += equations.viscosity * matrices.mass
    for term in discrete.terms:
        H = [term.factors(*stage) for stage in at]
        quadrature = term.quadrature
        if discrete.case.method == 1 and term is discrete.bulk:
            V = [matrix.further(matrices.one) for _ in stages]
            for i, f in product(stages, fields):
                coupling = weighted_mass(quadrature, H[i][f], 1.0)
                rows[i, f].update({V[j]: A[i, j] * term.beta * coupling for j in stages})
                matrix.add(V[i], {K[i][f]: -coupling / 2, V[i]: matrices.mass / len(fields)})
        else:
            for i, f, j, g in product(stages, fields, stages, fields):
                rows[i, f][K[j][g]] += A[i, j] * term.beta / 2 * weighted_mass(quadrature, H[i][f], H[j][g])
        for i in stages if equations.stars is None else ():
            for (f, g), curvature in term.hessian(*at[i]).items():  # H′U, if U is near sqrt(W + B)
                change = (
                    weighted_mass(quadrature, curvature, 1.0)
                    - weighted_mass(quadrature, H[i][f], H[i][g]) / 2
                )
                for j in stages:
                    rows[i, f][K[j][g]] += A[i, j] * term.beta * change
    return rows


def jacobian(equations: Collocation, x: np.ndarray) -> BlockMatrix:
    """Minus the derivative of the residual. Blocks beyond those of x are unknowns that it eliminates.

    It is exact for the linear equations. Otherwise it lacks the terms proportional to K or to the flux.
    """
    discrete = equations.discrete
    one = discrete.matrices.one
    K, w = (numbers.tolist() for numbers in equations.named(np.arange(len(x))))
    free = [one if held is None else held.free for held in discrete.held] * len(K)
    matrix = BlockMatrix(free + [one] * (len(x) - len(free)))
    variations = _variations(equations, x, K, matrix)
    stars = equations.stars_at(x)
    for i, stage in enumerate(equations.field_stages(x)):
        w_of = dict(zip(equations.conserved, w[i], strict=True))
        sourced = [
            flow.linearise(stage[f], variations[i, f], Places(K[i][f], w_of.get(f)), matrix)
            for f, flow in enumerate(equations.flows)
        ]
        if equations.stars is None:
            for (f, g), values in discrete.sources.jacobian(discrete.rows(stars[i]), equations.moments[i]):
                blocks = {own[g]: a * values for own, a in zip(K, equations.tableau.A[i], strict=True)}
                matrix.add(sourced[f].row, blocks, sourced[f].factor)
    return matrix
