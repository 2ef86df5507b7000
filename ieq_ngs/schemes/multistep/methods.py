"""Where U lives: the paper's three methods. Each turns U = Ũ + ½Hδ into the force (HU, φ)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...case import Case
from ...fem.forms import known, mass
from ...fem.points import pointwise
from ...fem.quantities import Blend, Load, Product, Values, blend
from ...jit.trace import Pack
from ...linalg.projection import Projector
from ..model.discretisation import Discretisation
from .stage import Stage, Unknowns

_INCREMENT_ACCURACY = 1e-7  # relative, for the projected increment of U
_FULL_ACCURACY = 1e-13  # wherever a Krylov solve must see Π as a linear map


class Force(NamedTuple):
    """What a method makes of a stage's unknowns."""

    load: np.ndarray  # (HU, φ)
    residual: Unknowns  # of the method's own equation, if it has one
    next_R: Callable[[], np.ndarray]  # R at the next level. Call it only for the solution: it may be dear.


class Method(Protocol):
    """The part of a scheme that knows where U lives."""

    unknowns: tuple[str, ...] = ()  # those that it adds to the flow's

    def force(self, stage: Stage, x: Unknowns) -> Force:
        """(HU, φ) for these unknowns."""

    def unprojected(self, stage: Stage, delta: np.ndarray) -> Blend | None:
        """Uⁿ⁺¹ − √B before it is projected (Method 3 only)."""
        return None


@pointwise
def half_H_times(H: Pack, v: Pack) -> Load:
    """(½Hv, φ)"""
    return Load(0.5 * H * v)


@pointwise
def _method_1(delta: Pack, H: Pack, R: Pack, root_B: Pack) -> tuple[Load, Load]:
    return Load(H * (root_B + R)), Load(0.5 * H * delta)


@dataclass
class Method1(Method):
    """U is in V_h, and its increment V is a further unknown: (V, φ) = ½(Hδ, φ), which is (2.18c)."""

    discrete: Discretisation
    projector: Projector
    unknowns = ("V",)

    def force(self, stage: Stage, x: Unknowns) -> Force:
        """(HU, φ) with U = Ũ + V, and the residual of (2.18c)."""
        discrete = self.discrete
        V = x["V"]
        R = blend((stage.base.R, V), (1.0, 1.0))
        force, increment_load = _method_1(discrete.quadrature, x["delta"], stage.H, R, discrete.bulk.root_B)
        # The factor 2β makes the stage's matrix symmetric.
        residual = discrete.space.load(2 * discrete.bulk.beta * (mass(V) - known(increment_load)))

        def next_R() -> np.ndarray:
            increment = self.projector.solve(increment_load, _INCREMENT_ACCURACY, guess=V)
            return blend((stage.base.R, increment), (1.0, stage.reach))

        return Force(force, {"V": residual}, next_R)


@pointwise
def _force(H: Pack, R: Pack, root_B: Pack) -> Load:
    return Load(H * (root_B + R))


@dataclass
class Method1Reduced(Method):
    """Method 1 with V eliminated as in (2.22), at the price of applying G⁻¹ in every product."""

    discrete: Discretisation
    projector: Projector

    def force(self, stage: Stage, x: Unknowns) -> Force:
        """(HU, φ) with U = Ũ + Π(½Hδ)."""
        quadrature = self.discrete.quadrature
        V = self.projector.solve(half_H_times(quadrature, stage.H, x["delta"]), _FULL_ACCURACY)
        force = _force(quadrature, stage.H, blend((stage.base.R, V), (1.0, 1.0)), self.discrete.bulk.root_B)
        return Force(force, {}, lambda: blend((stage.base.R, V), (1.0, stage.reach)))


@pointwise
def _method_2(delta: Pack, H: Pack, R: Pack, root_B: Pack, reach: Pack) -> tuple[Load, Values]:
    increment = 0.5 * H * delta
    return Load(H * (root_B + R + increment)), Values(R + reach * increment)


@dataclass
class Method2(Method):
    """U is a set of values at the quadrature points, updated one by one as in (2.24)."""

    discrete: Discretisation

    def force(self, stage: Stage, x: Unknowns) -> Force:
        """(HU, φ) with U = Ũ + ½Hδ of (2.24)."""
        quadrature = self.discrete.quadrature
        root_B = self.discrete.bulk.root_B
        force, R = _method_2(quadrature, x["delta"], stage.H, stage.base.R, root_B, stage.reach)
        return Force(force, {}, lambda: R)


@pointwise
def _method_3(delta: Pack, H: Pack, R: Pack, root_B: Pack) -> tuple[Load, Load]:
    increment = 0.5 * H * delta
    return Load(H * (root_B + R + increment)), Load(increment)


@dataclass
class Method3(Method):
    """U is found at the quadrature points as in (2.30), and then projected into V_h as in (2.29c)."""

    discrete: Discretisation
    projector: Projector

    def force(self, stage: Stage, x: Unknowns) -> Force:
        """(HU, φ) with U = Ũ + ½Hδ of (2.30)."""
        quadrature = self.discrete.quadrature
        root_B = self.discrete.bulk.root_B
        force, increment_load = _method_3(quadrature, x["delta"], stage.H, stage.base.R, root_B)

        def next_R() -> np.ndarray:
            # Ũ is in V_h already, so only the small increment needs projecting.
            increment = self.projector.solve_next(increment_load, _INCREMENT_ACCURACY)
            return blend((stage.base.R, increment), (1.0, stage.reach))

        return Force(force, {}, next_R)

    def unprojected(self, stage: Stage, delta: np.ndarray) -> Blend:
        """Uⁿ⁺¹ − √B before it is projected."""
        return Blend((stage.base.R, Product(stage.H, delta)), (1.0, stage.reach / 2))


def method_of(case: Case, discrete: Discretisation, projector: Projector) -> Method:
    """The method that the keys `method` and `form` ask for."""
    if case.method == 1:
        return (Method1 if case.form == "augmented" else Method1Reduced)(discrete, projector)
    return Method2(discrete) if case.method == 2 else Method3(discrete, projector)
