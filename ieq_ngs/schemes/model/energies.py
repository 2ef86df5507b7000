"""The modified energy E(u, U) of (2.11), for time levels and their combinations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...fem.quantities import blend
from .discretisation import Discretisation
from .levels import Law, Level, Levels, Weights, blended_roots
from .region import load

_SHOWN_ACCURACY = 1e-7  # of ΠU in `projected`, whose error is the square of that


def _remembered(level: Level, key: Any, compute: Callable[[], Any]) -> Any:
    if key not in level.energies:
        level.energies[key] = compute()
    return level.energies[key]


class Energies:
    """`weights` combine the levels, newest first. What has been computed is kept with the newest level."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._space = discrete.space

    def _rows(self, levels: Levels, weights: Weights) -> tuple[np.ndarray, ...]:
        return self._discrete.rows(blend(tuple(z.u for z in levels), weights))

    def _parts(self, levels: Levels, weights: Weights, of_difference: bool) -> list[float]:
        u = self._rows(levels, weights)
        terms = self._discrete.with_roots(blended_roots(levels, weights))
        return [term.modified(u, R, of_difference) for term, R in terms]

    def parts(self, levels: Levels, weights: Weights = (1.0,)) -> list[float]:
        """Each term's part of E(u, U), for a combination whose weights add up to one."""
        return _remembered(levels[0], weights, lambda: self._parts(levels, weights, False))

    def modified(self, levels: Levels, weights: Weights = (1.0,)) -> float:
        """E(u, U) of such a combination."""
        return sum(self.parts(levels, weights))

    def squared_norm(self, levels: Levels, weights: Weights) -> float:
        """‖z‖² = Σ κ/2‖∇u‖² + Σ β‖U‖² of a difference of levels."""
        return sum(self._parts(levels, weights, True))

    def stabilisation(self, levels: Levels, weights: Weights) -> float:
        """βS‖u‖² of the combination."""
        beta_S = self._discrete.beta_S
        return beta_S and beta_S * sum(map(self._space.square, self._rows(levels, weights)))

    def rounding(self, level: Level) -> float:
        """A bound on the rounding error of E(u, U)."""
        discrete = self._discrete
        summands = sum(term.rounding(discrete.rows(level.u)) for term in discrete.terms)
        summands += discrete.model.energy_density * self._space.volume
        return 1e-14 * sum(map(abs, self.parts((level,)))) + 1e-16 * summands

    def projected(self, levels: Levels, weights: Weights = (1.0,)) -> float:
        """E(u, ΠU) of a combination whose weights add up to one. The walls' variables stay as they are."""
        discrete = self._discrete
        space = self._space
        bulk = discrete.quadratised[0]
        if bulk.home.in_space:
            return self.modified(levels, weights)
        loads, projections = zip(*map(self._projection, levels[: len(weights)]), strict=True)
        b = blend(loads, weights)
        x = blend(projections, weights)
        # In this form the error of ‖ΠR‖² is the square of the projection's.
        square = 2 * space.dot(b, x) - space.square(x) + 2 * bulk.potential.root_B * space.total(b)
        parts = zip(discrete.terms, self.parts(levels, weights), strict=True)
        return sum(bulk.potential.beta * square if term is bulk else part for term, part in parts)

    def _projection(self, level: Level) -> tuple[np.ndarray, np.ndarray]:
        def compute() -> tuple[np.ndarray, np.ndarray]:
            b = load(self._discrete.quadrature, level.R)
            return b, self._space.project(b, _SHOWN_ACCURACY)

        return _remembered(level, "projection", compute)

    def stable(self, law: Law, levels: Levels, projected: bool = False) -> float:
        """The energy that `law` says never rises."""
        energy = self.projected if projected else self.modified
        mean = sum(energy(levels, weights) for weights in law.energies) / len(law.energies)
        return mean + law.memory * self.stabilisation(levels, (1.0, -1.0)) if law.memory else mean
