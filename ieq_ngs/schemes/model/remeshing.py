"""A change of mesh that keeps the masses and cannot raise the modified energy. See docs/adaptive-meshes.md.

With z = (u, U), and ‖z‖² = Σ κ/2‖∇u‖² + Σ β‖U‖², the new z′ is at right angles to z − z′. So

    E(z′) − E(z) + ‖z − z′‖² = 0
"""

import math
from typing import NamedTuple

import numpy as np

from ...fem.meshes.bisection import Bisected
from ...fem.overlay import Miss, Overlay
from ...linalg.sliced import Sliced
from ...linalg.vectors import dot, product, quadratic_form
from .discretisation import Discretisation
from .levels import Level
from .region import Moment

_ACCURACY = 1e-11  # of a projection, relative to what the new mesh lacks


class Moved(NamedTuple):
    level: Level
    removed: float  # ‖z − z′‖²
    work: float  # 2⟨z′ − z, z′⟩, of boundary values that left no way to make it vanish


def _distance(matrix: Sliced, miss: Miss, change: np.ndarray) -> float:
    """‖e − change‖²"""
    return miss.square - 2 * dot(miss.load, change) + quadratic_form(matrix, change)


class Remeshing:
    """From one discretisation to another."""

    def __init__(self, old: Discretisation, new: Discretisation, meshes: tuple[Bisected, Bisected]) -> None:
        self._old = old
        self._new = new
        self._meshes = meshes
        self._cells = Overlay(*meshes)
        self._spaces = (old.space, new.space)

    def carried(self, rows: np.ndarray) -> np.ndarray:
        """Functions in V_h that lie end to end, with no care for any law. That is enough for a prediction."""
        own = rows.reshape(-1, self._old.space.size)
        return np.array([self._cells.carried(u, *self._spaces) for u in own]).reshape(len(rows), -1)

    def _field(
        self, f: int, u: np.ndarray, moment: Moment, rounding: float
    ) -> tuple[np.ndarray, float, float]:
        """The L2 projection v, less the multiple s of −Δv for which (∇u − ∇u′, ∇u′) = 0. The mass stays."""
        new = self._new
        held = self._new.held[f]
        matrices = self._new.matrices
        carried = self._cells.carried(u, *self._spaces)
        in_l2, in_h1 = (self._cells.miss(u, carried, *self._spaces, stiffness=kind) for kind in (False, True))
        jump = (held.values(moment) - carried) * (1 - held.free) if held else None
        change = new.project(f, in_l2.load, jump, _ACCURACY)
        v = carried + change
        rest = in_h1.load - product(matrices.D, change)  # the load (∇u − ∇v, ∇φ)
        gap = dot(rest, matrices.with_integral(v, 0.0))
        kappa = new.fields[f].kappa
        if kappa * abs(gap) > rounding:
            load = new.stiffness_times(v)
            direction = new.project(f, load, accuracy=_ACCURACY)
            # Then (∇u − ∇u′, ∇u′) = gap + 2bs − as².
            a = quadratic_form(matrices.D, direction)
            b = (dot(load, direction) - dot(rest, direction)) / 2
            if a > 0 and b * b + a * gap > 0:
                s = -gap / (b + math.copysign(math.sqrt(b * b + a * gap), b))
                change = change - s * direction
                gap = 0.0
        return carried + change, kappa / 2 * _distance(matrices.D, in_h1, change), -kappa * gap

    def _root(self, number: int, R: np.ndarray) -> tuple[np.ndarray, float]:
        """Its projection in L2, which keeps ∫R and so is that of U too."""
        old = self._old.terms[number]
        new = self._new.terms[number]
        case = self._new.case
        if R.ndim > 1:
            overlay = Overlay(*self._meshes, old.model.wall) if number else self._cells
            order = (case.quadrature - self._new.space.mesh.axisymmetric) // 2
            R, removed = overlay.at_points(R, old.quadrature, new.quadrature, order)
            return R, new.beta * removed
        carried = self._cells.carried(R, *self._spaces)
        miss = self._cells.miss(R, carried, *self._spaces)
        change = self._new.projector.solve(miss.load, _ACCURACY)
        return carried + change, new.beta * _distance(self._new.matrices.G, miss, change)

    def moved(self, level: Level, moment: Moment, rounding: float) -> Moved:
        """A gain of energy below `rounding` is left as it is."""
        fields = (self._field(f, u, moment, rounding) for f, u in enumerate(self._old.rows(level.u)))
        u, of_fields, work = zip(*fields, strict=True)
        roots, of_roots = zip(*(self._root(*pair) for pair in enumerate(level.roots)), strict=True)
        return Moved(Level(self._new.joined(u), roots), sum(of_fields) + sum(of_roots), sum(work))
