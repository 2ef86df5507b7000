"""A quadratised term in the stages of a step. With Kᵢ for dt times the slope of u, and Hᵢ = H(uᵢ*):

    Uᵢ = Uⁿ + Σ aᵢⱼVⱼ        Vⱼ = ½Hⱼ·Kⱼ + Tⱼ, which Method 1 projects        force = β(HᵢUᵢ, φ)

H = (∂W/∂u)/sqrt(W + B) has a row for each field, and T is dt times the change of U with t alone. Where W uses
a field's gradient, H has further rows (∂W/∂∇u)/sqrt(W + B), which go with ∇K in V and with ∇φ in the force.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from operator import add
from typing import Any

import numpy as np

from ....case.formulas.formula import Bundle
from ....fem.forms import Form, known
from ....fem.operators import BlockMatrix, BlockRow, Curvature, Operator
from ....fem.points import pointwise
from ....fem.quantities import Integral, Load, Values
from ....jit import maths
from ....jit.trace import Pack
from ....linalg.vectors import Packs
from ..jets import components, grouped, jet, tested
from ..region import weighted_mass
from .auxiliary import Home
from .formulas import Potential
from .term import Frame, Iterate, TermInStep, TermOutcome

# Of the range of F″: what a matrix that follows F″ typically adds to a front's stiffness.
_FRONT_SHARE = 0.025


def _mixed(weights: Any, values: Any) -> Pack:
    return reduce(add, (weight * value for weight, value in zip(weights, values, strict=True)))


def _slopes(
    u: tuple,
    K: tuple[tuple, ...],
    stars: tuple | None,
    A: tuple,
    formulas: Bundle,
    places: tuple,
    B: Pack,
    dt: Pack,
) -> tuple[list, list, list]:
    """H, V and T of each stage. H has a group of components for each field."""
    widths = [len(components(own)) for own in u]
    start, *slopes = ([part for own in fields for part in components(own)] for fields in (u, *K))
    H = []
    V = []
    T = []
    for i, (row, place) in enumerate(zip(A, places, strict=True)):
        values = (first + _mixed(row, own) for first, *own in zip(start, *slopes, strict=True))
        star = stars[i] if stars else map(jet, grouped(values, widths))
        W, W_t, *gradient = formulas.evaluate(maths, *star, *place)
        inverse = 1 / maths.sqrt(W + B)
        factors = [slope * inverse for slope in gradient]
        H.append(grouped(factors, widths))
        T.append(0.5 * dt * W_t * inverse if "t" in formulas.names else 0.0)
        V.append(0.5 * _mixed(factors, slopes[i]) + T[i])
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
    return tuple(
        tested([h * factor for h in parts]) for own, factor in zip(H, beta_U, strict=True) for parts in own
    )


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
    """The array as the nested tuples of floats that a kernel takes."""
    return tuple(map(_numbers, array)) if array.ndim > 1 else tuple(array.tolist())


class QuadratisedInStep(TermInStep):
    """The step starts from R = Uⁿ − √B."""

    def __init__(self, potential: Potential, home: Home, frame: Frame, R: Any) -> None:
        self._potential = potential
        self._quadrature = potential.quadrature
        self._home = home
        self._frame = frame
        self._u = potential.jets(frame.u)
        self._R = R
        self._A = _numbers(frame.tableau.A)
        self._places = tuple(potential.region.place(potential.slopes, moment) for moment in frame.moments)

    def _stages(self, at: Iterate) -> tuple:
        """The arguments of `_slopes`."""
        potential = self._potential
        stars = None if at.stars is None else tuple(map(potential.jets, at.stars))
        K = tuple(map(potential.jets, at.K))
        return self._u, K, stars, self._A, potential.slopes, self._places, potential.B, self._frame.dt

    def _projected_increments(self, stages: tuple) -> tuple[np.ndarray, ...] | None:
        if not self._home.projects_increments:
            return None
        return tuple(map(self._home.projected, _increment_loads(self._quadrature, stages)))

    def forces(self, at: Iterate) -> list[list[Form]]:
        potential = self._potential
        stages = self._stages(at)
        V = self._projected_increments(stages)
        loads = iter(_forces(self._quadrature, stages, V, self._A, self._R, potential.root_B, potential.beta))
        return [[known(next(loads)) for _ in self._frame.u] for _ in self._A]

    def outcome(self, at: Iterate) -> TermOutcome:
        potential = self._potential
        tableau = self._frame.tableau
        reach = self._frame.reach
        stages = self._stages(at)
        V = self._projected_increments(stages)
        numbers = tuple(map(_numbers, (tableau.A, tableau.b, tableau.m)))
        R, squares, work = _outcome(self._quadrature, stages, V, numbers, self._R, potential.root_B, reach)
        if V is not None:
            R = kept = self._R + reach * tableau.b @ np.array(V)
        else:
            kept = self._home.kept(R, guess=self._R) if np.isfinite(squares) else R
        return TermOutcome(potential.beta * squares, potential.beta * work, kept, R)

    def _weighted(self, operator: Operator) -> Curvature:
        return Curvature(varying=operator) if self._potential.wall is None else Curvature(on_walls=operator)

    def curvatures(self, stars: np.ndarray | None, limits: Sequence[float]) -> list[Curvature]:
        """With H frozen the derivative is βH²/2. Otherwise it is βF″, which must not be taken too low."""
        potential = self._potential
        moment = self._frame.moments[-1]
        if stars is not None:
            squares = (weighted_mass(self._quadrature, H, H) for H in potential.factors(stars[-1], moment))
            return [self._weighted(potential.beta / 2 * square) for square in squares]
        convex_parts = cache(lambda: potential.convex_parts(self._frame.u, moment))
        if potential.wall is not None:
            return list(map(self._weighted, convex_parts()))
        found = []
        ranges = np.clip(potential.curvatures(self._frame.u, moment), -1e300, 1e300).tolist()
        for f, ((least, greatest), kappa) in enumerate(
            zip(ranges, potential.stiffnesses(self._frame.u, moment), strict=True)
        ):
            shift = (max(least, 0) + 3 * max(greatest, 0)) / 4
            found.append(
                Curvature(kappa, shift, excess=shift)
                if shift <= limits[f]
                else Curvature(
                    diffusion=kappa,
                    varying=convex_parts()[f],
                    excess=_FRONT_SHARE * (greatest - least),
                    concavity=max(-least, 0),
                )
            )
        return found

    def linearise(
        self, at: Iterate, columns: list[list[int]], rows: list[list[BlockRow]], matrix: BlockMatrix
    ) -> None:
        """The derivative is exact if H is frozen. Otherwise it lacks the terms that are proportional to K."""
        potential = self._potential
        space = potential.region.space
        A = potential.beta * self._frame.tableau.A
        stages = range(len(A))
        fields = range(len(self._frame.u))
        stars = at.moved + self._frame.u if at.stars is None else at.stars
        H = [
            potential.factors(tuple(u), moment) for u, moment in zip(stars, self._frame.moments, strict=True)
        ]

        @cache
        def coupling(first: tuple[int, int], second: tuple[int, int]) -> Operator:
            """(HH′φ, ψ) for the H of two stages and fields."""
            if second < first:
                return coupling(second, first)
            return weighted_mass(self._quadrature, H[first[0]][first[1]], H[second[0]][second[1]])

        if self._home.projects_increments:
            V = [matrix.further(space.one) for _ in stages]
            for i, f in product(stages, fields):
                block = weighted_mass(self._quadrature, H[i][f], 1.0)
                for j in stages:
                    rows[i][f].add(V[j], A[i, j] * block)
                matrix.add(V[i], {columns[i][f]: -0.5 * block, V[i]: space.operator(shift=1 / len(fields))})
        else:
            for i, f, j, g in product(stages, fields, stages, fields):
                rows[i][f].add(columns[j][g], A[i, j] / 2 * coupling((i, f), (j, g)))
        for i in stages if at.stars is None else ():
            for (f, g), hessian in potential.hessian(tuple(stars[i]), self._frame.moments[i]).items():
                block = hessian + -0.5 * coupling((i, f), (i, g))  # H′U, if U is near sqrt(W + B)
                for j in stages:
                    rows[i][f].add(columns[j][g], A[i, j] * block)
        coupling.cache_clear()  # it refers to itself, so its matrices would outlive this call
