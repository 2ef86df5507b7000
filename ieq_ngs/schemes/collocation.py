"""The equations of one Runge-Kutta step. With Kᵢ for dt times the slope of u in stage i, and Hᵢ = H(uᵢ*):

    uᵢ = uⁿ + Σ aᵢⱼKⱼ        Uᵢ = Uⁿ + Σ aᵢⱼVⱼ        Vⱼ = ½HⱼKⱼ, which Method 1 projects
    (wᵢ, φ) = κ(∇uᵢ, ∇φ) + β(HᵢUᵢ, φ)
    (Kᵢ, φ) = −dt(M(uᵢ*)∇wᵢ, ∇φ) + dt(sᵢ, φ)        or        (Kᵢ, φ) = −dt·M(wᵢ, φ) + dt(sᵢ, φ)

They are linear if u* is given. Otherwise uᵢ* is uᵢ itself.
"""

import math
from copy import copy
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ..case import Formula
from ..fem.points import pointwise
from ..fem.quantities import Integral, Load, Mass, Values
from ..jit import maths
from ..jit.trace import Pack
from ..linalg.direct import BlockValues
from ..linalg.projection import Projector
from ..linalg.rows import Matrix, Vector, rowwise
from ..linalg.vectors import Packs, dot, product
from .discretisation import Discretisation
from .stage import Level
from .tableaux import Tableau

_Potential = tuple[Formula, Formula, Any]  # F, F′ and B


def _H(u: Pack, potential: _Potential) -> Pack:
    F, dF, B = potential
    return dF.evaluate(maths, u=u) / maths.sqrt(F.evaluate(maths, u=u) + B)


def _mixed(weights: Packs, values: Any) -> Pack:
    return reduce(add, (weight * value for weight, value in zip(weights, values, strict=True)))


def _slopes(
    u: Pack, K: Packs, stars: Packs | None, A: tuple[Packs, ...], potential: _Potential
) -> tuple[list, list]:
    """Hᵢ and ½HᵢKᵢ."""
    H = [_H(star, potential) for star in stars or [u + _mixed(row, K) for row in A]]
    return H, [0.5 * h * k for h, k in zip(H, K, strict=True)]


@pointwise
def _increment_loads(stages: tuple) -> tuple[Load, ...]:
    return tuple(map(Load, _slopes(*stages)[1]))


@pointwise
def _forces(
    stages: tuple, projected: Packs | None, A: tuple[Packs, ...], R: Pack, root_B: Pack
) -> tuple[Load, ...]:
    H, V = _slopes(*stages)
    return tuple(Load(h * (root_B + R + _mixed(row, projected or V))) for h, row in zip(H, A, strict=True))


@pointwise
def _next_R(stages: tuple, R: Pack, b: Packs, m: tuple[Packs, ...]) -> tuple[Values, Integral]:
    _, V = _slopes(*stages)
    return Values(R + _mixed(b, V)), Integral(_mixed(tuple(V), [_mixed(row, V) for row in m]))


@pointwise
def _coupling(first: Pack, second: Pack | None, potential: _Potential) -> Mass:
    return Mass(_H(first, potential) if second is None else _H(first, potential) * _H(second, potential) / 2)


@pointwise
def _change_of_H(u: Pack, ddF: Formula, potential: _Potential) -> Mass:
    """H′U, if U is near sqrt(F + B)."""
    return Mass(ddF.evaluate(maths, u=u) - _H(u, potential) ** 2 / 2)


@rowwise
def _potential_row(moved: Vector, w: Vector, G: Matrix, D: Matrix, loads: Packs, numbers: Packs) -> Pack:
    (explicit, force), (kappa, beta, weight) = loads, numbers
    return weight * (G @ w) - explicit - beta * force - kappa * (D @ moved)


@rowwise
def _conservation_row(K: Vector, w: Vector, G: Matrix, D: Matrix, flux: Pack) -> Pack:
    return G @ K + flux * (D @ w)


def _numbers(array: np.ndarray) -> tuple:
    """As a kernel takes them."""
    return tuple(map(_numbers, array)) if array.ndim > 1 else tuple(array.tolist())


class Stages(NamedTuple):
    """Views of the unknowns, or of a residual, with a row for each stage."""

    K: np.ndarray
    w: np.ndarray  # less its mean, which only keeps the mass. Allen-Cahn has no rows here.


class Outcome(NamedTuple):
    """What follows from a solution. `dissipation` and `work` have an entry for each stage."""

    u: np.ndarray
    R: np.ndarray  # not yet projected in Method 3
    dissipation: np.ndarray
    work: np.ndarray
    damping: float  # Σ mᵢⱼ⟨Zᵢ, Zⱼ⟩


class Collocation:
    """The unknowns x are one array, whose rows `named` tells apart."""

    def __init__(
        self,
        discrete: Discretisation,
        projector: Projector,
        tableau: Tableau,
        start: Level,
        time: float,
        dt: float,
    ) -> None:
        self.discrete, self.tableau, self.start, self.dt = discrete, tableau, start, dt
        self._projector, self._matrices, self._count = projector, discrete.matrices, len(tableau.c)
        self.stars: np.ndarray | None = None
        self.sources = None
        if discrete.field.source is not None:
            self.sources = np.array([discrete.source(time + c * dt) for c in tableau.nodes])
        self._A, self._potential = _numbers(tableau.A), (discrete.term.W, discrete.term.dW, discrete.term.B)
        self._explicit = discrete.field.kappa * discrete.stiffness_times(start.u)
        self._varying = bool(discrete.field.mobility.names)
        self._M = math.nan if self._varying else float(discrete.field.mobility())

    def frozen_at(self, stars: np.ndarray) -> "Collocation":
        """The linear equations with these u*."""
        linear = copy(self)
        linear.stars = stars
        return linear

    def named(self, x: np.ndarray) -> Stages:
        """Changing a view changes x."""
        return Stages(x[: self._count], x[self._count :])

    def values(self, x: np.ndarray) -> np.ndarray:
        """The stages' uᵢ."""
        return self.start.u + self.tableau.A @ self.named(x).K

    def stars_at(self, x: np.ndarray) -> np.ndarray:
        """The stages' uᵢ*."""
        return self.values(x) if self.stars is None else self.stars

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Gives x the exact mass, and w no mean, in place."""
        if self.discrete.conserved:
            matrices = self._matrices
            excess = x @ matrices.integrals
            if self.sources is not None:
                self.named(excess).K[:] -= self.dt * self.sources.sum(axis=1)
            x[:, : self.discrete.space.dofs] -= excess[:, None] / matrices.volume
        return x

    def _stages(self, K: np.ndarray) -> tuple:
        return (
            self.start.u,
            tuple(K),
            None if self.stars is None else tuple(self.stars),
            self._A,
            self._potential,
        )

    def _projected_increments(self, K: np.ndarray) -> tuple[np.ndarray, ...] | None:
        if self.discrete.case.method != 1:
            return None
        return tuple(
            self._projector.solve(b, 1e-13)
            for b in _increment_loads(self.discrete.quadrature, self._stages(K))
        )

    def _forces(self, K: np.ndarray) -> tuple[np.ndarray, ...]:
        V, discrete = self._projected_increments(K), self.discrete
        return _forces(discrete.quadrature, self._stages(K), V, self._A, self.start.R, discrete.root_B)

    def _fluxes(self, x: np.ndarray) -> list[np.ndarray]:
        """The values of each stage's matrix dt(M∇φ, ∇ψ)."""
        if self._varying:
            return [self.dt * self.discrete.mobility(star) for star in self.stars_at(x)]
        return [self.dt * self._M * self._matrices.stiffness] * self._count

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The rows of K hold the equation for w, and those of w the conservation law, as in a `System`."""
        discrete, matrices, (K, w) = self.discrete, self._matrices, self.named(x)
        G, D, numbers = matrices.G, matrices.D, (discrete.field.kappa, discrete.term.beta)
        potential, conservation = self.named(residual := np.empty_like(x))
        for i, (moved, force) in enumerate(zip(self.tableau.A @ K, self._forces(K), strict=True)):
            own, weight = (w[i], 1.0) if discrete.conserved else (K[i], -1 / (self.dt * self._M))
            potential[i] = _potential_row(moved, own, G, D, (self._explicit, force), (*numbers, weight))
        if not discrete.conserved:
            if self.sources is not None:
                potential += self.sources / self._M
            return residual if discrete.free is None else residual * discrete.free
        if self._varying:
            for i, flux in enumerate(self._fluxes(x)):
                conservation[i] = product(G, K[i]) + matrices.csr(flux) @ w[i]
        else:
            conservation[:] = [
                _conservation_row(K[i], w[i], G, D, self.dt * self._M) for i in range(self._count)
            ]
        if self.sources is not None:
            conservation -= self.dt * self.sources
        # The total of the first is the mean of w, and that of the second is rounding.
        for row in residual:
            row[:] = matrices.without_total(row)
        return residual

    def reaction(self, x: np.ndarray) -> np.ndarray:
        """The values of the mass matrix weighted by βH²/2, in the last stage."""
        star = self.stars_at(x)[-1]
        return self.discrete.term.beta * _coupling(self.discrete.quadrature, star, star, self._potential)

    def jacobian(self, x: np.ndarray) -> tuple[BlockValues, list[np.ndarray]]:
        """Minus the derivative of the residual, and the unknowns that each block row has.

        It is exact for the linear equations. Otherwise it lacks the terms that are proportional to K or ∇w.
        Method 1's V follow as further blocks, whose right sides are zero.
        """
        discrete, matrices, A, s = self.discrete, self._matrices, self.tableau.A, self._count
        beta, quadrature, stars = discrete.term.beta, discrete.quadrature, self.stars_at(x)
        blocks: BlockValues = {}
        kept = [matrices.one if discrete.free is None else discrete.free] * len(x)
        for i, star in enumerate(stars):
            local = discrete.field.kappa * matrices.stiffness
            if self.stars is None:
                local = local + beta * _change_of_H(quadrature, star, discrete.term.ddW, self._potential)
            if discrete.case.method == 1:
                H = _coupling(quadrature, star, None, self._potential)
                blocks |= {(i, j): A[i, j] * local for j in range(s)}
                blocks |= {(i, len(x) + j): A[i, j] * beta * H for j in range(s)}
                blocks |= {(len(x) + i, i): -H / 2, (len(x) + i, len(x) + i): matrices.mass}
                kept.append(matrices.one)
            else:
                for j, other in enumerate(stars):
                    blocks[i, j] = A[i, j] * (
                        local + beta * _coupling(quadrature, star, other, self._potential)
                    )
            if not discrete.conserved:
                blocks[i, i] = blocks[i, i] + matrices.mass / (self.dt * self._M)
        if discrete.conserved:
            for i, flux in enumerate(self._fluxes(x)):
                blocks |= {(i, s + i): -matrices.mass, (s + i, i): -matrices.mass, (s + i, s + i): -flux}
        return blocks, kept

    def outcome(self, x: np.ndarray) -> Outcome:
        """The next level, and the terms of the energy identity."""
        discrete, matrices, tableau, (K, w) = self.discrete, self._matrices, self.tableau, self.named(x)

        def damped(matrix: Any, rows: np.ndarray) -> float:
            return sum(
                dot(mixed, product(matrix, row)) for mixed, row in zip(tableau.m @ rows, rows, strict=True)
            )

        if V := self._projected_increments(K):
            R, bulk = self.start.R + tableau.b @ np.array(V), damped(matrices.G, np.array(V))
        else:
            R, bulk = _next_R(
                discrete.quadrature, self._stages(K), self.start.R, _numbers(tableau.b), _numbers(tableau.m)
            )
        if not math.isfinite(bulk):
            raise discrete.breakdown(self.stars_at(x)[-1], "u")
        damping = discrete.field.kappa / 2 * damped(matrices.D, K) + discrete.term.beta * bulk

        work = np.zeros(self._count)
        if discrete.conserved:
            dissipation = [
                dot(row, matrices.csr(flux) @ row) for flux, row in zip(self._fluxes(x), w, strict=True)
            ]
            if self.sources is not None:
                means = discrete.term.beta * np.sum(self._forces(K), axis=1) / matrices.volume
                work = self.dt * (self.sources * (w + means[:, None])).sum(axis=1)
        else:
            dissipation = [dot(row, product(matrices.G, row)) / (self.dt * self._M) for row in K]
            if self.sources is not None:
                work = (self.sources * K).sum(axis=1) / self._M
        return Outcome(self.start.u + tableau.b @ K, R, np.array(dissipation), work, damping)
