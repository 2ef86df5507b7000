"""Terms that are quadratic in the fields already, and so need no auxiliary variable."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ....fem.forms import Form, known
from ....fem.operators import BlockMatrix, BlockRow, Curvature
from ....fem.space import Space
from ..region import Moment, Rows
from .term import Frame, Iterate, Term, TermInStep, TermOutcome


class QuadraticTerm(Term):
    """½ a(u, u), where a is symmetric and a(u, u) ≥ 0. Subclass it, and write `form` and `curvatures`."""

    def __init__(self, space: Space) -> None:
        self.space = space

    @abstractmethod
    def form(self, u: Rows) -> list[Form]:
        """a(u, φ), with φ in each field in turn."""

    @abstractmethod
    def curvatures(self) -> list[Curvature]:
        """For each field: a `diffusion` and a `shift` that stand for a."""

    def products(self, forms: list[Form], u: Rows) -> list[float]:
        """The value of each field's form at that field's row of u."""
        return list(map(self.space.dot, self.space.loads(*forms), u))

    def modified(self, u: Rows, R: Any = None, of_difference: bool = False) -> float:
        return sum(self.products(self.form(u), u)) / 2

    def energy(self, u: Rows, moment: Moment) -> float:
        return self.modified(u)

    def force(self, u: Rows, moment: Moment) -> list[Form]:
        return self.form(u)

    def along(self, u: Rows, change: Rows, moment: Moment) -> np.ndarray:
        slopes = self.products(self.force(u, moment), change)
        return np.column_stack([slopes, self.products(self.form(change), change)])

    def in_step(self, frame: Frame, R: Any) -> TermInStep:
        return _QuadraticInStep(self, frame)


class _QuadraticInStep(TermInStep):
    def __init__(self, term: QuadraticTerm, frame: Frame) -> None:
        self._term = term
        self._tableau = frame.tableau
        self._at_start = list(map(known, term.space.loads(*term.force(frame.u, frame.moments[0]))))

    def forces(self, at: Iterate) -> list[list[Form]]:
        return [list(map(Form.__add__, self._at_start, self._term.form(moved))) for moved in at.moved]

    def outcome(self, at: Iterate) -> TermOutcome:
        term = self._term
        mixed = np.tensordot(self._tableau.m, at.K, 1)
        return TermOutcome(
            sum(sum(term.products(term.form(K), own)) for K, own in zip(at.K, mixed, strict=True)) / 2
        )

    def curvatures(self, stars: np.ndarray | None, limits: Sequence[float]) -> list[Curvature]:
        return self._term.curvatures()

    def linearise(
        self, at: Iterate, columns: list[list[int]], rows: list[list[BlockRow]], matrix: BlockMatrix
    ) -> None:
        for f, curvature in enumerate(self._term.curvatures()):
            block = self._term.space.operator(curvature.diffusion, curvature.shift)
            for i, j in product(range(len(rows)), repeat=2):
                rows[i][f].add(columns[j][f], self._tableau.A[i, j] * block)
