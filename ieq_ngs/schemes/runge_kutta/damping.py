"""Two forces that belong to no energy, and that only a step with frozen H has: βS(u − u*) and νK.

The first is a multistep scheme's stabilisation, for which that scheme's own identity accounts. The second is
a viscosity. It keeps the energy law, and keeps u bounded however large B is. Where the potential has a
gradient energy, the viscosity also acts on ∇K, with the stiffness of that energy.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...fem.forms import Form, known, mass, stiffness
from ...fem.operators import BlockMatrix, BlockRow, Curvature
from ..model.discretisation import Discretisation
from ..model.terms.term import Frame, Iterate, TermInStep, TermOutcome


class Damping(TermInStep):
    """`stars` are the stages' u*, and ν is the `viscosity`."""

    def __init__(self, discrete: Discretisation, frame: Frame, stars: np.ndarray, viscosity: float) -> None:
        self._space = discrete.space
        self._tableau = frame.tableau
        self._beta_S = discrete.beta_S
        self._viscosity = viscosity
        self._stiffnesses = [
            own * bool(viscosity) for own in discrete.bulk.stiffnesses(frame.u, frame.moments[-1])
        ]
        leads = map(np.subtract, frame.u, discrete.rows(stars[0]))
        self._at_start = list(map(known, self._space.loads(*(self._beta_S * mass(lead) for lead in leads))))

    def _friction(self, f: int, K: np.ndarray) -> Form:
        return self._viscosity * mass(K) + self._stiffnesses[f] * stiffness(K)

    def forces(self, at: Iterate) -> list[list[Form]]:
        return [
            [
                start + self._beta_S * mass(moved) + self._friction(f, K)
                for f, (start, moved, K) in enumerate(zip(self._at_start, *stage, strict=True))
            ]
            for stage in zip(at.moved, at.K, strict=True)
        ]

    def outcome(self, at: Iterate) -> TermOutcome:
        if not self._viscosity:
            return TermOutcome(0.0)
        space = self._space
        losses = [
            sum(space.dot(space.load(self._friction(f, K)), K) for f, K in enumerate(stage)) for stage in at.K
        ]
        return TermOutcome(float(self._tableau.b @ losses))

    def curvatures(self, stars: np.ndarray | None, limits: Sequence[float]) -> list[Curvature]:
        diagonal = self._tableau.diagonal
        return [
            Curvature(own / diagonal, self._beta_S + self._viscosity / diagonal) for own in self._stiffnesses
        ]

    def linearise(
        self, at: Iterate, columns: list[list[int]], rows: list[list[BlockRow]], matrix: BlockMatrix
    ) -> None:
        stages, fields = map(range, at.K.shape[:2])
        for i, j, f in product(stages, stages, fields):
            shift = self._beta_S * self._tableau.A[i, j] + self._viscosity * (i == j)
            rows[i][f].add(columns[j][f], self._space.operator(shift=shift))
