"""The equations that a case states: its fields with their flows, and the terms of their energy."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from .formulas.formula import Formula
from .formulas.switches import Switches
from .keys.equations import EQUATIONS
from .keys.initial_file import InitialFile

OnBoundaries = tuple[tuple[str, Formula], ...]  # each with its boundary's name
Interval = tuple[float, float]


class Plane(NamedTuple):
    """constant + Σ slope·u"""

    constant: float
    slopes: tuple[float, ...]

    def integral(self, volume: float, masses: Sequence[float]) -> float:
        return self.constant * volume + sum(b * mass for b, mass in zip(self.slopes, masses, strict=True))


@dataclass(frozen=True, kw_only=True)
class FieldModel:
    """A field with its flow. It adds ∫ kappa/2 |∇u|² to the energy."""

    name: str
    equation: str
    kappa: float  # 0 if the case's is a formula, which is then a part of F
    has_gradient_energy: bool  # by that kappa, or in F
    mobility: Formula  # or the diffusivity; not clipped at 0
    capacity: Formula  # the factor of u_t
    conserve: bool  # whether a multiplier keeps the mass
    initial: Formula | InitialFile
    source: Formula | None
    current: tuple[Formula, ...]  # by axis, or empty
    exact: Formula | None
    dirichlet: OnBoundaries
    inflows: OnBoundaries
    reservoirs: OnBoundaries  # the values of w

    @property
    def conserved(self) -> bool:
        return EQUATIONS[self.equation].conserved

    @property
    def dissipative(self) -> bool:
        return EQUATIONS[self.equation].dissipative

    @property
    def static(self) -> bool:
        """Whether it has no rate of its own, and follows the other fields at once."""
        return self.equation == "equilibrium" or self.capacity.is_zero

    @property
    def driven(self) -> bool:
        """Whether anything but the energy's own slope moves it."""
        from_outside = self.source or self.current or self.inflows or self.reservoirs
        leaks = self.conserved and self.dirichlet and not self.has_gradient_energy
        return bool(from_outside or leaks) or self.equation == "diffusion"


@dataclass(frozen=True, kw_only=True)
class EnergyTerm:
    """The term ∫ beta F of the energy. Its auxiliary variable is U = sqrt(W + B)."""

    wall: str | None  # the boundary over which it is integrated, or None for the domain
    beta: float
    F: Formula
    tangent: Plane
    W: Formula  # F less that plane, with its switches in time decided
    gradient: tuple[Formula, ...]  # of W, by each field
    B: float


def _of(part: str, name: str) -> Any:
    return property(attrgetter(f"{part}.{name}"))


@dataclass(frozen=True, kw_only=True)
class Model:
    """`terms` begins with that of the potential. `kappa`, `mobility` and the like are the first field's."""

    fields: tuple[FieldModel, ...]
    terms: tuple[EnergyTerm, ...]
    dF: Formula  # by the first field
    stabilization: float
    barrier: float  # the height of F above `baseline` where the solution lives, which is F's own scale
    curvature: float  # the greatest second derivative of F there
    values: tuple[Interval, ...]  # of each field there
    mobilities: tuple[float, ...]  # the greatest of each field there, at t = 0
    least_mobilities: tuple[float, ...]  # the least, at any time
    capacities: tuple[float, ...]  # the greatest
    stiffnesses: tuple[float, ...]  # each field's typical kappa, with what F adds to it
    speeds: tuple[float, ...]  # the greatest at which each field's current carries it
    # For each field: the size of the numbers whose rounding errors can move it. Unless that is 0, they do so
    # even where the field itself is 0.
    rounding_scales: tuple[float, ...]
    tension: float | None  # of the flat interface of a lone field with a constant kappa
    interface_width: float | None  # from 5% to 95% of the way between two phases at rest
    phases: tuple[float, ...]  # the values of a single field that can coexist at rest
    domain: Interval  # the open interval of a single field in which F is defined
    baseline: Plane  # changes of the energy are compared with its height above that of this potential
    ranges: tuple[Interval, ...]  # of each field, if F falls without bound beyond them
    switches: Switches
    timed: bool  # whether t appears in the energy, a mobility or a boundary value
    needs_radau: bool  # whether it has anything that docs/coupled-models.md describes
    integrals: tuple[Formula, ...]  # the integrands of the case's `integrals`

    @property
    def field(self) -> FieldModel:
        return self.fields[0]

    @property
    def term(self) -> EnergyTerm:
        return self.terms[0]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)

    @property
    def energy_density(self) -> float:
        """The size of beta·F, against which rounding is judged. A large B adds no rounding to R = U − √B."""
        return self.term.beta * 4 * self.barrier

    @property
    def noisy(self) -> bool:
        return any("rand" in field.initial.names for field in self.fields)

    @property
    def driven(self) -> bool:
        """Whether anything but the energy's own slope moves the fields."""
        return self.timed or any(field.driven for field in self.fields)

    def damping(self, f: int, wave_number: float) -> float:
        """The rate at which a wave in that field dies away in a phase, or 0 if the field is static."""
        field = self.fields[f]
        square = wave_number**2
        if not field.dissipative:
            return 0.0 if field.static else self.mobilities[f] * square / (self.capacities[f] or 1.0)
        rate = self.mobilities[f] * (self.stiffnesses[f] * square + self.term.beta * self.curvature)
        return rate * square if field.conserved else rate

    kappa, mobility, initial, source, exact = (
        _of("field", name) for name in ("kappa", "mobility", "initial", "source", "exact")
    )
    beta, F, B = (_of("term", name) for name in ("beta", "F", "B"))
