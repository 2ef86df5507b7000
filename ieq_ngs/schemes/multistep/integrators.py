"""The multistep formulas as data.

Each takes one backward Euler stage of length τ from z̃ = (ũ, Ũ), with H frozen at u*. A tuple of weights
combines the time levels, newest first.
"""

from dataclasses import dataclass

from ..model.levels import ONE_STEP_LAW, Law, Weights


@dataclass(frozen=True, kw_only=True)
class Integrator:
    """One step of a formula."""

    tau: float  # τ/dt
    base: Weights  # z̃
    star: Weights  # u*
    reach: float  # zⁿ⁺¹ = z̃ + reach·(z − z̃), and the stage is at tⁿ + dt/reach
    law: Law


def extrapolation(distance: float) -> Weights:
    """uⁿ + distance·(uⁿ − uⁿ⁻¹). The weights add up to one exactly, or the mass would drift."""
    return 1 + distance, 1 - (1 + distance)


def bdf1(ratio: float = 1.0) -> Integrator:
    """(zⁿ⁺¹ − zⁿ)/dt with u* = uⁿ, as in (2.23). Its law (2.26) damps by ‖zⁿ⁺¹ − zⁿ‖²."""
    return Integrator(tau=1.0, base=(1.0,), star=(1.0,), reach=1.0, law=ONE_STEP_LAW)


def bdf2(ratio: float = 1.0) -> Integrator:
    """(3zⁿ⁺¹ − 4zⁿ + zⁿ⁻¹)/2dt with u* = 2uⁿ − uⁿ⁻¹, as in (A.4), if this step is `ratio` = 1 times the last.

    Its law (A.8) is for the mean of E(zⁿ) and E(2zⁿ − zⁿ⁻¹), and damps by ½‖zⁿ⁺¹ − 2zⁿ + zⁿ⁻¹‖².
    """
    law = Law(
        energies=((1.0,), (2.0, -1.0)),
        memory=1 / 2,
        difference=(1.0, -2.0, 1.0),
        damping=1 / 2,
        stabilised_damping=1.0,
    )
    return Integrator(
        tau=(1 + ratio) / (1 + 2 * ratio),
        base=extrapolation(ratio**2 / (1 + 2 * ratio)),
        star=extrapolation(ratio),
        reach=1.0,
        law=law,
    )


def crank_nicolson(ratio: float = 1.0) -> Integrator:
    """Half a step to zⁿ⁺½ with u* = (3uⁿ − uⁿ⁻¹)/2, as in (B.4). Its law (B.5) has no damping of its own."""
    law = Law(
        energies=((1.0,),), memory=1 / 4, difference=(1.0, -2.0, 1.0), damping=0.0, stabilised_damping=1 / 4
    )
    return Integrator(tau=1 / 2, base=(1.0,), star=extrapolation(ratio / 2), reach=2.0, law=law)


INTEGRATORS = {"bdf1": bdf1, "bdf2": bdf2, "cn": crank_nicolson}
