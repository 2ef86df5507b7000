"""The spread of each field, against which its errors are measured."""

from collections.abc import Sequence

from ...fem.tagged import Tagged

_ROUNDING = 1e-11  # of ‖mean u‖, or of the field's scale if that is larger


class Spread:
    """The larger of ‖u − mean u‖ and ‖mean u − mean u⁰‖, each the largest so far.

    Against its present size, a solution that settles to a constant would demand ever finer steps.
    `scales` are the norms of constants that have the model's `rounding_scales`.
    """

    def __init__(self, first: Tagged, rounding_scales: Sequence[float]) -> None:
        moments = [part.moments() for part in first.parts()]
        self.scales = [scale * own.unit for scale, own in zip(rounding_scales, moments, strict=True)]
        self._first_means = [own.mean for own in moments]
        # A field that starts at zero, and that rounding cannot move, needs only a spread that is not 0.
        self.values = [
            max(deviation, _ROUNDING * max(abs(mean), scale) * unit) or _ROUNDING * unit
            for (deviation, mean, unit), scale in zip(moments, rounding_scales, strict=True)
        ]

    def including(self, u: Tagged) -> list[float]:
        moments = zip(self.values, self._first_means, (part.moments() for part in u.parts()), strict=True)
        return [
            max(value, deviation, abs(mean - first) * unit)
            for value, first, (deviation, mean, unit) in moments
        ]
