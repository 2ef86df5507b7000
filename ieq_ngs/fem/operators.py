"""The linear operators of a space, as the schemes see them: without their storage."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ..jit.threads import by_columns


class Operator(Protocol):
    """A weighted mass or stiffness matrix, or a sum of such. A space need not assemble it."""

    def __matmul__(self, u: np.ndarray) -> np.ndarray:
        """The load that it makes of the function u."""

    def __add__(self, other: Any) -> Self: ...

    def __rmul__(self, factor: float) -> Self: ...

    def finite(self) -> bool:
        """Whether its weight is finite everywhere."""


def added(first: Operator | None, second: Operator | None) -> Operator | None:
    """The sum, where None stands for zero."""
    return second if first is None else first if second is None else first + second


class BlockRow(dict[int, Any]):
    """The operators in one row of a block matrix, by their columns."""

    def add(self, column: int, block: Operator) -> None:
        """Adds to what that column holds."""
        self[column] = self[column] + block if column in self else block


class BlockMatrix:
    """A square matrix of operators. For each row, `kept` is 1 at its unknowns and 0 elsewhere."""

    def __init__(self, kept: list[np.ndarray]) -> None:
        self.kept = kept
        self.rows = [BlockRow() for _ in kept]

    def further(self, kept: np.ndarray) -> int:
        """Appends a row and a column, and returns their number."""
        self.kept.append(kept)
        self.rows.append(BlockRow())
        return len(self.kept) - 1

    def add(self, row: int, blocks: Mapping[int, Operator]) -> None:
        """Adds these operators to that row."""
        for column, block in blocks.items():
            self.rows[row].add(column, block)


class Curvature(NamedTuple):
    """The operator diffusion·D + shift·G + varying + on_walls + conduction.

    It stands for the derivative of a force. G is the mass matrix and D the stiffness matrix.
    """

    diffusion: float = 0.0
    shift: float = 0.0
    varying: Operator | None = None  # a weighted mass matrix
    on_walls: Operator | None = None  # a mass matrix of the walls
    excess: float = 0.0  # of the mass terms over the true derivative, for the motion of a front
    concavity: float = 0.0  # how far the true weight of the mass matrix falls below 0
    conduction: Operator | None = None  # a weighted stiffness matrix, only for a field that is not conserved

    def plus(self, other: "Curvature") -> "Curvature":
        """The curvature of the sum of two forces."""
        return Curvature(
            self.diffusion + other.diffusion,
            self.shift + other.shift,
            added(self.varying, other.varying),
            added(self.on_walls, other.on_walls),
            self.excess + other.excess,
            self.concavity + other.concavity,
            added(self.conduction, other.conduction),
        )


class StandIn(NamedTuple):
    """Linear equations that stand in for those of one field, in all stages of a step.

    With Yᵢ = Σ aᵢⱼKⱼ, Zᵢ = Kᵢ + dt·decay·Yᵢ, C for the `curvature` and M for the `mobility`, they are

        G Zᵢ/dt + M C Yᵢ = rᵢ                                     unless the field is conserved
        C Yᵢ − G wᵢ = rᵢ   and   −G Zᵢ − dt·D_M wᵢ = sᵢ           if it is, where D_M is D weighted by M
    """

    conserved: bool
    dt: float
    A: np.ndarray  # the tableau's aᵢⱼ
    triangle: np.ndarray  # a lower triangle with equal diagonal entries, which a solver may use in place of A
    curvature: Curvature
    mobility: float | Operator
    decay: float  # the rate at which the field's own reactions take it away
    held: tuple[str, ...]  # the boundaries on which K is 0, if the field is not conserved

    @property
    def tau(self) -> float:
        """The length of the backward Euler stage that each row of the triangle is."""
        return self.dt * float(self.triangle[0, 0])


class Inverse(NamedTuple):
    """An approximate inverse of a `StandIn`."""

    # From (r,) or (r, s), it writes (K,) or (K, w). Each is an array (stage, unknown) that comes zeroed.
    apply: Callable[[tuple[np.ndarray, ...], tuple[np.ndarray, ...]], None]
    mobility: float  # a number for M: a typical value if the field is conserved, and otherwise the greatest
    excess: float = 0.0  # what the inverse adds to the curvature's own excess
    misses_modes: bool = False  # whether it corrects a few modes far too little


class StandInSolver(Protocol):
    """Inverts the stand-ins of a run's steps. It may keep what it has built for as long as that suits."""

    def inverse(self, field: int, stand_in: StandIn) -> Inverse:
        """The inverse of the stand-in. What is kept for it goes by the number `field`."""

    def memory(self) -> dict[str, np.ndarray]:
        """What a resumed run needs in order to take the very same iterations."""
        return {}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        return


_NEGLIGIBLE = 1e-250  # a residual, as of a source's far tail, that is too small to divide by


def largest_entry(*residuals: np.ndarray) -> float:
    """The number by which an inverse scales them into single precision, or 0 if they are negligible."""
    largest = float(max(max(by_columns(lambda part: max(part.max(), -part.min()), r)) for r in residuals))
    return 0.0 if largest < _NEGLIGIBLE else largest
