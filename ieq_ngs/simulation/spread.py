"""The spread of each field, against which its errors are measured."""

from ..fem.tagged import Tagged

_ROUNDING = 1e-11  # of ‖mean u‖


class Spread:
    """The larger of ‖u − mean u‖ and ‖mean u − mean u⁰‖, each the largest so far.

    Against its present size, a solution that settles to a constant would demand ever finer steps.
    """

    def __init__(self, first: Tagged) -> None:
        moments = [part.moments() for part in first.parts()]
        self._first_means = [own.mean for own in moments]
        # A field that starts at zero has no size of its own yet.
        self.values = [
            max(deviation, _ROUNDING * abs(mean) * unit) or _ROUNDING * unit
            for deviation, mean, unit in moments
        ]

    def including(self, u: Tagged) -> list[float]:
        moments = zip(self.values, self._first_means, (part.moments() for part in u.parts()), strict=True)
        return [
            max(value, deviation, abs(mean - first) * unit)
            for value, first, (deviation, mean, unit) in moments
        ]
