"""Formulas that jump or bend in time, as where(t < 1, a, b) and min(t, 1) do.

A derivative in t does not see a jump. So a step decides every such comparison once, at its middle, and is
smooth inside. What has changed since the last step is applied between the two. See docs/models.md.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .formula import LEAVES, Formula, Graph, Term

SWITCH = "switch time"  # the variable at which the comparisons are decided; no case can spell it
PLACE = (*"xyzt", SWITCH)
_COMPARISONS = ("lt", "le", "gt", "ge")
_KINKS = {"minimum": "le", "maximum": "ge", "abs": "ge"}  # with the test that chooses the first operand
_SAMPLES = 20_001


def _switches(formula: Formula) -> Iterator[tuple[int, bool]]:
    """The steps that choose by t but by no field, each with whether it also depends on the place."""
    names: list[frozenset[str]] = []
    for position, (name, *operands) in enumerate(formula.steps):
        own = frozenset(operands if name == "variable" else ())
        names.append(own if name in LEAVES else own.union(*(names[operand] for operand in operands)))
        if name in (*_COMPARISONS, *_KINKS) and "t" in names[-1] and names[-1] <= set("xyzt"):
            yield position, names[-1] != {"t"}


def decided(formula: Formula, differentiated: bool) -> Formula:
    """With its comparisons at `SWITCH`.

    Kinks, and fronts that move through the domain, matter only to a formula that is `differentiated` in t.
    """
    chosen = {
        position
        for position, moving in _switches(formula)
        if differentiated or (not moving and formula.steps[position][0] in _COMPARISONS)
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
        elif name in _COMPARISONS:
            now.append(then[-1])
        else:
            live, frozen = ([*terms, -terms[0]][:2] for terms in (live, frozen))
            now.append(graph.apply("where", graph.apply(_KINKS[name], *frozen), *live))
    return graph.formula(now[-1], formula.text)


def sweeps(formula: Formula) -> bool:
    """Whether it has a front that moves through the domain, and so switches somewhere in every step."""
    return any(moving for _, moving in _switches(formula))


@dataclass(frozen=True)
class Switches:
    """Functions of t alone. A formula switches everywhere at once when one of them changes its sign."""

    crossings: tuple[Formula, ...] = ()

    @classmethod
    def of(cls, formulas: Iterable[Formula]) -> "Switches":
        found: dict[Formula, None] = {}
        for formula in formulas:
            for position in (position for position, moving in _switches(formula) if not moving):
                graph, (_, *operands) = Graph(), formula.steps[position]
                a, *b = (graph.insert(Formula("", formula.steps[: operand + 1])) for operand in operands)
                found[graph.formula(a - b[0] if b else a)] = None
        return cls(tuple(found))

    def between(self, before: float, after: float) -> bool:
        return any(np.sign(f(t=before)) != np.sign(f(t=after)) for f in self.crossings)

    def times(self, end: float) -> tuple[float, ...]:
        """Those inside (0, end). The middle of a pulse such as abs(t - 1) < 1e-6 leads to its two ends."""
        t = np.union1d(np.linspace(0, end, _SAMPLES), np.geomspace(1e-12 * end, end, _SAMPLES // 10))
        found: set[float] = set()
        for f in self.crossings:  # inner ones come first
            samples = np.union1d(t, list(found))
            samples = samples[np.abs(f(t=samples)) > 0]
            turns = np.flatnonzero(np.diff(f(t=samples) > 0))
            low, high = samples[turns], samples[turns + 1]
            for _ in range(60 if len(turns) else 0):
                middle = (low + high) / 2
                same = (f(t=middle) > 0) == (f(t=low) > 0)
                low, high = np.where(same, middle, low), np.where(same, high, middle)
            found.update(float(f"{time:.14g}") for time in high)
        return tuple(sorted(time for time in found if 0 < time < end))
