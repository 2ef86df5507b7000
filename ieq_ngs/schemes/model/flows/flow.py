"""What a scheme may ask of one field's equation, and the records in which it asks."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....jit.trace import Pack
from ....linalg.direct import BlockMatrix, BlockRow
from ....linalg.rows import Matrix, Vector, rowwise
from ....linalg.systems import ApproximateInverse, System
from ....linalg.vectors import Packs
from ..discretisation import Discretisation
from ..region import Moment, Rows

_UNDERFLOW = 1e-250  # a residual, as of a source's far tail, that is too small to divide by


class FieldStage(NamedTuple):
    """One field in one stage of a step. K is dt times the slope of u."""

    dt: float
    K: np.ndarray
    moved: np.ndarray  # uᵢ − uⁿ
    w: np.ndarray | None  # of a conserved field
    loads: tuple[np.ndarray, np.ndarray]  # the parts of (w, φ) that come from uⁿ, and from the U
    source: np.ndarray | None
    mobility: np.ndarray | None  # the values of its matrix, unless it is a constant


class StandIn(NamedTuple):
    """The backward Euler stage that stands in for a field's equations."""

    tau: float  # its length
    shift: float  # stands for βF″, together with
    C: np.ndarray | None  # the values of a weighted mass matrix
    excess: float  # of those two over the true curvature, for the motion of a front
    decay: float  # the rate at which the field's own reactions take it away
    mobility: np.ndarray | None


class FieldPreconditioner(NamedTuple):
    """An approximate inverse of one field's equations in all stages."""

    # From the two residuals of all stages, it writes K and w. Allen-Cahn has None for the second of each.
    apply: Callable[..., None]
    # From K and w: by how much the error of an iterate may exceed its correction. A front costs no
    # energy to move, so the constant for F″ holds it back far more than the equation does.
    magnification: Callable[..., float]


class Places(NamedTuple):
    """The numbers of a field's blocks in the Jacobian, in one stage."""

    K: int
    w: int | None  # of a conserved field


class SourceRow(NamedTuple):
    """Where a field's source enters the Jacobian."""

    row: int
    factor: float


# For a system and its stage's length: an inverse of one that is near it.
InverseFor = Callable[[System, float], ApproximateInverse]


@rowwise
def _potential_row(moved: Vector, w: Vector, G: Matrix, D: Matrix, loads: Packs, numbers: tuple) -> Pack:
    explicit, force = loads
    kappa, beta_S, weight = numbers
    residual = -explicit - force - kappa * (D @ moved)
    if beta_S is not None:
        residual -= beta_S * (G @ moved)
    return residual if weight is None else residual + weight * (G @ w)


def largest_entry(*residuals: np.ndarray) -> float:
    """The number by which a preconditioner scales them, or 0 if they are negligible."""
    largest = float(max(max(abs(r.max()), abs(r.min())) for r in residuals))
    return 0.0 if largest < _UNDERFLOW else largest


class Flow(ABC):
    """How field f moves, given its chemical potential w. A flow knows nothing of the energy's formulas.

    The energy law of every scheme rests on one promise. Where `residual` vanishes, (w, K) is the work less
    the loss that `balance` returns. The other methods change how soon a step is solved and how long the next
    one is, but not its solution.
    """

    def __init__(self, discrete: Discretisation, f: int) -> None:
        self._discrete = discrete
        self._matrices = discrete.matrices
        self._f = f
        self._field = discrete.fields[f]
        self._held = discrete.held[f]
        # A mobility that varies is in the stage's matrix instead.
        self._M = 1.0 if self._field.mobility.names else float(self._field.mobility())

    def _potential(self, stage: FieldStage, w: np.ndarray, weight: float | None) -> np.ndarray:
        """weight·(w, φ), less the load of the stage's own w."""
        numbers = self._field.kappa, self._discrete.beta_S or None, weight
        return _potential_row(stage.moved, w, self._matrices.G, self._matrices.D, stage.loads, numbers)

    @abstractmethod
    def residual(self, stage: FieldStage) -> tuple[np.ndarray, np.ndarray | None]:
        """The residual of the equation for w, and that of the conservation law if there is one."""

    @abstractmethod
    def balance(self, stage: FieldStage) -> tuple[float, float]:
        """The energy that the flow loses, and the work of sources and of moving boundary values."""

    @abstractmethod
    def linearise(self, stage: FieldStage, variation: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        """Adds minus the residual's derivative to `matrix`. `variation` is the derivative of (w, φ)."""

    @abstractmethod
    def preconditioner(
        self, model: StandIn, triangle: np.ndarray, inverse_for: InverseFor
    ) -> FieldPreconditioner:
        """With `triangle` in place of the tableau, each stage is `model`, given the stages before it."""

    @abstractmethod
    def rate(self, variation: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        """(u_t, φ) without the source, where `variation` is (w, φ)."""

    @abstractmethod
    def fastest_growth(self, concavity: float) -> float:
        """A bound on a disturbance's rate of growth at unit mobility, where βF″ is at least −`concavity`."""

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """The part of a stage's `loss` that is due to w. Without its source, u moved by `size` in time τ."""
        return loss
