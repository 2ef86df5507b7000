"""A change of mesh that keeps the masses and cannot raise the modified energy. See docs/energy-laws.md.

With z = (u, U), and ‖z‖² = Σ κ/2‖∇u‖² + Σ β‖U‖², the new z′ is at right angles to z − z′. So

    E(z′) − E(z) + ‖z − z′‖² = 0
"""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from ...fem.forms import stiffness
from ...fem.meshes.bisection import Bisected
from ...fem.simplex.overlay import Miss, Overlay
from ...fem.simplex.quadrature import SimplexQuadrature
from ...fem.simplex.space import SimplexSpace
from .discretisation import Discretisation
from .levels import Level
from .region import Moment

_ACCURACY = 1e-11  # of a projection, relative to what the new mesh lacks


class Moved(NamedTuple):
    """A level on the new mesh, with the terms of the change's energy identity."""

    level: Level
    removed: float  # ‖z − z′‖²
    work: float  # 2⟨z′ − z, z′⟩, of boundary values that left no way to make it vanish


class Remeshing:
    """Moves levels from one discretisation to another."""

    def __init__(self, old: Discretisation, new: Discretisation, meshes: tuple[Bisected, Bisected]) -> None:
        self._old = old
        self._new = new
        self._meshes = meshes
        self._cells = Overlay(*meshes)
        self._spaces = cast(tuple[SimplexSpace, SimplexSpace], (old.space, new.space))

    def _distance(self, square: Callable[[np.ndarray], float], miss: Miss, change: np.ndarray) -> float:
        """‖e − change‖², in the norm of which `square` gives the square."""
        return miss.square - 2 * self._new.space.dot(miss.load, change) + square(change)

    def carried(self, rows: np.ndarray) -> np.ndarray:
        """Interpolates functions that lie end to end. That keeps no law, but is enough for a prediction."""
        own = rows.reshape(-1, self._old.space.size)
        return np.array([self._cells.carried(u, *self._spaces) for u in own]).reshape(len(rows), -1)

    def _field(
        self, f: int, u: np.ndarray, moment: Moment, rounding: float
    ) -> tuple[np.ndarray, float, float]:
        """The L2 projection v, less the multiple s of −Δv for which (∇u − ∇u′, ∇u′) = 0. The mass stays."""
        flow = self._new.flows[f]
        space = self._new.space
        carried = self._cells.carried(u, *self._spaces)
        in_l2, in_h1 = (self._cells.miss(u, carried, *self._spaces, stiffness=kind) for kind in (False, True))
        jump = (flow.held.values(moment) - carried) * (1 - flow.held.free) if flow.held else None
        change = flow.nearest(in_l2.load, jump, _ACCURACY)
        v = space.with_integral(carried + change, 0.0)
        rest = in_h1.load - space.load(stiffness(change))  # the load (∇u − ∇v, ∇φ)
        gap = space.dot(rest, v)
        kappa = flow.field.kappa
        if kappa * abs(gap) > rounding:
            load = space.load(stiffness(v))
            direction = flow.nearest(load, accuracy=_ACCURACY)
            # Then (∇u − ∇u′, ∇u′) = gap + 2bs − as².
            a = space.gradient_square(direction)
            b = space.dot(load - rest, direction) / 2
            if a > 0 and b * b + a * gap > 0:
                s = -gap / (b + math.copysign(math.sqrt(b * b + a * gap), b))
                change = change - s * direction
                gap = 0.0
        return (
            carried + change,
            kappa / 2 * self._distance(space.gradient_square, in_h1, change),
            -kappa * gap,
        )

    def _root(self, number: int, R: np.ndarray) -> tuple[np.ndarray, float]:
        """The projection of R in L2, and the energy that this removes. It keeps ∫R, so it projects U too."""
        term = self._new.quadratised[number]
        potential = term.potential
        space = self._new.space
        if term.home.in_space:
            carried = self._cells.carried(R, *self._spaces)
            miss = self._cells.miss(R, carried, *self._spaces)
            change = space.project(miss.load, _ACCURACY)
            return carried + change, potential.beta * self._distance(space.square, miss, change)
        overlay = Overlay(*self._meshes, potential.wall) if potential.wall else self._cells
        order = (self._new.case.quadrature - space.nodes.mesh.axisymmetric) // 2
        old, new = (
            cast(SimplexQuadrature, own.quadratised[number].potential.quadrature)
            for own in (self._old, self._new)
        )
        R, removed = overlay.at_points(R, old, new, order)
        return R, potential.beta * removed

    def moved(self, level: Level, moment: Moment, rounding: float) -> Moved:
        """The level on the new mesh. A gain of energy below `rounding` is left as it is."""
        fields = (self._field(f, u, moment, rounding) for f, u in enumerate(self._old.rows(level.u)))
        u, of_fields, work = zip(*fields, strict=True)
        roots, of_roots = zip(*(self._root(*pair) for pair in enumerate(level.roots)), strict=True)
        return Moved(Level(self._new.joined(u), roots), sum(of_fields) + sum(of_roots), sum(work))
