"""A field in equilibrium: in every stage its force equals its source, which is 0 unless one is given.

It dissipates nothing, so the energy law is that of the other fields. Elasticity is such a field.
"""

import numpy as np

from ....fem.forms import ZERO, Form, known
from ....fem.operators import StandIn
from ....fem.space import Space
from ..region import Domain, Moment, Rows
from .flow import FieldStage, FlowWithoutFronts

_SLIGHT = 0.01  # the inertia that a stand-in keeps, over the stiffness of the longest wave


def without_inertia(stand_in: StandIn, diffusion: float, shift: float, space: Space) -> StandIn:
    """The stand-in of so long a step that it leads to rest. The inertia that is left keeps it regular."""
    softest = diffusion * (np.pi / space.extent) ** 2 + shift
    return stand_in._replace(dt=1 / (_SLIGHT * softest or 1.0))


class Equilibrium(FlowWithoutFronts):
    """The energy may be greatest in the field, as it is in an electric potential."""

    def __init__(self, domain: Domain, f: int) -> None:
        super().__init__(domain, f)
        self._sign = -1.0 if self.model.stiffnesses[f] < 0 else 1.0

    def _equation(self, stage: FieldStage) -> np.ndarray:
        """The residual at all unknowns, the held ones too."""
        return self.space.load(self._sign * (known(stage.source) - stage.force))

    def residual(self, stage: FieldStage) -> tuple[np.ndarray]:
        return (self._equation(stage) * self.held.free if self.held else self._equation(stage),)

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        work = 0.0 if stage.source is None else self.space.dot(stage.source, stage.K)
        if self.held and self.held.moves:
            work -= self._sign * self.held.reaction(self._equation(stage), stage.K)
        return 0.0, work

    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        return self.space.load(ZERO)

    def greatest_shift(self, tau: float) -> float:
        return 0.0

    def stand_in(self, usual: StandIn, u: Rows, moment: Moment) -> StandIn:
        diffusion, _, varying, *_ = usual.curvature
        space = self.space
        shift = 0.0 if varying is None else space.total(varying @ space.one) / space.volume
        return without_inertia(usual, diffusion, shift, space)
