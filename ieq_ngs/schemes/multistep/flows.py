"""The two gradient flows, for one stage. With the force (HU, φ) of the method in use, both have

    (w, φ) = κ(∇u, ∇φ) + β(HU, φ) + βS(u − u*, φ)

which is (2.18b) with stabilisation. Residuals are signed so that their matrix is a symmetric `System`.
"""

from typing import Protocol, cast

import numpy as np

from ...fem.forms import Form, known, mass, stiffness
from ...linalg.matrices import Assembled
from ...linalg.systems import System, balance
from ..model.discretisation import Discretisation
from .stage import Stage, Task, Unknowns


class SymmetricFlow(Protocol):
    """One field's equation in a stage. It is quicker than a `Flow`, but has only the paper's model."""

    unknowns: tuple[str, ...]
    discrete: Discretisation

    def __init__(self, discrete: Discretisation) -> None:
        self.discrete = discrete

    def _potential(self, stage: Stage, delta: np.ndarray, force: np.ndarray) -> Form:
        """(w, φ), with the shift of the stage's matrix in place of βS."""
        system = stage.system
        linear = system.diffusion * stiffness(delta) + system.shift * mass(delta)
        return known(stage.explicit) + self.discrete.bulk.beta * known(force) + linear

    def system(self, task: Task) -> System:
        """The stage's matrix, without the term in H."""

    def scales(self, stage: Stage) -> dict[str, float]:
        """The factor that turns each block of the residual into a bound on the error in δ."""

    def admissible(self, stage: Stage, x: Unknowns) -> Unknowns:
        """An iterate, moved to meet whatever must hold however loosely the system is solved."""

    def residual(self, stage: Stage, x: Unknowns, force: np.ndarray) -> Unknowns:
        """The residual of the flow's equations, where `force` is (HU, φ)."""

    def dissipation(self, stage: Stage, x: Unknowns) -> float:
        """The energy that the flow loses in the stage."""

    def work(self, stage: Stage, x: Unknowns) -> float:
        """The energy that the source adds in the stage."""


class AllenCahn(SymmetricFlow):
    """(δ/τ, φ) = −M(w, φ) + (s, φ), with w eliminated. This is (3.7a)."""

    unknowns = ("delta",)

    def __init__(self, discrete: Discretisation) -> None:
        self.discrete = discrete
        self._M = discrete.flows[0].M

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
        """The residual of (3.7a)."""
        form = 1 / self._M * known(stage.source) - self._potential(stage, x["delta"], force)
        residual = self.discrete.space.load(form)
        held = self.discrete.flows[0].held
        return {"delta": residual * held.free if held else residual}

    def dissipation(self, stage: Stage, x: Unknowns) -> float:
        """‖δ‖²/(τM), as in (3.14)."""
        return self.discrete.space.square(x["delta"]) / (stage.tau * self._M)

    def work(self, stage: Stage, x: Unknowns) -> float:
        """(s, δ)/M"""
        return 0.0 if stage.source is None else self.discrete.space.dot(stage.source, x["delta"]) / self._M


class CahnHilliard(SymmetricFlow):
    """(δ/τ, φ) = −(M(u*)∇w, ∇φ) + (s, φ), which is (2.18a), in the unknowns δ and w."""

    unknowns = ("delta", "w")

    def system(self, task: Task) -> System:
        """The blocks κD + βSG and τK of (2.25), where K is D weighted by M(u*)."""
        discrete = self.discrete
        flow = discrete.flows[0]
        system = System(flow.field.kappa, discrete.beta_S, flux=task.tau * flow.M)
        if not flow.mobility_varies:
            return system
        return system.weighted(cast(Assembled, flow.mobility((task.u_star,), task.moment)))

    def scales(self, stage: Stage) -> dict[str, float]:
        """The equation for w is divided by the ratio of w to δ."""
        system = stage.system
        return {"delta": 1 / balance(system.diffusion, system.shift, system.flux), "w": 1.0}

    def admissible(self, stage: Stage, x: Unknowns) -> Unknowns:
        """x with the exact mass of (2.19)."""
        space = self.discrete.space
        gained = 0.0 if stage.source is None else stage.tau * space.total(stage.source)
        return x | {"delta": space.with_integral(x["delta"], gained)}

    def residual(self, stage: Stage, x: Unknowns, force: np.ndarray) -> Unknowns:
        """The residual of (2.18b) under the name of δ, and that of (2.18a) under the name of w."""
        space = self.discrete.space
        system = stage.system
        delta = x["delta"]
        w = x["w"]
        outflow = stiffness(w) if system.K is None else known(system.K @ w)
        potential, conservation = space.loads(
            mass(w) - self._potential(stage, delta, force),
            mass(delta) + system.flux * outflow + -stage.tau * known(stage.source),
        )
        # The mass of x is exact, so the total is K's rounding, which the solver must not chase.
        return {"delta": potential, "w": space.without_total(conservation)}

    def dissipation(self, stage: Stage, x: Unknowns) -> float:
        """τ(M∇w, ∇w), as in (2.26)."""
        # K annihilates constants only up to rounding, which a long step would magnify.
        space = self.discrete.space
        w = space.with_integral(x["w"], 0.0)
        K = stage.system.K
        return stage.system.flux * (space.gradient_square(w) if K is None else space.dot(K @ w, w))

    def work(self, stage: Stage, x: Unknowns) -> float:
        """τ(s, w)"""
        return 0.0 if stage.source is None else stage.tau * self.discrete.space.dot(stage.source, x["w"])


FLOWS: dict[str, type[AllenCahn | CahnHilliard]] = {"allen-cahn": AllenCahn, "cahn-hilliard": CahnHilliard}
