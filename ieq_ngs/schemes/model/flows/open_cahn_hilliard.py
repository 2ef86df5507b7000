"""Cahn-Hilliard with walls that hold u or w, or whose inflow follows w. Here the mean of w matters too.

    (w, φ) = force                            except where u has a Dirichlet value and kappa > 0
    (K, φ) = −dt(M∇w, ∇φ) + dt(s, φ)          except where mass may cross

Mass crosses at a reservoir, and where u has a Dirichlet value and kappa = 0. What is left of either
equation on those walls is their reaction, which does work.
"""

import math
from collections.abc import Sequence

import numpy as np

from ....case.formulas.variables import chemical_potential
from ....fem.forms import Form, known, mass
from ....fem.operators import Inverse, StandIn
from ..dirichlet import DirichletValues
from ..region import Domain, Moment, Rows
from .cahn_hilliard import CahnHilliard
from .flow import FieldStage, Invert
from .mass import KeptMass
from .splitting import split_inverse

_DECAY_TIMES = 3  # of the mesh's shortest wave, within which u adjusts to its boundary values
_ROUGH = 1e-6  # the accuracy of a projection in the preconditioner


class OpenCahnHilliard(CahnHilliard):
    """The flow of such a field. `_free_u`, `_free_w`, `_sealed` and `_balanced` are vectors of 0 and 1."""

    def __init__(self, domain: Domain, f: int) -> None:
        super().__init__(domain, f)
        field = self.field
        space = self.space
        self._reservoirs = DirichletValues(space, field.reservoirs) if field.reservoirs else None
        if self.held or self._reservoirs:
            self.instant = _DECAY_TIMES / (self.model.damping(f, space.greatest_wave_number()) or math.inf)
        self._leaks = bool(self.held) and not field.has_gradient_energy
        self._fed_sides = self._reservoirs.sides if self._reservoirs else ()
        self._open_sides = (*self._fed_sides, *(self.sides if self._leaks else ()))
        self._free_u = space.free(self.sides)
        self._free_w = space.free(self._fed_sides)
        self._sealed = space.free(self._open_sides)  # where the equation for K holds
        self._unbalanced = space.one - self._free_u
        if not field.has_gradient_energy:
            self._unbalanced *= 1 - self._free_w
        self._balanced = space.one - self._unbalanced  # where the equation for w holds
        follows_w = any(chemical_potential(field.name) in flux.names for _, flux in field.inflows)
        self.kept = None if self._open_sides or follows_w else KeptMass(space, self.held)

    def _equations(self, stage: FieldStage) -> tuple[np.ndarray, ...]:
        """The two residuals at all unknowns."""
        assert stage.w is not None
        outflow = self._outflow(stage.w, stage.mobility) - known(stage.source)
        return self.space.loads(mass(stage.w) - stage.force, mass(stage.K) + stage.dt * outflow)

    def residual(self, stage: FieldStage) -> tuple[np.ndarray, ...]:
        of_w, of_K = self._equations(stage)
        return of_w * self._balanced, of_K * self._sealed

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        assert stage.w is not None
        space = self.space
        of_w, of_K = self._equations(stage)
        work = space.dot(of_K * (1 - self._sealed), stage.w) - space.dot(of_w * self._unbalanced, stage.K)
        if stage.source is not None:
            work += stage.dt * space.dot(stage.source, stage.w)
        return self._loss(stage), work

    def _held_w(self, w: np.ndarray, moment: Moment) -> np.ndarray:
        if not self._reservoirs:
            return w
        return np.where(self._free_w, w, self._reservoirs.values(moment) - self.tilt * self.space.one)

    def admit(self, w: np.ndarray, moments: Sequence[Moment]) -> None:
        if self._reservoirs:
            for row, moment in zip(w, moments, strict=True):
                row[:] = self._held_w(row, moment)

    def potential(self, force: Form, moment: Moment, near: np.ndarray | None = None) -> np.ndarray:
        """With kappa > 0, w on a Dirichlet wall is known only after a step. Before that, it gets the mean."""
        space = self.space
        load = space.load(force)
        if not (self.held and self.field.has_gradient_energy):
            return space.project(load, 1e-14)
        if near is None:
            near = space.dot(load, self._free_u) / space.integral(self._free_u) * space.one
        return self.project(load, self._held_w(near, moment) * (1 - self._free_u))

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        mobility = self.mobility(u, moment) if self.mobility_varies else None
        load = self.space.load(-self._outflow(self.potential(force, moment), mobility))
        if not self._reservoirs:
            return load
        return self.space.load(mass(self.space.project(load, 1e-14, None, self._open_sides)))

    def inverse(self, stand_in: StandIn, invert: Invert) -> Inverse:
        if not (self.held or self._reservoirs):
            return invert(stand_in, 0)
        sides = self._open_sides, self.sides if self.field.has_gradient_energy else ()
        inner = split_inverse(self.space, stand_in, invert, self.model.mobilities[self.number] or 1.0, sides)
        mobility = None if isinstance(stand_in.mobility, float) else stand_in.mobility

        def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
            r, s = residuals
            K, w = solution
            if self._leaks:  # the splitting holds w where u is, so w's values there are found first
                wall_w = [
                    self.space.project(-own, _ROUGH, None, self._fed_sides) * (1 - self._free_u) for own in r
                ]
                r = r + self.space.loads(*map(mass, wall_w))
                s = s + self.space.loads(*(stand_in.dt * self._outflow(own, mobility) for own in wall_w))
            inner.apply((r, s), solution)
            if self._leaks:
                w += wall_w
            w *= self._free_w
            K *= self._free_u

        return inner._replace(apply=apply)

    def magnification(
        self, stand_in: StandIn, inverse: Inverse, K: np.ndarray, w: np.ndarray | None
    ) -> float:
        assert w is not None
        return super().magnification(stand_in, inverse, K, self.space.with_integral(w, 0.0))

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """The walls' work cannot be told from the energy that is released, so no lag is measured."""
        return 0.0


def cahn_hilliard(domain: Domain, f: int) -> CahnHilliard:
    """The flow that suits the field's walls."""
    fields = domain.case.model.fields
    field = fields[f]
    w_is_used = any(chemical_potential(field.name) in flux.names for own in fields for _, flux in own.inflows)
    return (OpenCahnHilliard if field.dirichlet or field.reservoirs or w_is_used else CahnHilliard)(domain, f)
