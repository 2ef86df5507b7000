"""What a scheme may ask of one field's equation, and the records in which it asks."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ....case.formulas.formula import positive_part
from ....case.formulas.switches import decided
from ....errors import BreakdownError
from ....fem.forms import Form
from ....fem.operators import BlockMatrix, BlockRow, Inverse, Operator, StandIn
from ....fem.quantities import Greatest, Mass, Stiffness
from ..dirichlet import DirichletValues
from ..region import Domain, Moment, Rows, bundle


class FieldStage(NamedTuple):
    """One field in one stage of a step."""

    dt: float
    K: np.ndarray  # dt times the slope of u
    w: np.ndarray | None  # of a conserved field, for which it is an unknown
    force: Form  # what the energy's terms give for (w, φ)
    source: np.ndarray | None  # (s, φ)
    mobility: Operator | None  # unless it is a constant


class Places(NamedTuple):
    """The numbers of a field's blocks in the Jacobian, in one stage."""

    K: int
    w: int | None  # of a conserved field


class SourceRow(NamedTuple):
    """Where a field's source enters the Jacobian."""

    row: int
    factor: float


class Flow(ABC):
    """How field f moves, given the force on it. A flow knows nothing of the energy's formulas.

    The energy law of every scheme rests on one promise. Where `residual` vanishes, (force, K) = work − loss,
    with the two numbers that `balance` returns. `linearise`, `stand_in` and `magnification` only change how
    soon a step is solved. `rate`, `fastest_growth` and `unforced_loss` only serve to choose the steps.
    """

    def __init__(self, domain: Domain, f: int) -> None:
        model = domain.case.model
        self.field = field = model.fields[f]
        self.conserved = field.conserved  # if so, w is an unknown beside K, and the mass is kept exact
        self.space = domain.space
        self.held = DirichletValues(self.space, field.dirichlet) if field.dirichlet else None
        self.sides = self.held.sides if self.held else ()
        self.mobility_varies = bool(field.mobility.names)
        self.mobility_uses_fields = not field.mobility.names.isdisjoint(model.names)
        self.M = 1.0 if self.mobility_varies else float(field.mobility())  # one that varies is in an operator
        self._mobility = bundle([positive_part(decided(field.mobility, differentiated=False))], model.names)
        self._region = domain.region()

    @abstractmethod
    def residual(self, stage: FieldStage) -> tuple[np.ndarray, ...]:
        """The residual of each of the field's equations: the right sides that a `StandIn` is solved for."""

    @abstractmethod
    def balance(self, stage: FieldStage) -> tuple[float, float]:
        """The energy that the flow loses, and the work of sources and of moving boundary values."""

    @abstractmethod
    def linearise(self, stage: FieldStage, force: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        """Adds minus the residual's derivative to `matrix`. `force` holds the derivatives of the force."""

    @abstractmethod
    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        """The load (u_t, φ), without the source."""

    def fastest_growth(self, concavity: float) -> float:
        """A bound on a disturbance's rate of growth at unit mobility, where βF″ is at least −`concavity`."""
        return concavity

    def stand_in(self, usual: StandIn) -> StandIn:
        """The linear equations that the preconditioner inverts. The `usual` ones are a gradient flow's."""
        return usual

    def magnification(
        self, stand_in: StandIn, inverse: Inverse, K: np.ndarray, w: np.ndarray | None
    ) -> float:
        """The factor by which an iterate's error may exceed its correction. K and w are the last stage's.

        The stand-in has a constant in place of F″, so it underestimates corrections that move a front.
        """
        excess = stand_in.curvature.excess + inverse.excess
        return 1 + excess * inverse.mobility / (1 / stand_in.tau + stand_in.decay)

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """The part of a stage's `loss` that is due to w. Without its source, u moved by `size` in time τ."""
        return loss

    def project(
        self, load: np.ndarray, values: np.ndarray | None = None, accuracy: float = 1e-14
    ) -> np.ndarray:
        """The function with this load. Where the field is held, it has these `values`, or else 0."""
        return self.space.project(load, accuracy, values, self.sides)

    def mobility(self, u: Rows, moment: Moment) -> Operator:
        """The mass matrix, or for a conserved field the stiffness matrix, weighted by max(M, 0)."""
        (operator,) = self._region.each(self._mobility, u, moment, Stiffness if self.conserved else Mass)
        if not operator.finite():
            raise BreakdownError("the mobility is not finite at some value that u takes")
        return operator

    def greatest_mobility(self, u: Rows, moment: Moment) -> float:
        """The greatest value of M at any quadrature point."""
        return self._region.each(self._mobility, u, moment, Greatest)[0] if self.mobility_varies else self.M
