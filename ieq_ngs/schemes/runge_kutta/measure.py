"""The norm in which an iteration measures several fields at once, whatever their units."""

import math

import numpy as np

from ...case.formulas.variables import rate
from ..model.discretisation import Discretisation

_LEAST_SCALE = {False: 1e-3, True: 1e-9}  # of a field, over its norm: with equal steps and with adaptive ones
_ALIKE = 0.1  # the least scale of a field in equilibrium, over the greatest of any such


class Measure:
    """Each field is weighted by the inverse of its scale. `scales` has its largest deviation so far."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._space = discrete.space
        fields = discrete.fields
        self.scales = np.zeros(len(fields))
        self._present = np.full(len(fields), math.inf)  # the scales in this step
        self._weights = np.ones(len(fields))
        self._resting = [field.equation == "equilibrium" for field in fields]
        used = {
            name for field in fields for own in (field.source, *field.current) if own for name in own.names
        }
        self._leading = [rate(field.name) in used for field in fields]
        # F is computed as it is written, so taking a large tangent from it leaves a larger rounding error.
        model = discrete.model
        constant, slopes = model.term.tangent
        reach = max(map(abs, model.phases), default=1.0)
        self._cancellation = 1 + (abs(constant) + sum(map(abs, slopes)) * reach) / (4 * model.barrier)

    def _deviations(self, u: np.ndarray) -> list[float]:
        space = self._space
        return [space.lumped_norm(space.with_integral(row, 0.0)) for row in self._discrete.rows(u)]

    def _use(self, scales: np.ndarray) -> None:
        self._present = scales
        self._weights = np.divide(
            scales.max(), scales, out=np.ones_like(scales), where=scales > 1e-14 * scales.max()
        )

    def weigh(self, u: np.ndarray, motion: np.ndarray) -> None:
        """For a step from u. A field's scale is its largest deviation so far, or else its `motion`."""
        discrete = self._discrete
        self._magnitudes = discrete.magnitudes(u)
        if len(self.scales) == 1:
            return
        self.scales = np.maximum(self.scales, self._deviations(u))
        floors = _LEAST_SCALE[bool(discrete.case.adaptive)] * self._magnitudes
        moves = np.array(list(map(self._space.lumped_norm, discrete.rows(motion))))
        scales = np.maximum.reduce([self.scales, floors, moves])
        if any(self._resting):  # the components of a displacement count alike, though one may not move
            scales[self._resting] = np.maximum(scales, _ALIKE * scales[self._resting].max())[self._resting]
        if any(self._leading) and (pace := (moves / scales).max()):
            # An error in a rate is at once an error in the field that follows it, whose scale may be tiny.
            scales = np.where(self._leading & (moves > 0), np.maximum(moves / pace, floors), scales)
        self._use(scales)

    def weigh_by_magnitudes(self, u: np.ndarray) -> None:
        """For fields that have not moved yet."""
        self._magnitudes = self._discrete.magnitudes(u)
        self._use(self._magnitudes)

    def norm(self, vectors: np.ndarray) -> float:
        """The root mean square of the vectors' weighted norms."""
        norm = self._space.lumped_norm
        rows = self._discrete.rows
        squares = (
            (weight * norm(row)) ** 2
            for u in vectors
            for weight, row in zip(self._weights, rows(u), strict=True)
        )
        return math.sqrt(sum(squares) / len(vectors))

    def deviation(self, u: np.ndarray) -> float:
        """The norm of u less its means. No field counts for more than its scale."""
        return math.hypot(*self._weights * np.minimum(self._deviations(u), self._present))

    def in_each_field(self, vectors: np.ndarray) -> np.ndarray:
        """The vectors' `norm` in the unit of each field. An iteration's whole error may lie in any one."""
        return self.norm(vectors) / self._weights

    def of_entries(self, stages: int, magnifications: np.ndarray) -> np.ndarray:
        """The weights of the squares of K's entries, in the size of a correction."""
        of_fields = self._weights * magnifications / magnifications.max()
        return np.tile(np.outer(of_fields**2 / stages, self._space.mass_diagonal).ravel(), stages)

    def rounded(self, change: float) -> float:
        """The norm to which the rounding of a correction is in proportion, where K has the norm `change`."""
        return self._cancellation * (math.hypot(*self._weights * self._magnitudes) + change)
