"""What a scheme may ask of one field's equation, and the records in which it asks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....case.formulas.formula import positive_part
from ....case.formulas.switches import decided
from ....errors import BreakdownError
from ....fem.forms import Form
from ....fem.operators import BlockMatrix, BlockRow, Inverse, Operator, StandIn
from ....fem.quantities import Greatest, Mass, Stiffness
from ....linalg.gmres import gmres
from ..dirichlet import DirichletValues
from ..region import Domain, Moment, Rows, bundle
from .mass import KeptMass

_SLOPE_ACCURACY = 1e-9  # a field that starts uniform has only its first change to measure errors by
_STIFF = 4  # τMβF″, beyond which a matrix that follows F″ repays its assembly

# The space's inverse of a stand-in. A flow that needs several numbers them from 0.
Invert = Callable[[StandIn, int], Inverse]


class FieldStage(NamedTuple):
    """One field in one stage of a step."""

    dt: float
    moment: Moment
    u: Rows  # all the fields' values in the stage, if the flow `uses_values`
    K: np.ndarray  # dt times the slope of u
    w: np.ndarray | None  # of a conserved field, for which it is an unknown
    force: Form  # what the energy's terms give for (w, φ)
    source: np.ndarray | None  # (s, φ) + (j, ∇φ), with the inflows through walls
    mobility: Operator | None  # if `mobility_varies`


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
    with the two numbers that `balance` returns. The methods from `linearise` to `magnification` only change
    how soon a step is solved. `rate`, `fastest_growth` and `unforced_loss` only serve to choose the steps.
    """

    uses_values = False  # whether it takes its own coefficients at each iterate, and needs no operator for M
    kept: KeptMass | None = None  # the mass that every iterate gets exactly
    instant = 0.0  # a first step that is no longer than this may make a jump, which is no error

    def __init__(self, domain: Domain, f: int) -> None:
        self.model = model = domain.case.model
        self.number = f
        self.field = field = model.fields[f]
        self.conserved = field.conserved  # if so, w is an unknown beside K
        self.space = domain.space
        self.held = DirichletValues(self.space, field.dirichlet) if field.dirichlet else None
        self.sides = self.held.sides if self.held else ()
        self.mobility_varies = bool(field.mobility.names) and not self.uses_values
        self._mobility = bundle([positive_part(decided(field.mobility, differentiated=False))], model.names)
        self.mobility_uses_fields = self.mobility_varies and self._mobility.uses(model.names)
        self.M = 1.0 if field.mobility.names else float(field.mobility())  # one that varies is in an operator
        self.capacity = model.capacities[f] or 1.0  # the typical factor of u_t
        self.tilt = model.beta * model.term.tangent.slopes[f]  # what the force lacks of the true w
        self._region = domain.region()

    @abstractmethod
    def residual(self, stage: FieldStage) -> tuple[np.ndarray, ...]:
        """The residual of each of the field's equations: the right sides that a `StandIn` is solved for."""

    @abstractmethod
    def balance(self, stage: FieldStage) -> tuple[float, float]:
        """The energy that the flow loses, and the work of sources and of moving boundary values."""

    @abstractmethod
    def rate(self, force: Form, u: Rows, moment: Moment) -> np.ndarray:
        """The load (u_t, φ), without the source."""

    def slope(self, load: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        """u_t, from the load of `rate` and of the source."""
        return self.nearest(load, self.held.rates(moment) if self.held else None)

    def admit(self, w: np.ndarray, moments: Sequence[Moment]) -> None:
        """Gives a conserved field's w, which is (stage, unknown), its constraints in place."""
        return

    def linearise(self, stage: FieldStage, force: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        """Adds minus the residual's derivative to `matrix`. `force` holds the derivatives of the force.

        A model that `needs_radau` is never factorised, so its flows need not have this.
        """
        raise NotImplementedError

    def greatest_shift(self, tau: float) -> float:
        """The greatest constant that may stand for βF″ in a stage of this length.

        F″ is far greater in another field's phase than in a front, which such a constant would hold back.
        """
        alone = len(self.model.fields) == 1
        return math.inf if alone or self.conserved or self.mobility_varies else _STIFF / (tau * self.M)

    def stand_in(self, usual: StandIn, u: Rows, moment: Moment) -> StandIn:
        """The linear equations that the preconditioner inverts, near u. The `usual` are a gradient flow's."""
        return usual

    def inverse(self, stand_in: StandIn, invert: Invert) -> Inverse:
        """The field's preconditioner, made from the space's inverse of a stand-in."""
        return invert(stand_in, 0)

    def magnification(
        self, stand_in: StandIn, inverse: Inverse, K: np.ndarray, w: np.ndarray | None
    ) -> float:
        """The factor by which an iterate's error may exceed its correction. K and w are the last stage's.

        The stand-in has a constant in place of F″, so it underestimates corrections that move a front.
        """
        excess = stand_in.curvature.excess + inverse.excess
        return 1 + excess * inverse.mobility / (1 / stand_in.tau + stand_in.decay)

    def fastest_growth(self, concavity: float) -> float:
        """A bound on a disturbance's rate of growth at unit mobility, where βF″ is at least −`concavity`."""
        return concavity

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """The part of a stage's `loss` that is due to w. Without its source, u moved by `size` in time τ."""
        return loss

    def project(
        self, load: np.ndarray, values: np.ndarray | None = None, accuracy: float = 1e-14
    ) -> np.ndarray:
        """The function with this load. Where the field is held, it has these `values`, or else 0."""
        return self.space.project(load, accuracy, values, self.sides)

    def weighted_slope(
        self, weighted: Callable[[np.ndarray], np.ndarray], load: np.ndarray, moment: Moment
    ) -> np.ndarray:
        """The u_t of which `weighted` makes this load. That is a mass matrix, with a weight of about 1."""
        first = self.project(load, self.held.rates(moment) if self.held else None)
        miss = self.project(load - weighted(first))
        enough = _SLOPE_ACCURACY * self.space.lumped_norm(first)
        if self.space.lumped_norm(miss) <= enough:
            return first
        found = None
        space = self.space
        for found in gmres(lambda v: self.project(weighted(v)), miss, space.mass_diagonal, 50, space.summed):
            if found.residual <= enough:
                break
        return first + found.solution() if found else first

    def nearest(
        self, load: np.ndarray, values: np.ndarray | None = None, accuracy: float = 1e-14
    ) -> np.ndarray:
        """That projection, but with the load's own mass if the flow keeps the mass and holds the field."""
        u = self.project(load, values, accuracy)
        if not (self.kept and self.held):
            return u
        bump = self.project(self.space.integrals)
        return u + (self.space.total(load) - self.space.integral(u)) / self.space.integral(bump) * bump

    def potential(self, force: Form, moment: Moment, near: np.ndarray | None = None) -> np.ndarray:
        """The w of that force, less the `tilt`. `near` is the w of the last stage, if that is an unknown."""
        return self.project(self.space.load(force))

    def mobility(self, u: Rows, moment: Moment) -> Operator:
        """The mass matrix, or for a conserved field the stiffness matrix, weighted by max(M, 0)."""
        (operator,) = self._region.each(self._mobility, u, moment, Stiffness if self.conserved else Mass)
        if not operator.finite():
            raise BreakdownError("the mobility is not finite at some value that u takes")
        return operator

    def greatest_mobility(self, u: Rows, moment: Moment) -> float:
        """The greatest value of M at any quadrature point."""
        return self._region.each(self._mobility, u, moment, Greatest)[0] if self.mobility_varies else self.M


class FlowWithoutFronts(Flow):
    """A field that is no gradient flow. The stand-in holds none of its modes back, and F makes none grow."""

    def magnification(
        self, stand_in: StandIn, inverse: Inverse, K: np.ndarray, w: np.ndarray | None
    ) -> float:
        return 1.0

    def fastest_growth(self, concavity: float) -> float:
        return 0.0
