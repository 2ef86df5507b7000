"""The two gradient flows, for one stage. With the force (HU, φ) of the method in use, both have

    (w, φ) = κ(∇u, ∇φ) + β(HU, φ) + βS(u − u*, φ)

which is (2.18b) with stabilisation. Residuals are signed so that their matrix is a symmetric `System`.
"""

from typing import Protocol

import numpy as np

from ...jit.trace import Pack
from ...linalg.rows import Matrix, Vector, rowwise
from ...linalg.systems import System, balance
from ...linalg.vectors import dot, quadratic_form
from ..model.discretisation import Discretisation
from .stage import Stage, Task, Unknowns


class SymmetricFlow(Protocol):
    """Knows the equation. It is quicker than a `Flow`, but has only the paper's model."""

    unknowns: tuple[str, ...]
    discrete: Discretisation

    def __init__(self, discrete: Discretisation) -> None:
        self.discrete = discrete

    def system(self, task: Task) -> System:
        """The stage's matrix, without the term in H."""

    def scales(self, stage: Stage) -> dict[str, float]:
        """The factor that turns each block of the residual into a bound on the error in δ."""

    def admissible(self, stage: Stage, x: Unknowns) -> Unknowns:
        """An iterate, moved to meet whatever must hold however loosely the system is solved."""

    def residual(self, stage: Stage, x: Unknowns, force: np.ndarray) -> Unknowns:
        """Of the flow's equations, where `force` is (HU, φ)."""

    def dissipation(self, stage: Stage, x: Unknowns) -> float:
        """The energy that the flow loses in the stage."""

    def work(self, stage: Stage, x: Unknowns) -> float:
        """The energy that the source adds in the stage."""


@rowwise
def _allen_cahn(
    delta: Vector, G: Matrix, D: Matrix, loads: tuple, free: Pack | None, numbers: tuple[Pack, ...]
) -> Pack:
    explicit, force, source = loads
    kappa, beta, shift, M = numbers
    residual = -(explicit + beta * force + kappa * (D @ delta) + shift * (G @ delta))
    if source is not None:
        residual += source / M
    return residual if free is None else residual * free


class AllenCahn(SymmetricFlow):
    """(δ/τ, φ) = −M(w, φ) + (s, φ), with w eliminated. This is (3.7a)."""

    unknowns = ("delta",)

    def __init__(self, discrete: Discretisation) -> None:
        self.discrete = discrete
        self._M = float(discrete.model.field.mobility())

    def system(self, task: Task) -> System:
        """κD + (βS + 1/τM)G, as in (3.8)."""
        return System(
            diffusion=self.discrete.model.field.kappa, shift=self.discrete.beta_S + 1 / (task.tau * self._M)
        )

    def scales(self, stage: Stage) -> dict[str, float]:
        """The matrix is at least its shift times G."""
        return {"delta": 1 / stage.system.shift}

    def admissible(self, stage: Stage, x: Unknowns) -> Unknowns:
        """Nothing is conserved, so x stays as it is."""
        return x

    def residual(self, stage: Stage, x: Unknowns, force: np.ndarray) -> Unknowns:
        """Of (3.7a)."""
        discrete = self.discrete
        matrices = self.discrete.matrices
        numbers = discrete.model.field.kappa, discrete.bulk.beta, stage.system.shift, self._M
        loads = stage.explicit, force, stage.source
        return {"delta": _allen_cahn(x["delta"], matrices.G, matrices.D, loads, discrete.free(0), numbers)}

    def dissipation(self, stage: Stage, x: Unknowns) -> float:
        """‖δ‖²/(τM), as in (3.14)."""
        return quadratic_form(self.discrete.matrices.G, x["delta"]) / (stage.tau * self._M)

    def work(self, stage: Stage, x: Unknowns) -> float:
        """(s, δ)/M"""
        return 0.0 if stage.source is None else dot(stage.source, x["delta"]) / self._M


@rowwise
def _cahn_hilliard(
    delta: Vector, w: Vector, G: Matrix, D: Matrix, K: Matrix, loads: tuple, numbers: tuple[Pack, ...]
) -> tuple[Pack, Pack]:
    explicit, force, source = loads
    kappa, beta, shift, flux, tau = numbers
    G_delta = G @ delta
    potential = G @ w - (explicit + beta * force + kappa * (D @ delta) + shift * G_delta)
    conservation = G_delta + flux * (K @ w)
    return potential, conservation if source is None else conservation - tau * source


class CahnHilliard(SymmetricFlow):
    """(δ/τ, φ) = −(M(u*)∇w, ∇φ) + (s, φ), which is (2.18a), in the unknowns δ and w."""

    unknowns = ("delta", "w")

    def system(self, task: Task) -> System:
        """The blocks κD + βSG and τK of (2.25), where K is D weighted by M(u*)."""
        discrete = self.discrete
        field = self.discrete.model.field
        if not field.mobility.names:
            return System(field.kappa, discrete.beta_S, flux=task.tau * float(field.mobility()))
        K = discrete.mobility(0, (task.u_star,), task.moment)
        return System(field.kappa, discrete.beta_S, flux=task.tau).weighted(K, discrete.matrices)

    def scales(self, stage: Stage) -> dict[str, float]:
        """The equation for w is divided by the ratio of w to δ."""
        system = stage.system
        return {"delta": 1 / balance(system.diffusion, system.shift, system.flux), "w": 1.0}

    def admissible(self, stage: Stage, x: Unknowns) -> Unknowns:
        """With the exact mass of (2.19)."""
        matrices = self.discrete.matrices
        gained = 0.0 if stage.source is None else stage.tau * dot(stage.source, matrices.one)
        return x | {"delta": matrices.with_integral(x["delta"], gained)}

    def residual(self, stage: Stage, x: Unknowns, force: np.ndarray) -> Unknowns:
        """Of (2.18b) under the name of δ, and of (2.18a) under that of w."""
        system = stage.system
        matrices = self.discrete.matrices
        numbers = system.diffusion, self.discrete.bulk.beta, system.shift, system.flux, stage.tau
        loads = stage.explicit, force, stage.source
        potential, conservation = _cahn_hilliard(
            x["delta"], x["w"], matrices.G, matrices.D, stage.K, loads, numbers
        )
        # The mass of x is exact, so the total is K's rounding, which the solver must not chase.
        return {"delta": potential, "w": matrices.without_total(conservation)}

    def dissipation(self, stage: Stage, x: Unknowns) -> float:
        """τ(M∇w, ∇w), as in (2.26)."""
        # K annihilates constants only up to rounding, which a long step would magnify.
        return stage.system.flux * quadratic_form(stage.K, self.discrete.matrices.with_integral(x["w"], 0.0))

    def work(self, stage: Stage, x: Unknowns) -> float:
        """τ(s, w)"""
        return 0.0 if stage.source is None else stage.tau * dot(stage.source, x["w"])


FLOWS: dict[str, type[AllenCahn | CahnHilliard]] = {"allen-cahn": AllenCahn, "cahn-hilliard": CahnHilliard}
