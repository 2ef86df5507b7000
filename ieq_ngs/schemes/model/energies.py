"""The modified energy E(u, U) = Σ κ/2‖∇u‖² + Σ β∫(U² − B) of (2.11), for time levels and combinations."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...fem.points import pointwise
from ...fem.quantities import Integral, blend
from ...jit.trace import Pack
from ...linalg.vectors import dot, quadratic_form
from .discretisation import Discretisation
from .levels import Law, Level, Levels, Weights, blended_roots
from .region import load
from .terms import Term


@pointwise
def _square(R: Pack, root_B: Pack) -> Integral:
    return Integral(R * (R + 2 * root_B))


def _remembered(level: Level, key: Any, compute: Callable[[], Any]) -> Any:
    if key not in level.energies:
        level.energies[key] = compute()
    return level.energies[key]


class Energies:
    """`weights` combine the levels, newest first. What has been computed is kept with the newest level."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._matrices = discrete.matrices

    def gradient(self, u: np.ndarray) -> float:
        """Σ κ/2‖∇u‖²"""
        pairs = zip(self._discrete.fields, self._discrete.rows(u), strict=True)
        return sum(field.kappa / 2 * quadratic_form(self._matrices.D, row) for field, row in pairs)

    def _squares(self, terms: Sequence[Term], roots: Sequence[Any], of_difference: bool = False) -> float:
        """Σ β∫R(R + 2√B), which is Σ β∫(U² − B). In a difference √B has cancelled."""
        total = 0.0
        for term, R in zip(terms, roots, strict=True):
            root_B = 0.0 if of_difference else term.root_B
            if isinstance(R, np.ndarray) and R.ndim == 1:
                total += term.beta * (
                    quadratic_form(self._matrices.G, R) + 2 * root_B * self._matrices.integral(R)
                )
            else:
                total += term.beta * _square(term.quadrature, R, root_B)
        return total

    def stabilisation(self, levels: Levels, weights: Weights) -> float:
        """βS‖u‖² of the combination."""
        if not self._discrete.beta_S:
            return 0.0
        rows = self._discrete.rows(blend(tuple(z.u for z in levels), weights))
        return self._discrete.beta_S * sum(quadratic_form(self._matrices.G, row) for row in rows)

    def squared_norm(self, levels: Levels, weights: Weights) -> float:
        """Σ κ/2‖∇u‖² + Σ β‖U‖² of a difference."""
        squares = self._squares(self._discrete.terms, blended_roots(levels, weights), of_difference=True)
        return self.gradient(blend(tuple(z.u for z in levels), weights)) + squares

    def gradient_of(self, levels: Levels, weights: Weights) -> float:
        """Σ κ/2‖∇u‖² of the combination."""
        u = tuple(z.u for z in levels)
        return _remembered(levels[0], ("gradient", weights), lambda: self.gradient(blend(u, weights)))

    def modified(self, levels: Levels, weights: Weights = (1.0,)) -> float:
        """E(u, U) of a combination whose weights add up to one."""
        terms = self._discrete.terms
        squares = _remembered(
            levels[0], ("squares", weights), lambda: self._squares(terms, blended_roots(levels, weights))
        )
        return self.gradient_of(levels, weights) + squares

    def rounding(self, level: Level) -> float:
        """A bound on that of E(u, U). The terms of ‖∇u‖² are far larger than their sum."""
        discrete = self._discrete
        matrices = self._matrices
        pairs = zip(discrete.fields, discrete.rows(level.u), strict=True)
        terms = sum(field.kappa * dot(row * matrices.stiffness_diagonal, row) for field, row in pairs)
        terms += discrete.model.energy_density * matrices.volume
        return 1e-14 * (abs(self.modified((level,))) + self.gradient_of((level,), (1.0,))) + 1e-16 * terms

    def projected(self, levels: Levels, weights: Weights = (1.0,)) -> float:
        """E(u, ΠU) of such a combination. The walls' variables stay as they are."""
        if np.ndim(levels[0].R) == 1:
            return self.modified(levels, weights)
        bulk, *walls = self._discrete.terms
        loads, projections = zip(*map(self._projection, levels[: len(weights)]), strict=True)
        b = blend(loads, weights)
        x = blend(projections, weights)
        # In this form the error of ‖ΠR‖² is the square of the projection's.
        square = (
            2 * dot(b, x) - quadratic_form(self._matrices.G, x) + 2 * bulk.root_B * dot(b, self._matrices.one)
        )
        on_walls = self._squares(walls, blended_roots(levels, weights)[1:]) if walls else 0.0
        return self.gradient_of(levels, weights) + bulk.beta * square + on_walls

    def _projection(self, level: Level) -> tuple[np.ndarray, np.ndarray]:
        def compute() -> tuple[np.ndarray, np.ndarray]:
            b = load(self._discrete.quadrature, level.R)
            return b, self._discrete.projector.solve(b, 1e-7)

        return _remembered(level, "projection", compute)

    def stable(self, law: Law, levels: Levels, projected: bool = False) -> float:
        """The energy that `law` says never rises."""
        energy = self.projected if projected else self.modified
        mean = sum(energy(levels, weights) for weights in law.energies) / len(law.energies)
        return mean + law.memory * self.stabilisation(levels, (1.0, -1.0)) if law.memory else mean
