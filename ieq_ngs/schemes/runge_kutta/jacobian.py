"""The matrix of `Collocation`'s equations, for a factorisation."""

from collections import defaultdict
from itertools import product

import numpy as np

from ...linalg.direct import BlockValues
from ..model.region import weighted_mass
from .collocation import Collocation

Row = dict[int, np.ndarray]  # of blocks, by their columns


class _Blocks:
    """Those of x come first. A further one is an unknown that the residual eliminates, with no right side."""

    def __init__(self, equations: Collocation, x: np.ndarray) -> None:
        discrete = equations.discrete
        self.K, self.w = (numbers.tolist() for numbers in equations.named(np.arange(len(x))))
        self.free = [discrete.matrices.one if held is None else held.free for held in discrete.held]
        self.kept = self.free * len(self.K) + [discrete.matrices.one] * (
            len(x) - len(self.free) * len(self.K)
        )
        self.values: BlockValues = defaultdict(float)  # type: ignore[arg-type]

    def further(self, kept: np.ndarray) -> int:
        self.kept.append(kept)
        return len(self.kept) - 1

    def add(self, row: int, blocks: Row, factor: float = 1.0) -> None:
        for column, values in blocks.items():
            self.values[row, column] = self.values[row, column] + factor * values


def _variations(equations: Collocation, x: np.ndarray, blocks: _Blocks) -> dict[tuple[int, int], Row]:
    """By stage and field: the derivative of the load (w, φ)."""
    discrete, matrices, A, K = equations.discrete, equations.discrete.matrices, equations.tableau.A, blocks.K
    at = list(zip(map(discrete.rows, equations.stars_at(x)), equations.moments, strict=True))
    stages, fields = range(len(at)), range(len(discrete.fields))
    rows: dict[tuple[int, int], Row] = {pair: defaultdict(float) for pair in product(stages, fields)}  # type: ignore[arg-type]
    for i, f, j in product(stages, fields, stages):
        rows[i, f][K[j][f]] += A[i, j] * (
            discrete.fields[f].kappa * matrices.stiffness + discrete.beta_S * matrices.mass
        )
        if i == j and equations.viscosity:
            rows[i, f][K[j][f]] += equations.viscosity * matrices.mass
    for term in discrete.terms:
        H, quadrature = [term.factors(*stage) for stage in at], term.quadrature
        if discrete.case.method == 1 and term is discrete.bulk:
            V = [blocks.further(matrices.one) for _ in stages]
            for i, f in product(stages, fields):
                coupling = weighted_mass(quadrature, H[i][f], 1.0)
                rows[i, f].update({V[j]: A[i, j] * term.beta * coupling for j in stages})
                blocks.add(V[i], {K[i][f]: -coupling / 2, V[i]: matrices.mass / len(fields)})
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


def jacobian(equations: Collocation, x: np.ndarray) -> tuple[BlockValues, list[np.ndarray]]:
    """Minus the derivative of the residual, and the unknowns that each block row has.

    It is exact for the linear equations. Otherwise it lacks the terms proportional to K or to the flux.
    """
    discrete, G, dt, blocks = (
        equations.discrete,
        equations.discrete.matrices.mass,
        equations.dt,
        _Blocks(equations, x),
    )
    variations, stars = _variations(equations, x, blocks), equations.stars_at(x)
    for i, stage in enumerate(equations.field_stages(x)):
        sourced = []  # for each field: the row that has its source, and the factor there
        for f, (field, own) in enumerate(zip(discrete.fields, stage, strict=True)):
            K = blocks.K[i][f]
            if field.conserved:
                w = blocks.w[i][equations.conserved.index(f)]
                M = field.mobility() * discrete.matrices.stiffness if own.mobility is None else own.mobility
                blocks.add(K, {**variations[i, f], w: -G})
                blocks.add(w, {K: -G, w: -dt * M})
                sourced.append((w, dt))
            elif own.mobility is None:
                blocks.add(K, variations[i, f])
                blocks.add(K, {K: G / (dt * field.mobility())})
                sourced.append((K, -1 / field.mobility()))
            else:
                w = blocks.further(blocks.free[f])
                blocks.add(w, {**variations[i, f], w: -G})
                blocks.add(K, {K: G / dt, w: own.mobility})
                sourced.append((K, -1.0))
        if equations.stars is None:
            for (f, g), values in discrete.sources.jacobian(discrete.rows(stars[i]), equations.moments[i]):
                row, factor = sourced[f]
                blocks.add(
                    row,
                    {own[g]: a * values for own, a in zip(blocks.K, equations.tableau.A[i], strict=True)},
                    factor,
                )
    return dict(blocks.values), blocks.kept
