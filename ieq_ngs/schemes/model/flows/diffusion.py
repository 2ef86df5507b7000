"""Diffusion in a stage: (CK, φ) = −dt(D∇u, ∇φ) + dt(s, φ). With the capacity C = 0 it is Poisson's equation.

The field does not follow the energy, so it dissipates nothing, and (δE/δu, K) counts as work.
"""

import math

import numpy as np

from ....case.formulas.formula import Bundle, positive_part
from ....case.formulas.switches import decided
from ....errors import BreakdownError
from ....fem.forms import Form, known, mass, stiffness
from ....fem.operators import Curvature, StandIn
from ....fem.points import pointwise
from ....fem.quantities import Greatest, Load, Mass, Stiffness, WithGradient
from ....jit import maths
from ....jit.trace import Pack
from ..region import Domain, Moment, Rows, bundle
from .equilibrium import without_inertia
from .flow import FieldStage, Flow, FlowWithoutFronts
from .mass import KeptMass


@pointwise
def _storage_and_outflow(coefficients: Bundle, arguments: tuple, u: tuple, K: Pack, per_time: Pack) -> Load:
    C, D = coefficients.evaluate(maths, *arguments)
    return Load(C * K * per_time, tuple(D * slope for slope in u[1]))


class Diffusion(FlowWithoutFronts):
    """The capacity and the diffusivity are taken at the iterate itself."""

    uses_values = True

    def __init__(self, domain: Domain, f: int) -> None:
        super().__init__(domain, f)
        field = self.field
        capacity, diffusivity = (
            decided(own, differentiated=False) for own in (field.capacity, field.mobility)
        )
        self._capacity_formula = bundle([capacity], self.model.names)
        self._coefficients = bundle([capacity, positive_part(diffusivity)], self.model.names)
        self._D = self.M  # the model keeps the diffusivity in the place of a mobility
        self.M = 1.0
        self.kept = None if self.held else self._kept_mass()

    def _kept_mass(self) -> KeptMass | None:
        """∫Cu is linear in u unless the capacity depends on the fields or on the time."""
        if not self.field.capacity.names <= set("xyz"):
            return None
        (weights,) = self._region.each(
            self._capacity_formula, [None] * len(self.model.fields), Moment(0, 0), Load
        )
        return KeptMass(self.space, weights=weights)

    def _consumption(self, u: Rows, K: np.ndarray, dt: float, moment: Moment) -> Form:
        """(CK/dt, φ) + (D∇u, ∇φ)"""
        own = u[self.number]
        if not self._coefficients.names:
            return self.model.capacities[self.number] / dt * mass(K) + self._D * stiffness(own)
        region = self._region
        arguments = region.arguments(self._coefficients, u, moment)
        return known(
            _storage_and_outflow(
                region.quadrature, self._coefficients, arguments, WithGradient(own), K, 1 / dt
            )
        )

    def residual(self, stage: FieldStage) -> tuple[np.ndarray]:
        load = self.space.load(
            known(stage.source) - self._consumption(stage.u, stage.K, stage.dt, stage.moment)
        )
        return (load * self.held.free if self.held else load,)

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        return 0.0, self.space.dot(self.space.load(stage.force), stage.K)

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        """An infinite step leaves the conduction alone, whatever K is."""
        return self.space.load(-self._consumption(u, u[self.number], math.inf, moment))

    def slope(self, load: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        """The load is that of Cu_t."""
        if not self._capacity_formula.names:
            return super().slope(load / self.capacity, u, moment)
        (storage,) = self._region.each(self._capacity_formula, u, moment, Mass)
        return self.weighted_slope(lambda K: storage @ K / self.capacity, load / self.capacity, moment)

    def greatest_shift(self, tau: float) -> float:
        return math.inf

    def _conduction(self, u: Rows, moment: Moment) -> Curvature:
        if not self.field.mobility.names:
            return Curvature(diffusion=self._D)
        (operator,) = self._region.each(self._mobility, u, moment, Stiffness)
        if not operator.finite():
            raise BreakdownError("the diffusivity is not finite at some value that the fields take")
        return Curvature(conduction=operator)

    def stand_in(self, usual: StandIn, u: Rows, moment: Moment) -> StandIn:
        """Dividing the equation by the greatest capacity C gives a capacity of 1, and the step dt/C."""
        C = (
            self._region.each(self._capacity_formula, u, moment, Greatest)[0]
            if self._capacity_formula.names
            else self.capacity
        )
        if not 0 < C < math.inf:
            raise BreakdownError(f"the capacity of {self.field.name} is nowhere positive, or is not finite")
        return usual._replace(dt=usual.dt / C, curvature=self._conduction(u, moment))


class Poisson(Diffusion):
    """−∇·(D∇u) = s. If no wall or reaction fixes the level of u, the means of u and of s are taken off."""

    def _kept_mass(self) -> KeptMass | None:
        field = self.field
        drives = field.source, *(flux for _, flux in field.inflows)
        screened = any(field.name in own.names for own in drives if own)
        return None if screened else KeptMass(self.space, fed=False)

    def residual(self, stage: FieldStage) -> tuple[np.ndarray]:
        (load,) = super().residual(stage)
        return (self.space.without_total(load) if self.kept else load,)

    def nearest(
        self, load: np.ndarray, values: np.ndarray | None = None, accuracy: float = 1e-14
    ) -> np.ndarray:
        return self.project(self.space.without_total(load) if self.kept else load, values, accuracy)

    def stand_in(self, usual: StandIn, u: Rows, moment: Moment) -> StandIn:
        stand_in = usual._replace(curvature=self._conduction(u, moment))
        return without_inertia(stand_in, self.model.mobilities[self.number], 0.0, self.space)


def diffusion(domain: Domain, f: int) -> Flow:
    """The flow that suits the field's capacity."""
    return (Poisson if domain.case.model.fields[f].static else Diffusion)(domain, f)
