"""Criteria, and how a verdict follows from measured values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from ..runs import Runs
from ..timings import Interval

REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"
Values = Sequence[float | Interval]  # one for each run or series; none if they are too few
Measure = Callable[[Runs], Values]


def _interval(value: float | Interval) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value, value)


@dataclass(frozen=True)
class Criterion:
    text: str
    low: float = -inf
    high: float = inf
    search: bool = False  # one value that meets it is enough, and finding none disproves nothing
    band: float = 0.0  # a value this near to a bound decides nothing

    def _judge(self, value: Interval) -> str:
        """NaN stands for a quantity that does not exist, such as the time of a split that never came."""
        if self.low + self.band <= value.low and value.high <= self.high - self.band:
            return REPRODUCED
        overlaps = self.low - self.band <= value.high and value.low <= self.high + self.band
        return INCONCLUSIVE if overlaps else NOT_REPRODUCED

    def judge(self, values: Values) -> str:
        verdicts = [self._judge(_interval(value)) for value in values]
        if self.search:
            return REPRODUCED if REPRODUCED in verdicts else INCONCLUSIVE
        return worst(verdicts)


def worst(verdicts: Sequence[str]) -> str:
    return next(
        (word for word in (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED) if word in verdicts), INCONCLUSIVE
    )


def at_most(bound: float) -> Criterion:
    return Criterion(f"≤ {bound:g}" if bound else "= 0", high=bound)


def at_least(bound: float, band: float = 0.0) -> Criterion:
    doubt = f" (inconclusive if its 95% interval comes within {band:g} of that)" if band else ""
    return Criterion(f"≥ {bound:g}{doubt}", low=bound, band=band)


def near(target: float, tolerance: float = 0.0) -> Criterion:
    text = f"within {tolerance:g} of {target:g}" if tolerance else f"= {target:g}"
    return Criterion(text, target - tolerance, target + tolerance)


NEVER = at_most(0)
SOMETIMES = Criterion("≥ 1 in some run", low=1, search=True)


@dataclass(frozen=True)
class Check:
    quantity: str
    criterion: Criterion
    measure: Measure


def shown(values: Values) -> str:
    if intervals := [value for value in values if isinstance(value, Interval)]:
        return ", ".join(f"{value.middle:.2f} ± {value.margin:.2f}" for value in intervals)
    texts = [f"{value:.0f}" if float(value).is_integer() else f"{value:.3g}" for value in np.sort(values)]
    if len(texts) < 2:
        return texts[0] if texts else "too few runs"
    if len(set(texts)) == 1:
        return f"{texts[0]} in both" if len(texts) == 2 else f"{texts[0]} in all {len(texts)}"
    return f"{texts[0]} and {texts[1]}" if len(texts) == 2 else f"{texts[0]} to {texts[-1]} over {len(texts)}"
