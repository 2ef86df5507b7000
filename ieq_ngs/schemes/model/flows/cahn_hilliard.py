"""Cahn-Hilliard in a stage: (K, φ) = −dt(M∇w, ∇φ) + dt(s, φ), where (w, φ) is the force."""

import math
from collections.abc import Sequence

import numpy as np

from ....fem.forms import Form, known, mass, stiffness
from ....fem.operators import BlockMatrix, BlockRow, Curvature, Inverse, Operator, StandIn
from ....linalg.systems import balance
from ..region import Domain, Moment, Rows
from .flow import FieldStage, Flow, Places, SourceRow
from .mass import KeptMass

# The preconditioner holds back ripples along a front by a factor that grows like the stage's length to the
# power 2/3. This is the typical coefficient; for the slowest ripple of a tanh profile it is 0.35.
_RIPPLES = 0.2


class CahnHilliard(Flow):
    """The unknowns are K and w. The mean of w moves nothing, so the unknown w has none."""

    def __init__(self, domain: Domain, f: int) -> None:
        super().__init__(domain, f)
        self.kept = KeptMass(self.space)

    def _outflow(self, w: np.ndarray | None, mobility: Operator | None) -> Form:
        """(M∇w, ∇φ)"""
        assert w is not None
        return self.M * stiffness(w) if mobility is None else known(mobility @ w)

    def residual(self, stage: FieldStage) -> tuple[np.ndarray, ...]:
        assert stage.w is not None
        potential = mass(stage.w) - stage.force
        conservation = mass(stage.K) + stage.dt * (
            self._outflow(stage.w, stage.mobility) - known(stage.source)
        )
        # The total of the first is the mean of w, and that of the second is rounding.
        return tuple(map(self.space.without_total, self.space.loads(potential, conservation)))

    def admit(self, w: np.ndarray, moments: Sequence[Moment]) -> None:
        self.space.subtract(w, self.space.means(w))

    def _loss(self, stage: FieldStage) -> float:
        assert stage.w is not None
        return stage.dt * self.space.dot(self.space.load(self._outflow(stage.w, stage.mobility)), stage.w)

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        assert stage.w is not None
        space = self.space
        loss = self._loss(stage)
        if stage.source is None:
            return loss, 0.0
        mean = space.total(space.load(stage.force)) / space.volume
        return loss, stage.dt * (space.dot(stage.source, stage.w) + mean * space.total(stage.source))

    def linearise(self, stage: FieldStage, force: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        assert at.w is not None
        minus_G = self.space.operator(shift=-1.0)
        matrix.add(at.K, {**force, at.w: minus_G})
        matrix.add(at.w, {at.K: minus_G, at.w: -stage.dt * (stage.mobility or self.space.operator(self.M))})
        return SourceRow(at.w, stage.dt)

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        w = self.project(self.space.without_total(self.space.load(force)))
        return self.space.load(-self._outflow(w, self.mobility(u, moment) if self.mobility_varies else None))

    def fastest_growth(self, concavity: float) -> float:
        kappa = self.model.stiffnesses[self.number]
        return concavity**2 / (4 * kappa) if kappa > 0 else math.inf if concavity else 0.0

    def stand_in(self, usual: StandIn, u: Rows, moment: Moment) -> StandIn:
        """Without a gradient energy, F″ is all that ties w to u, so the stand-in needs some."""
        if any(usual.curvature[:2]):
            return usual
        return usual._replace(
            curvature=Curvature(shift=self.model.beta * (self.model.curvature or self.model.barrier))
        )

    def magnification(
        self, stand_in: StandIn, inverse: Inverse, K: np.ndarray, w: np.ndarray | None
    ) -> float:
        """The factor for a mode with the wave number that K and w show, or for a front's ripples."""
        assert w is not None
        diffusion, shift, *_ = stand_in.curvature
        if not diffusion:  # then there are no fronts
            return 1.0
        flux = inverse.mobility / (1 / stand_in.tau + stand_in.decay)
        ratio = self.space.lumped_norm(K) / (self.space.lumped_norm(w) or math.inf)
        length = (
            flux * balance(diffusion, shift, flux) ** 2 / diffusion
        )  # of the stage, in the model's own time
        of_mode = stand_in.triangle[0, 0] * shift * ratio
        return 1 + max(min(of_mode, length), _RIPPLES * max(length - 1, 0) ** (2 / 3))
