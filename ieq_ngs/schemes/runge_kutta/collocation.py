"""The equations of one Runge-Kutta step. With Kᵢ for dt times the slope of u in stage i, and Hᵢ = H(uᵢ*):

    uᵢ = uⁿ + Σ aᵢⱼKⱼ        Uᵢ = Uⁿ + Σ aᵢⱼVⱼ        Vⱼ = ½Hⱼ·Kⱼ + Tⱼ, which Method 1 projects
    (wᵢ, φ) = κ(∇uᵢ, ∇φ) + β(HᵢUᵢ, φ)

u, K, H and w have a row for each field, whose `Flow` gives K from w. There is a U for
each term of the energy, and T is dt times its change with t alone. The equations are linear if u* is given.
Otherwise uᵢ* is uᵢ itself.
"""

import math
from copy import copy
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ...case.formulas.formula import Bundle
from ...fem.points import pointwise
from ...fem.quantities import Integral, Load, Values
from ...jit import maths
from ...jit.trace import Pack
from ...linalg.vectors import Packs, dot, product, quadratic_form
from ..model.discretisation import Discretisation
from ..model.flows import flows_of
from ..model.flows.flow import FieldStage
from ..model.levels import Level
from ..model.region import Moment, load
from ..model.terms import Term
from .tableaux import Tableau


def _mixed(weights: Any, values: Any) -> Pack:
    return reduce(add, (weight * value for weight, value in zip(weights, values, strict=True)))


def _slopes(
    u: Packs,
    K: tuple[Packs, ...],
    stars: tuple | None,
    A: tuple,
    formulas: Bundle,
    places: tuple,
    B: Pack,
    dt: Pack,
) -> tuple[list, list, list]:
    """H, V and T of each stage."""
    H = []
    V = []
    T = []
    for i, (row, place) in enumerate(zip(A, places, strict=True)):
        star = stars[i] if stars else [start + _mixed(row, own) for start, *own in zip(u, *K, strict=True)]
        W, W_t, *gradient = formulas.evaluate(maths, *star, *place)
        inverse = 1 / maths.sqrt(W + B)
        H.append([slope * inverse for slope in gradient])
        T.append(0.5 * dt * W_t * inverse if "t" in formulas.names else 0.0)
        V.append(0.5 * _mixed(H[i], K[i]) + T[i])
    return H, V, T


@pointwise
def _increment_loads(stages: tuple) -> tuple[Load, ...]:
    return tuple(map(Load, _slopes(*stages)[1]))


@pointwise
def _forces(
    stages: tuple, projected: Packs | None, A: tuple, R: Pack, root_B: Pack, beta: Pack
) -> tuple[Load, ...]:
    H, V, _ = _slopes(*stages)
    beta_U = [beta * (root_B + R + _mixed(row, projected or V)) for row in A]
    return tuple(Load(h * factor) for own, factor in zip(H, beta_U, strict=True) for h in own)


@pointwise
def _outcome(
    stages: tuple, projected: Packs | None, tableau: tuple, R: Pack, root_B: Pack, reach: Pack
) -> tuple[Values, Integral, Integral]:
    """The next R, Σ mᵢⱼVᵢVⱼ, and the work Σ 2bᵢUᵢTᵢ of the change with t."""
    A, b, m = tableau
    _, increments, T = _slopes(*stages)
    V = projected or increments
    work = _mixed(b, [2 * (root_B + R + _mixed(row, V)) * own for row, own in zip(A, T, strict=True)])
    return (
        Values(R + reach * _mixed(b, V)),
        Integral(_mixed(V, [_mixed(row, V) for row in m])),
        Integral(work),
    )


def _numbers(array: np.ndarray) -> tuple:
    """As a kernel takes them."""
    return tuple(map(_numbers, array)) if array.ndim > 1 else tuple(array.tolist())


class Stages(NamedTuple):
    """Views of the unknowns, or of a residual: (stage, field, unknown)."""

    K: np.ndarray
    w: np.ndarray  # only of the conserved fields, and less its mean, which only keeps the mass


class Outcome(NamedTuple):
    """What follows from a solution."""

    new: Level
    unprojected: Level  # the same, before Method 3 projects its U
    dissipation: np.ndarray  # (stage, field)
    work: float  # Σ bᵢ𝒲ᵢ
    damping: float  # Σ mᵢⱼ⟨Zᵢ, Zⱼ⟩
    sources: list[np.ndarray | None]  # of each stage


class Collocation:
    """The unknowns x are one array, whose rows `named` tells apart.

    The step leads from `start` at `moment` to uⁿ + reach·Σ bᵢKᵢ at `end`. Only a multistep formula's stage
    has a `reach` other than 1.
    """

    def __init__(
        self,
        discrete: Discretisation,
        tableau: Tableau,
        start: Level,
        moment: Moment,
        dt: float,
        end: Moment,
        reach: float = 1.0,
    ) -> None:
        self.discrete = discrete
        self.tableau = tableau
        self.start = start
        self.dt = dt
        self._reach = reach
        self.moments = [moment._replace(time=moment.time + c * dt) for c in tableau.nodes]
        self.flows = flows_of(discrete)
        self.conserved = [f for f, field in enumerate(discrete.fields) if field.conserved]
        self.stars: np.ndarray | None = None
        self.viscosity = 0.0
        self.mobilities_follow = any(
            not f.mobility.names.isdisjoint(discrete.model.names) for f in discrete.fields
        )
        self._shape = len(tableau.c), len(self.flows)
        self._A = _numbers(tableau.A)
        self._rows = tuple(discrete.rows(start.u))
        self._sources = [discrete.sources.forcing(moment) for moment in self.moments]
        self._explicit = [
            f.kappa * discrete.stiffness_times(u) for f, u in zip(discrete.fields, self._rows, strict=True)
        ]
        self._held_slopes = {
            f: self._boundary_slopes(f, end) for f, held in enumerate(discrete.held) if held and held.moves
        }
        self._mobilities = self._mobilities_at(None)
        self._places = {
            term: tuple(
                term.region.arguments(term.slopes, self._rows, moment)[len(self._rows) :]
                for moment in self.moments
            )
            for term in discrete.terms
        }

    def _boundary_slopes(self, f: int, end: Moment) -> np.ndarray:
        """Dirichlet values move with their own slopes, and all stages share what that misses of the end."""
        held = self.discrete.held[f]
        assert held
        K = self.dt * np.array([held.rates(moment) for moment in self.moments])
        return (K + (held.values(end) - self._rows[f]) / self._reach - self.tableau.b @ K)[:, held.unknowns]

    def _mobilities_at(self, stars: np.ndarray | None) -> dict[tuple[int, int], np.ndarray]:
        """By stage and field: the matrices of those that use the fields or, without u*, of the others."""
        discrete = self.discrete
        return {
            (i, f): discrete.mobility(f, self._rows if stars is None else discrete.rows(stars[i]), moment)
            for f, field in enumerate(discrete.fields)
            if field.mobility.names
            and (stars is None) == field.mobility.names.isdisjoint(discrete.model.names)
            for i, moment in enumerate(self.moments)
        }

    def typical_mobility(self, f: int) -> np.ndarray | None:
        """For a preconditioner: the values of that field's matrix, unless its mobility is a constant."""
        discrete = self.discrete
        if not discrete.fields[f].mobility.names:
            return None
        if (0, f) not in self._mobilities:
            return discrete.mobility(f, self._rows, self.moments[-1])
        return np.mean([self._mobilities[i, f] for i in range(len(self.moments))], axis=0)

    def with_mobilities_at(self, stars: np.ndarray) -> "Collocation":
        """The equations with mobilities that do not follow the iterate. The energy law holds for any."""
        lagged = copy(self)
        lagged._mobilities = self._mobilities | self._mobilities_at(stars)
        lagged.mobilities_follow = False
        return lagged

    def frozen_at(self, stars: np.ndarray, viscosity: float = 0.0) -> "Collocation":
        """The linear equations with these u*. Stabilisation, if there is any, adds βS(u − u*) to w.

        `viscosity` times K is added to w too. It keeps the law, and keeps u bounded however large B is.
        """
        discrete = self.discrete
        linear = self.with_mobilities_at(stars)
        linear.stars = stars
        linear.viscosity = viscosity
        linear._sources = self._sources_at(stars)
        if discrete.beta_S:
            leads = (product(discrete.matrices.G, row) for row in discrete.rows(self.start.u - stars[0]))
            linear._explicit = [
                b + discrete.beta_S * lead for b, lead in zip(self._explicit, leads, strict=True)
            ]
        return linear

    def zero(self) -> np.ndarray:
        """The guess that nothing changes."""
        stages, fields = self._shape
        return np.zeros((stages * (fields + len(self.conserved)), self.discrete.space.size))

    def named(self, x: np.ndarray) -> Stages:
        """Changing a view changes x."""
        stages, fields = self._shape
        rest = x.shape[1:]
        K = x[: stages * fields]
        w = x[stages * fields :]
        return Stages(K.reshape(stages, fields, *rest), w.reshape(stages, len(self.conserved), *rest))

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The stages' K, with the fields end to end."""
        return self.named(x).K.reshape(self._shape[0], -1)

    def values(self, x: np.ndarray) -> np.ndarray:
        """The stages' uᵢ."""
        return self.start.u + self.tableau.A @ self.slopes(x)

    def stars_at(self, x: np.ndarray) -> np.ndarray:
        """The stages' uᵢ*."""
        return self.values(x) if self.stars is None else self.stars

    def _sources_at(self, stars: np.ndarray) -> list[np.ndarray | None]:
        sources = self.discrete.sources
        rows = self.discrete.rows
        return [
            sources.total(*own) for own in zip(self._sources, map(rows, stars), self.moments, strict=True)
        ]

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Gives x the exact masses and boundary values, and w no mean, in place."""
        discrete = self.discrete
        matrices = self.discrete.matrices
        K, w = self.named(x)
        for f, slopes in self._held_slopes.items():
            K[:, f, discrete.held[f].unknowns] = slopes  # type: ignore[union-attr]
        if not self.conserved:
            return x
        masses, means = self.named(x @ matrices.integrals)
        if self._sources[0] is not None:
            masses -= self.dt * np.sum(self._sources, axis=2)  # type: ignore[arg-type]
        excess = masses[:, self.conserved] / matrices.volume
        if discrete.sources.react and self.stars is None:
            excess = self._with_reactions(x, excess)
        for c, f in enumerate(self.conserved):
            K[:, f, : discrete.space.dofs] -= excess[:, c, None]
        w[..., : discrete.space.dofs] -= means[..., None] / matrices.volume
        return x

    def _with_reactions(self, x: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """One Newton step for the means of K. It keeps exactly any sum of masses that the reactions keep."""
        discrete = self.discrete
        own = self.conserved
        scale = self.dt / self.discrete.matrices.volume
        at = list(zip(map(discrete.rows, self.values(x)), self.moments, strict=True))
        excess = excess - scale * np.array([discrete.sources.gains(*stage)[own] for stage in at])
        slopes = np.array([discrete.sources.sensitivities(*stage)[np.ix_(own, own)] for stage in at])
        matrix = np.eye(excess.size) - scale * np.einsum("ij,ifg->ifjg", self.tableau.A, slopes).reshape(
            excess.size, -1
        )
        if not np.isfinite(matrix.sum() + excess.sum()):
            return np.zeros_like(excess)  # the residual will have no value either
        return np.linalg.lstsq(matrix, excess.ravel())[0].reshape(excess.shape)

    def _stages(self, term: Term, K: np.ndarray) -> tuple:
        stars = None if self.stars is None else tuple(tuple(self.discrete.rows(star)) for star in self.stars)
        return (
            self._rows,
            tuple(map(tuple, K)),
            stars,
            self._A,
            term.slopes,
            self._places[term],
            term.B,
            self.dt,
        )

    def _projected_increments(self, term: Term, K: np.ndarray) -> tuple[np.ndarray, ...] | None:
        discrete = self.discrete
        if discrete.case.method != 1 or term is not discrete.bulk:
            return None
        return tuple(
            discrete.projector.solve(b, 1e-13)
            for b in _increment_loads(term.quadrature, self._stages(term, K))
        )

    def field_stages(self, x: np.ndarray) -> list[list[FieldStage]]:
        """What each field's flow needs of each stage."""
        discrete = self.discrete
        K, w = self.named(x)
        sources = self._sources
        mobilities = self._mobilities
        of_terms = (
            _forces(
                term.quadrature,
                self._stages(term, K),
                self._projected_increments(term, K),
                self._A,
                R,
                term.root_B,
                term.beta,
            )
            for term, R in zip(discrete.terms, self.start.roots, strict=True)
        )
        forces = (reduce(add, parts) for parts in zip(*of_terms, strict=True))
        if self.viscosity:
            drags = (self.viscosity * product(discrete.matrices.G, row) for stage in K for row in stage)
            forces = (force + drag for force, drag in zip(forces, drags, strict=True))
        moved = (self.tableau.A @ self.slopes(x)).reshape(K.shape)
        if self.stars is None and discrete.sources.react:
            sources = self._sources_at(self.start.u + moved.reshape(len(K), -1))
        if self.mobilities_follow:
            mobilities = mobilities | self._mobilities_at(self.start.u + moved.reshape(len(K), -1))
        return [
            [
                FieldStage(
                    dt=self.dt,
                    K=K[i, f],
                    moved=moved[i, f],
                    w=w[i, self.conserved.index(f)] if f in self.conserved else None,
                    loads=(self._explicit[f], next(forces)),
                    source=None if source is None else source[f],
                    mobility=mobilities.get((i, f)),
                )
                for f in range(len(self.flows))
            ]
            for i, source in enumerate(sources)
        ]

    def residual(self, x: np.ndarray) -> np.ndarray:
        """The rows of K hold the equation for w, and those of w the conservation law, as in a `System`."""
        potential, conservation = self.named(residual := np.empty_like(x))
        for i, stage in enumerate(self.field_stages(x)):
            for f, (flow, own) in enumerate(zip(self.flows, stage, strict=True)):
                potential[i, f], second = flow.residual(own)
                if second is not None:
                    conservation[i, self.conserved.index(f)] = second
        return residual

    def balances(self, stages: list[list[FieldStage]]) -> np.ndarray:
        """(stage, field, 2): the energy that each flow loses, and the work that is done on it."""
        return np.array(
            [[flow.balance(own) for flow, own in zip(self.flows, stage, strict=True)] for stage in stages]
        )

    def outcome(self, x: np.ndarray) -> Outcome:
        """The next level, and the terms of the energy identity."""
        discrete = self.discrete
        tableau = self.tableau
        K = self.named(x).K
        numbers = tuple(map(_numbers, (tableau.A, tableau.b, tableau.m)))
        roots = []
        damping = work = 0.0
        for term, R in zip(discrete.terms, self.start.roots, strict=True):
            V = self._projected_increments(term, K)
            new, squares, gain = _outcome(
                term.quadrature, self._stages(term, K), V, numbers, R, term.root_B, self._reach
            )
            roots.append(new if V is None else R + self._reach * tableau.b @ np.array(V))
            damping = damping + term.beta * squares
            work = work + term.beta * gain
        if not math.isfinite(damping):
            raise discrete.breakdown(discrete.rows(self.stars_at(x)[-1]), self.moments[-1], "u")
        for field, rows in zip(discrete.fields, K.transpose(1, 0, 2), strict=True):
            loads = (product(discrete.matrices.D, row) for row in rows)
            damping += field.kappa / 2 * sum(map(dot, tableau.m @ rows, loads))
            if self.viscosity:
                squares = [quadratic_form(discrete.matrices.G, row) for row in rows]
                damping += self.viscosity * float(tableau.b @ squares)

        stages = self.field_stages(x)
        balances = self.balances(stages)
        level = unprojected = Level(self.start.u + self._reach * tableau.b @ self.slopes(x), tuple(roots))
        if discrete.case.method == 3:
            projected = discrete.projector.solve(
                load(discrete.quadrature, roots[0]), 1e-13, guess=self.start.roots[0]
            )
            level = Level(level.u, (projected, *roots[1:]))
        sources = [
            None if stage[0].source is None else np.array([own.source for own in stage]) for stage in stages
        ]
        return Outcome(
            level,
            unprojected,
            balances[..., 0],
            work + float(tableau.b @ balances[..., 1].sum(axis=1)),
            damping,
            sources,
        )
