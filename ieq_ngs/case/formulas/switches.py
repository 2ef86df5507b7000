"""Formulas that jump or bend in time, as where(t < 1, a, b) and min(t, 1) do.

A derivative in t does not see a jump. So a step decides every such comparison once, at its middle, and is
smooth inside. What has changed since the last step is applied between the two. See docs/models.md.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .calculus import derivative
from .formula import COMPARISONS, LEAVES, Bundle, Formula, Graph, Term
from .intervals import enclosures

SWITCH = "switch time"  # the variable at which the comparisons are decided; no case can spell it
PLACE = (*"xyzt", SWITCH)
_KINKS = {"minimum": "le", "maximum": "ge", "abs": "ge"}  # with the test that chooses the first operand
_MOST_SAMPLES = 500_000  # of t; each switch costs a step, and no run takes so many of those
_HALVINGS = 60  # after which an interval is as short as rounding allows


def _switches(formula: Formula) -> Iterator[tuple[int, bool]]:
    """The steps that choose by t but by no field, each with whether it also depends on the place."""
    names: list[frozenset[str]] = []
    for position, (name, *operands) in enumerate(formula.steps):
        own = frozenset(operands if name == "variable" else ())
        names.append(own if name in LEAVES else own.union(*(names[operand] for operand in operands)))
        if name in (*COMPARISONS, *_KINKS) and "t" in names[-1] and names[-1] <= set("xyzt"):
            yield position, names[-1] != {"t"}


def decided(formula: Formula, differentiated: bool) -> Formula:
    """With its comparisons at `SWITCH`.

    Kinks, and fronts that move through the domain, matter only to a formula that is `differentiated` in t.
    """
    chosen = {
        position
        for position, moving in _switches(formula)
        if differentiated or (not moving and formula.steps[position][0] in COMPARISONS)
    }
    if not chosen:
        return formula
    graph = Graph()
    now: list[Term] = []
    then: list[Term] = []  # the same steps, with `SWITCH` for t
    for position, (name, *operands) in enumerate(formula.steps):
        if name in LEAVES:
            now.append(graph.term(operands[0]) if name == "number" else graph.variable(operands[0]))
            then.append(graph.variable(SWITCH) if operands == ["t"] else now[-1])
            continue
        live, frozen = ([terms[operand] for operand in operands] for terms in (now, then))
        then.append(graph.apply(name, *frozen))
        if position not in chosen:
            now.append(graph.apply(name, *live))
        elif name in COMPARISONS:
            now.append(then[-1])
        else:
            live, frozen = ([*terms, -terms[0]][:2] for terms in (live, frozen))
            now.append(graph.apply("where", graph.apply(_KINKS[name], *frozen), *live))
    return graph.formula(now[-1], formula.text)


def sweeps(formula: Formula) -> bool:
    """Whether it has a front that moves through the domain, and so switches somewhere in every step."""
    return any(moving for _, moving in _switches(formula))


class SignChanges(NamedTuple):
    """The times at which a function of t changes its sign."""

    times: tuple[float, ...]
    complete: bool  # not if they are too many, or if the function hugs 0


@lru_cache(maxsize=256)
def _sign_changes(f: Formula, end: float) -> SignChanges:
    """Intervals are halved until f surely keeps its sign or direction in each. Bisection does the rest."""
    formulas = Bundle([f, derivative(f, "t")], "t")
    jumps = any(step[0] in COMPARISONS for step in f.steps)
    intervals = np.array([[0.0], [end]])
    samples = intervals.ravel()
    for _ in range(_HALVINGS):
        (low, high), (least_slope, greatest_slope) = enclosures(formulas, intervals[None])
        may_turn = jumps | ((least_slope < 0) & (greatest_slope > 0))
        starts, ends = intervals[:, (low <= 0) & (high >= 0) & (low < high) & may_turn]
        middles = (starts + ends) / 2
        inner = (starts < middles) & (middles < ends)
        intervals = np.hstack([[starts[inner], middles[inner]], [middles[inner], ends[inner]]])
        if not inner.any() or len(samples) > _MOST_SAMPLES:
            break
        samples = np.append(samples, middles[inner])
    complete = len(samples) <= _MOST_SAMPLES
    # A switch may start from 0, and then only a sample just after that shows its first sign.
    samples = np.union1d(samples, end * np.geomspace(1e-12, 1, 50))
    samples = samples[np.abs(f(t=samples)) > 0]
    turns = np.flatnonzero(np.diff(f(t=samples) > 0))
    low, high = samples[turns], samples[turns + 1]
    for _ in range(_HALVINGS if len(turns) else 0):
        middle = (low + high) / 2
        same = (f(t=middle) > 0) == (f(t=low) > 0)
        low = np.where(same, middle, low)
        high = np.where(same, high, middle)
    rounded = (float(f"{time:.14g}") for time in high)
    return SignChanges(tuple(time for time in rounded if 0 < time < end), complete)


@dataclass(frozen=True)
class Switches:
    """Functions of t alone. A formula switches everywhere at once when one of them changes its sign."""

    crossings: tuple[Formula, ...] = ()

    @classmethod
    def of(cls, formulas: Iterable[Formula], kinks: bool = True) -> "Switches":
        """Those at which the formulas jump, and with `kinks` also those at which they only bend."""
        found: dict[Formula, None] = {}
        for formula in formulas:
            for position in (position for position, moving in _switches(formula) if not moving):
                graph, (name, *operands) = Graph(), formula.steps[position]
                if kinks or name in COMPARISONS:
                    a, *b = (graph.insert(Formula("", formula.steps[: operand + 1])) for operand in operands)
                    found[graph.formula(a - b[0] if b else a)] = None
        return cls(tuple(found))

    def between(self, before: float, after: float) -> bool:
        return any(np.sign(f(t=before)) != np.sign(f(t=after)) for f in self.crossings)

    def times(self, end: float) -> tuple[float, ...]:
        """Those inside (0, end)."""
        return tuple(sorted({time for f in self.crossings for time in _sign_changes(f, end).times}))

    def all_found(self, end: float) -> bool:
        """Whether `times` is sure to have them all."""
        return all(_sign_changes(f, end).complete for f in self.crossings)
