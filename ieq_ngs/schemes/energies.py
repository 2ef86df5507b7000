"""The modified energy E(u, U) = κ/2‖∇u‖² + β∫(U² − B) of (2.11), for time levels and their combinations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..fem.points import pointwise
from ..fem.quantities import Integral, blend
from ..jit.trace import Pack
from ..linalg.projection import Projector
from ..linalg.vectors import dot, quadratic_form
from .discretisation import Discretisation, load
from .integrators import Law, Weights
from .stage import Level, Levels


@pointwise
def _bulk(R: Pack, root_B: Pack) -> Integral:
    return Integral(R * (R + 2 * root_B))


def _remembered(level: Level, key: Any, compute: Callable[[], Any]) -> Any:
    if key not in level.energies:
        level.energies[key] = compute()
    return level.energies[key]


class Energies:
    """`weights` combine the levels, newest first. What has been computed is kept with the newest level."""

    def __init__(self, discrete: Discretisation, projector: Projector) -> None:
        self._discrete, self._matrices, self._projector = discrete, discrete.matrices, projector

    def gradient(self, u: np.ndarray) -> float:
        """κ/2‖∇u‖²"""
        return self._discrete.field.kappa / 2 * quadratic_form(self._matrices.D, u)

    def bulk(self, R: Any, root_B: float) -> float:
        """β∫R(R + 2√B), which is β∫(U² − B)."""
        if isinstance(R, np.ndarray) and R.ndim == 1:
            integral = quadratic_form(self._matrices.G, R) + 2 * root_B * self._matrices.integral(R)
        else:
            integral = _bulk(self._discrete.quadrature, R, root_B)
        return self._discrete.term.beta * integral

    def stabilisation(self, levels: Levels, weights: Weights) -> float:
        """βS‖u‖² of the combination."""
        if not self._discrete.beta_S:
            return 0.0
        u = blend(tuple(z.u for z in levels), weights)
        return self._discrete.beta_S * quadratic_form(self._matrices.G, u)

    def squared_norm(self, levels: Levels, weights: Weights) -> float:
        """κ/2‖∇u‖² + β‖U‖² of a difference."""
        u, R = zip(*((z.u, z.R) for z in levels), strict=True)
        return self.gradient(blend(u, weights)) + self.bulk(blend(R, weights), 0.0)

    def gradient_of(self, levels: Levels, weights: Weights) -> float:
        """κ/2‖∇u‖² of the combination."""
        u = tuple(z.u for z in levels)
        return _remembered(levels[0], ("gradient", weights), lambda: self.gradient(blend(u, weights)))

    def modified(self, levels: Levels, weights: Weights = (1.0,)) -> float:
        """E(u, U) of a combination whose weights add up to one."""
        R, root_B = tuple(z.R for z in levels), self._discrete.root_B
        bulk = _remembered(levels[0], ("bulk", weights), lambda: self.bulk(blend(R, weights), root_B))
        return self.gradient_of(levels, weights) + bulk

    def rounding(self, level: Level) -> float:
        """A bound on that of E(u, U). The terms of ‖∇u‖² are far larger than their sum."""
        discrete, matrices = self._discrete, self._matrices
        terms = discrete.field.kappa * dot(level.u * matrices.stiffness_diagonal, level.u)
        terms += discrete.term.beta * discrete.term.B * matrices.volume
        return 1e-14 * (abs(self.modified((level,))) + self.gradient_of((level,), (1.0,))) + 1e-16 * terms

    def projected(self, levels: Levels, weights: Weights = (1.0,)) -> float:
        """E(u, ΠU) of such a combination."""
        if np.ndim(levels[0].R) == 1:
            return self.modified(levels, weights)
        loads, projections = zip(*map(self._projection, levels[: len(weights)]), strict=True)
        b, x = blend(loads, weights), blend(projections, weights)
        # In this form the error of ‖ΠR‖² is the square of the projection's.
        square = 2 * dot(b, x) - quadratic_form(self._matrices.G, x)
        bulk = square + 2 * self._discrete.root_B * dot(b, self._matrices.one)
        return self.gradient_of(levels, weights) + self._discrete.term.beta * bulk

    def _projection(self, level: Level) -> tuple[np.ndarray, np.ndarray]:
        def compute() -> tuple[np.ndarray, np.ndarray]:
            b = load(self._discrete.quadrature, level.R)
            return b, self._projector.solve(b, 1e-7)

        return _remembered(level, "projection", compute)

    def stable(self, law: Law, levels: Levels, projected: bool = False) -> float:
        """The energy that `law` says never rises."""
        energy = self.projected if projected else self.modified
        mean = sum(energy(levels, weights) for weights in law.energies) / len(law.energies)
        return mean + law.memory * self.stabilisation(levels, (1.0, -1.0)) if law.memory else mean
