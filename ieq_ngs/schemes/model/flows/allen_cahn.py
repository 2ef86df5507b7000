"""Allen-Cahn in a stage: (K, φ) = −dt(Mw, φ) + dt(s, φ), where (w, φ) is the force."""

import math

import numpy as np

from ....case.formulas.formula import Bundle
from ....case.formulas.variables import differentiated
from ....fem.forms import Form, known, mass
from ....fem.operators import BlockMatrix, BlockRow
from ....fem.points import pointwise
from ....fem.quantities import Load
from ....jit import maths
from ....jit.trace import Pack
from ..region import Domain, Moment, Rows
from .flow import FieldStage, Flow, Places, SourceRow
from .mass import KeptMass

_POSITIVE = 0.1  # of the greatest mobility: if no sample has less, it is taken to stay positive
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


@pointwise
def _over_mobility(mobility: Bundle, arguments: tuple, K: Pack) -> Load:
    return Load(K / mobility.evaluate(maths, *arguments)[0])


class RelaxingAllenCahn(AllenCahn):
    """The mobility varies but stays positive, and there is no source. Then (K/M, φ) = −dt(w, φ).

    That needs no projection, and M can follow the iterate. The constant `M` only scales the residual.
    """

    uses_values = True

    def __init__(self, domain: Domain, f: int) -> None:
        super().__init__(domain, f)
        self.M = math.sqrt(self.model.least_mobilities[f] * self.model.mobilities[f])

    def _friction(self, u: Rows, K: np.ndarray, moment: Moment) -> np.ndarray:
        """(K/M, φ)"""
        arguments = self._region.arguments(self._mobility, u, moment)
        return _over_mobility(self._region.quadrature, self._mobility, arguments, K)

    def _equation(self, stage: FieldStage) -> np.ndarray:
        friction = known(self._friction(stage.u, stage.K, stage.moment))
        return self.space.load(-self.M * (stage.force + 1 / stage.dt * friction))

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        loss = self.space.dot(self._friction(stage.u, stage.K, stage.moment), stage.K) / stage.dt
        moves = self.held and self.held.moves
        return loss, -self.held.reaction(
            self._equation(stage), stage.K
        ) / self.M if self.held and moves else 0.0

    def slope(self, load: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        return self.weighted_slope(lambda K: self.M * self._friction(u, K, moment), load, moment)

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        return 0.0 if self.held and self.held.moves else loss


class Conserving(AllenCahn):
    """w − λ takes the place of w. The mass is imposed apart, and λ is whatever lets the rest be solved."""

    def __init__(self, domain: Domain, f: int) -> None:
        super().__init__(domain, f)
        self.kept = KeptMass(self.space, self.held, fed=False)
        self._free = self.held.free if self.held else self.space.one

    def _multiplier(self, load: np.ndarray, response: np.ndarray) -> float:
        """The λ for which load + λ·response has no total."""
        total = self.space.dot(response, self._free)
        return -self.space.dot(load, self._free) / total if total else 0.0

    def _response(self, stage: FieldStage) -> np.ndarray:
        """What λ = 1 adds to the residual."""
        return self.space.load(self._drive(stage._replace(force=-known(self.space.integrals))))

    def residual(self, stage: FieldStage) -> tuple[np.ndarray]:
        load = self._equation(stage)
        response = self._response(stage)
        return ((load + self._multiplier(load, response) * response) * self._free,)

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        multiplier = self._multiplier(self._equation(stage), self._response(stage))
        return super().balance(stage._replace(force=stage.force - multiplier * known(self.space.integrals)))

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        load = super().rate(force, u, moment)
        response = super().rate(-known(self.space.integrals), u, moment)
        return (load + self._multiplier(load, response) * response) * self._free

    def slope(self, load: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        return super().slope(self.space.without_total(load), u, moment)

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """λ takes back a part of any source, so that only a flow without one strikes a balance."""
        return 0.0 if self.field.driven else super().unforced_loss(loss, size, tau)


class WeightedConserving(Conserving, WeightedAllenCahn):
    """The same, with a mobility that varies."""


def allen_cahn(domain: Domain, f: int) -> Flow:
    """The flow that suits the field's mobility, and its `conserve`."""
    model = domain.case.model
    field = model.fields[f]
    if field.conserve:
        return (WeightedConserving if field.mobility.names else Conserving)(domain, f)
    if not field.mobility.names:
        return AllenCahn(domain, f)
    positive = model.least_mobilities[f] > _POSITIVE * model.mobilities[f] > 0
    anisotropic = differentiated(model.names, field.mobility.names)
    return (RelaxingAllenCahn if anisotropic and positive and not field.driven else WeightedAllenCahn)(
        domain, f
    )
