"""Time integrators as data.

Each takes one backward Euler stage of length τ from (ũ, Ũ), with H frozen at u*. Tuples weigh the time
levels, newest first.
"""

from dataclasses import dataclass

Weights = tuple[float, ...]


@dataclass(frozen=True)
class Law:
    """The energy identity of equal steps. With z = (u, U), d = `difference` and ‖z‖² = E(z) + βB|Ω|,

    the stable energy is   mean of E over `energies` + memory·βS‖uⁿ − uⁿ⁻¹‖²,
    and beyond the flow's own dissipation it loses   damping·‖d z‖² + stabilised_damping·βS‖d u‖².
    """

    energies: tuple[Weights, ...]
    memory: float
    difference: Weights
    damping: float
    stabilised_damping: float


@dataclass(frozen=True)
class Integrator:
    tau: float  # τ/dt
    base: Weights  # ũ and Ũ
    star: Weights  # u*
    reach: float  # uⁿ⁺¹ = ũ + reach·(u − ũ), and the stage is at tⁿ + dt/reach
    law: Law


def beyond(distance: float) -> Weights:
    """uⁿ + distance·(uⁿ − uⁿ⁻¹). The weights add up to one exactly, or the mass would drift."""
    return 1 + distance, 1 - (1 + distance)


def bdf1(ratio: float = 1.0) -> Integrator:
    return Integrator(1.0, (1.0,), (1.0,), 1.0, Law(((1.0,),), 0.0, (1.0, -1.0), 1.0, 1.0))


def bdf2(ratio: float = 1.0) -> Integrator:
    """`ratio` is this step's length over the last one's."""
    law = Law(((1.0,), (2.0, -1.0)), 1 / 2, (1.0, -2.0, 1.0), 1 / 2, 1.0)
    return Integrator(
        (1 + ratio) / (1 + 2 * ratio), beyond(ratio**2 / (1 + 2 * ratio)), beyond(ratio), 1.0, law
    )


def crank_nicolson(ratio: float = 1.0) -> Integrator:
    law = Law(((1.0,),), 1 / 4, (1.0, -2.0, 1.0), 0.0, 1 / 4)
    return Integrator(1 / 2, (1.0,), beyond(ratio / 2), 2.0, law)


INTEGRATORS = {"bdf1": bdf1, "bdf2": bdf2, "cn": crank_nicolson}
