"""What a scheme may ask of one term of the energy, and the records in which it asks.

A term ∫βW that is not quadratic has the auxiliary variable U = sqrt(W + B), where the constant B keeps the
root real, and H = (∂W/∂u)/U. `tableaux.py` has the energy identity, with its aᵢⱼ, bᵢ, mᵢⱼ and Zᵢ.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ....fem.forms import Form
from ....fem.operators import BlockMatrix, BlockRow, Curvature
from ...tableaux import Tableau
from ..region import Moment, Rows


class Frame(NamedTuple):
    """What is known of a step before it is solved. It leads to uⁿ + reach·Σ bᵢKᵢ."""

    tableau: Tableau
    dt: float
    reach: float
    moments: Sequence[Moment]  # of the stages
    u: Rows  # uⁿ


class Iterate(NamedTuple):
    """A guess at a step's stages. The arrays are (stage, field, unknown)."""

    K: np.ndarray  # dt times the slopes of u
    moved: np.ndarray  # uᵢ − uⁿ
    stars: np.ndarray | None  # the u* at which H is frozen, or None if H follows uᵢ


class TermOutcome(NamedTuple):
    """A term's share in what follows from a step's solution."""

    damping: float  # its part of Σ mᵢⱼ⟨Zᵢ, Zⱼ⟩ in the identity of `Tableau`
    work: float = 0.0  # what the term's explicit dependence on t adds to the energy
    root: Any = None  # its next R = U − √B, if it has an auxiliary variable
    unprojected: Any = None  # the same, before Method 3 projects it


class TermInStep(Protocol):
    """A term's part in the equations of one step."""

    def forces(self, at: Iterate) -> list[list[Form]]:
        """By stage and field: the term's part of (wᵢ, φ)."""

    def outcome(self, at: Iterate) -> TermOutcome:
        """The term's share in the next level and in the energy identity, where `at` is the solution."""

    def curvatures(self, stars: np.ndarray | None, limits: Sequence[float]) -> list[Curvature]:
        """For each field: what stands for its force's derivative in a preconditioner.

        Where a `shift` would exceed the field's limit, a `varying` operator is worth its cost.
        """

    def linearise(
        self, at: Iterate, columns: list[list[int]], rows: list[list[BlockRow]], matrix: BlockMatrix
    ) -> None:
        """Adds the derivatives of `forces` to `rows`. `columns` numbers K's blocks by stage and field."""


class Term(ABC):
    """One part of the energy. It knows nothing of how the fields move.

    The energy law of every scheme rests on one promise. Over a step, the term's `modified` energy changes by
    Σ bᵢ(forceᵢ, Kᵢ) − damping + work, with the numbers of its `TermOutcome`. The curvatures only change how
    soon a step is solved.
    """

    auxiliary: str | None = None  # the state's name for its R = U − √B, if it has an auxiliary variable U

    @abstractmethod
    def energy(self, u: Rows, moment: Moment) -> float:
        """The term's part of the original energy E(u)."""

    @abstractmethod
    def modified(self, u: Rows, R: Any, of_difference: bool = False) -> float:
        """The term's part of the modified energy E(u, U), which is quadratic.

        For a difference of time levels only the part of second degree is wanted.
        """

    @abstractmethod
    def force(self, u: Rows, moment: Moment) -> list[Form]:
        """For each field: the term's part of (δE/δu, φ)."""

    @abstractmethod
    def along(self, u: Rows, change: Rows, moment: Moment) -> np.ndarray:
        """(field, 2): ⟨E′(u), δ⟩ and ⟨E′(u) − E′(u − δ), δ⟩, where δ is that field's `change`."""

    @abstractmethod
    def in_step(self, frame: Frame, R: Any) -> TermInStep:
        """The term's part in a step that starts from this R."""

    def rounding(self, u: Rows) -> float:
        """The size of the numbers whose rounding errors enter `modified`, where those outweigh its value."""
        return 0.0
