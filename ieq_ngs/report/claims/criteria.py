"""Claims, their criteria, and how a verdict follows from measured values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from ..runs import Runs

REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"
Measure = Callable[[Runs], Sequence[float]]  # a value for each run or series; none if they are too few


@dataclass(frozen=True)
class Criterion:
    text: str
    low: float = -inf
    high: float = inf
    some: bool = False  # one value that meets it is enough
    noise: float = 0.0  # a value this near to a bound decides nothing

    def judge(self, values: Sequence[float]) -> str:
        """NaN stands for a quantity that does not exist, such as the time of a split that never came."""
        if not len(values):
            return INCONCLUSIVE
        met = [self.low + self.noise <= value <= self.high - self.noise for value in values]
        missed = [not self.low - self.noise <= value <= self.high + self.noise for value in values]
        if any(met) if self.some else all(met):
            return REPRODUCED
        return NOT_REPRODUCED if (all(missed) if self.some else any(missed)) else INCONCLUSIVE


def at_most(bound: float) -> Criterion:
    return Criterion(f"≤ {bound:g}" if bound else "= 0", high=bound)


def at_least(bound: float, noise: float = 0.0) -> Criterion:
    doubt = f" (inconclusive within {noise:g} of that)" if noise else ""
    return Criterion(f"≥ {bound:g}{doubt}", low=bound, noise=noise)


def near(target: float, tolerance: float = 0.0) -> Criterion:
    text = f"within {tolerance:g} of {target:g}" if tolerance else f"= {target:g}"
    return Criterion(text, target - tolerance, target + tolerance)


NEVER = at_most(0)
SOMETIMES = Criterion("≥ 1 in some run", low=1, some=True)


@dataclass(frozen=True)
class Check:
    quantity: str
    criterion: Criterion
    measure: Measure


def _shown(values: Sequence[float]) -> str:
    texts = [f"{value:.0f}" if float(value).is_integer() else f"{value:.3g}" for value in np.sort(values)]
    if len(texts) < 2:
        return texts[0] if texts else "too few runs"
    if len(set(texts)) == 1:
        return f"{texts[0]} in both" if len(texts) == 2 else f"{texts[0]} in all {len(texts)}"
    return f"{texts[0]} and {texts[1]}" if len(texts) == 2 else f"{texts[0]} to {texts[-1]} over {len(texts)}"


class Claim:
    """A sentence of the paper. It is reproduced if all its checks are met.

    Only one that holds `anywhere`, as a theorem does, is judged on runs smaller than the paper's.
    """

    def __init__(
        self, name: str, example: str, statement: str, *checks: Check, anywhere: bool = False
    ) -> None:
        self.name, self.example, self.statement = name, example, statement
        self.checks, self.anywhere = checks, anywhere

    def row(self, runs: Runs) -> dict[str, str]:
        values = [check.measure(runs) for check in self.checks]
        verdicts = {check.criterion.judge(v) for check, v in zip(self.checks, values, strict=True)}
        verdict = next(word for word in (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED) if word in verdicts)
        measured = "; ".join(map(_shown, values))
        if runs.plan.scale != "paper" and not self.anywhere:
            verdict, measured = INCONCLUSIVE, f"{measured} (at the {runs.plan.scale} scale)"
        return {
            "claim": self.name,
            "example": self.example,
            "statement": self.statement,
            "criterion": "; ".join(f"{check.quantity} {check.criterion.text}" for check in self.checks),
            "measured": measured,
            "verdict": verdict,
        }
