"""Allen-Cahn in a stage: (K, φ) = −dt(Mw, φ) + dt(s, φ), where (w, φ) is the force."""

import numpy as np

from ....fem.forms import Form, known, mass
from ....fem.operators import BlockMatrix, BlockRow
from ..region import Domain, Moment, Rows
from .flow import FieldStage, Flow, Places, SourceRow

_ACCURACY = 1e-13  # of w, so that the iteration sees its projection as a linear map


class AllenCahn(Flow):
    """The mobility is a constant, so w itself is never needed."""

    def _drive(self, stage: FieldStage) -> Form:
        """−(Mw, φ)"""
        return -self.M * stage.force

    def _equation(self, stage: FieldStage) -> np.ndarray:
        """The residual at all unknowns, the held ones too."""
        return self.space.load(self._drive(stage) + known(stage.source) + -1 / stage.dt * mass(stage.K))

    def residual(self, stage: FieldStage) -> tuple[np.ndarray]:
        return (self._equation(stage) * self.held.free if self.held else self._equation(stage),)

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        work = 0.0 if stage.source is None else self.space.dot(stage.source, stage.K)
        if self.held and self.held.moves:
            work -= self.held.reaction(self._equation(stage), stage.K)
        return self.space.square(stage.K) / (stage.dt * self.M), work / self.M

    def linearise(self, stage: FieldStage, force: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        matrix.add(at.K, {column: self.M * block for column, block in force.items()})
        matrix.add(at.K, {at.K: self.space.operator(shift=1 / stage.dt)})
        return SourceRow(at.K, -1.0)

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        return self.space.load(-self.M * force)

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """`balance` counts all of K, and so the source's part too."""
        return size**2 / (tau * self.M)


class WeightedAllenCahn(AllenCahn):
    """The mobility varies, and may vanish. So w is found by a projection."""

    def _w(self, force: Form) -> np.ndarray:
        return self.project(self.space.load(force), accuracy=_ACCURACY)

    def _drive(self, stage: FieldStage) -> Form:
        assert stage.mobility
        return -known(stage.mobility @ self._w(stage.force))

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        assert stage.mobility
        space = self.space
        w = self._w(stage.force)
        work = 0.0 if stage.source is None else stage.dt * space.dot(stage.source, w)
        if self.held and self.held.moves:
            work += self.held.reaction(space.load(stage.force - mass(w)), stage.K)
        return stage.dt * space.dot(stage.mobility @ w, w), work

    def linearise(self, stage: FieldStage, force: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        assert stage.mobility
        w = matrix.further(matrix.kept[at.K])
        matrix.add(w, {**force, w: self.space.operator(shift=-1.0)})
        matrix.add(at.K, {at.K: self.space.operator(shift=1 / stage.dt), w: stage.mobility})
        return SourceRow(at.K, -1.0)

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        return -(self.mobility(u, moment) @ self._w(force))

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        return loss


def allen_cahn(domain: Domain, f: int) -> Flow:
    """The flow that suits the field's mobility."""
    return (WeightedAllenCahn if domain.case.model.fields[f].mobility.names else AllenCahn)(domain, f)
