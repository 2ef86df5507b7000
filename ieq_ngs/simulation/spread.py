"""The spread of u, against which errors are measured."""

from ..fem.tagged import Tagged

_ROUNDING = 1e-11  # of ‖mean u‖


class Spread:
    """The larger of ‖u − mean u‖ and ‖mean u − mean u⁰‖, each the largest so far.

    Against its present size, a solution that settles to a constant would demand ever finer steps.
    """

    def __init__(self, first: Tagged) -> None:
        deviation, self._first_mean, unit = first.moments()
        # A field that starts at zero has no size of its own yet.
        self.value = max(deviation, _ROUNDING * abs(self._first_mean) * unit) or _ROUNDING * unit

    def including(self, u: Tagged) -> float:
        deviation, mean, unit = u.moments()
        return max(self.value, deviation, abs(mean - self._first_mean) * unit)
