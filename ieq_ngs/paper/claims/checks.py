"""The checks that several claims share."""

import math
from collections.abc import Callable

from ..histories import errors, mass_drift, rising
from ..runs import Run, Runs
from ..shapes import crossings, disagreement, separated
from .criteria import NEVER, Check, Criterion, Measure, at_least, at_most, near

Choice = Callable[[Runs], list[Run]]
_ENERGIES = {
    "energy_projected": "E(u, ΠU)",
    "energy_stable": "the theorem's energy",
    "energy_stable_projected": "the projected mean Ē_h",
}


def of(*groups: str, **keys: object) -> Choice:
    return lambda runs: runs(*groups, **keys)


def extreme(choice: Choice, pick: Callable, key: Callable[[Run], float]) -> Choice:
    """Those of the chosen runs whose `key` is least or greatest, as `pick` is min or max."""
    return lambda runs: [run for run in choice(runs) if key(run) == pick(map(key, choice(runs)))]


def each(choice: Choice, value: Callable[[Run], float]) -> Measure:
    return lambda runs: [float(value(run)) for run in choice(runs)]


def rises(choice: Choice, criterion: Criterion = NEVER, column: str = "energy_projected") -> Check:
    measure = each(choice, lambda run: rising(run, column).sum())
    return Check(f"recorded rises of {_ENERGIES[column]}", criterion, measure)


def breakdowns(choice: Choice, criterion: Criterion = NEVER) -> Check:
    return Check("breakdowns", criterion, each(choice, lambda run: not run.finished))


def mass(choice: Choice) -> Check:
    return Check("drift of ∫u / |Ω|", at_most(1e-11), each(choice, lambda run: mass_drift(run).abs().max()))


def order(choice: Choice, vary: str, expected: int) -> Check:
    def measure(runs: Runs) -> list[float]:
        series = errors(choice(runs), vary).groupby(["element", "scheme"]) if choice(runs) else ()
        return [levels["order"].iloc[-1] for _, levels in series if len(levels) >= 3]

    tolerance = 0.1 if vary == "dt" else 0.15
    return Check(f"order between the two finest {vary}", near(expected, tolerance), measure)


def against_first(choice: Choice, distance: Callable[[Run, Run], float]) -> Measure:
    return lambda runs: [distance(choice(runs)[0], run) for run in choice(runs)[1:]]


def same_phases(choice: Choice, level: float) -> Check:
    def distance(first: Run, second: Run) -> float:
        return max(disagreement(a, b, level) for a, b in zip(first.fields, second.fields, strict=True))

    quantity = f"largest share of nodes that two methods put on different sides of u = {level:g}"
    return Check(quantity, at_most(0.02), against_first(choice, distance))


def coarsening(choice: Choice) -> tuple[Check, Check]:
    def shrinkage(run: Run) -> float:
        sizes = [crossings(field) for field in run.fields if separated(field) >= 0.5]
        return sizes[-1] / sizes[0] if sizes and sizes[0] else math.nan

    share = each(choice, lambda run: separated(run.folder.snapshot(-1)))
    return (
        Check("final share of nodes with |u| > ½", at_least(0.5), share),
        Check("final interface / that of the first such snapshot", at_most(0.9), each(choice, shrinkage)),
    )
