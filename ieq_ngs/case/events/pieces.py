"""The coefficients of a model, cut into pieces that depend on the place and the time alone.

A sum is searched as a whole and term by term, so that a large or slow term hides no small or brief one.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..formulas.calculus import derivative
from ..formulas.formula import COMPARISONS, LEAVES, TESTS, Bundle, Formula, Graph, Term, substituted
from ..formulas.intervals import enclosures
from ..formulas.switches import SWITCH, decided
from ..model import Model

VARIABLES = "xyzt"
TIME = VARIABLES.index("t")
_SUMS = ("add", "sub", "minimum", "maximum", "or_")
_MOST_TERMS = 2000  # of one formula; a product of many sums has far more


@dataclass(frozen=True)
class Piece:
    """A formula in x, y, z and t. A box is (variable, low or high), and many boxes add a last axis."""

    key: str  # of the case, for a message
    wall: str | None  # where it acts, or None for the whole domain
    formula: Formula
    switch_time: float = 0.0  # see `between_switches`

    @cached_property
    def axes(self) -> list[int]:
        """The numbers of the variables on which it depends."""
        return [axis for axis, name in enumerate(VARIABLES) if name in self.formula.names]

    @cached_property
    def _decided(self) -> Formula:
        return decided(self.formula, differentiated=False)

    def between_switches(self, time: float) -> "Piece":
        """With its comparisons of t decided at that time, as a step has them."""
        return replace(self, formula=self._decided, switch_time=time)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Its values at (variable, …), with NaN for any that are not finite."""
        values = self.formula(**dict(zip(VARIABLES, points, strict=True)), **{SWITCH: self.switch_time})
        return np.where(np.isfinite(values), values, np.nan)

    def bounds(self, boxes: np.ndarray, along: tuple[int, ...]) -> "Variation":
        """What interval arithmetic tells of it in each box."""
        switch = np.full((1, *boxes.shape[1:]), self.switch_time)
        values, *rest = enclosures(_with_slopes(self.formula, along), np.concatenate([boxes, switch]))
        slopes = np.array(rest[: len(along)])
        jumps = np.any([low != high for low, high in rest[len(along) :]], axis=0)
        with np.errstate(invalid="ignore"):
            lengths = np.diff(boxes[list(along)], axis=1)[:, 0]
            by_slopes = np.where(lengths > 0, abs(slopes).max(axis=1) * lengths, 0.0).sum(axis=0)
            by_values = np.nan_to_num(values[1] - values[0], nan=0.0, posinf=math.inf)
        monotone = ((slopes[:, 0] >= 0) | (slopes[:, 1] <= 0)).all(axis=0) & ~jumps
        return Variation(
            values[0], values[1], np.where(jumps, by_values, np.minimum(by_values, by_slopes)), monotone
        )


@dataclass(frozen=True)
class Variation:
    """Bounds on a piece in each of many boxes."""

    low: np.ndarray
    high: np.ndarray
    change: np.ndarray  # between any two points that differ only along the chosen axes
    monotone: np.ndarray  # whether it is sure to be so along them


def _names(term: Term) -> frozenset[str]:
    return term.graph.formula(term).names


@lru_cache(maxsize=4096)
def _with_slopes(formula: Formula, along: tuple[int, ...]) -> Bundle:
    """The formula, its derivatives along these axes, and then its comparisons that can jump along them."""
    names = [VARIABLES[axis] for axis in along]
    graph = Graph()
    steps = (Term(graph, position) for position in graph.needed(graph.insert(formula)))
    jumps = [
        graph.formula(step)
        for step in steps
        if step.name in COMPARISONS and not _names(step).isdisjoint(names)
    ]
    return Bundle([formula, *(derivative(formula, name) for name in names), *jumps], (*VARIABLES, SWITCH))


def _without_fields(formula: Formula, fields: Mapping[str, np.ndarray]) -> list[Formula]:
    """The formula, with each part in the fields alone replaced by the largest value that the part takes.

    A threshold on a field may act at other values, so its moving side is returned as well.
    """
    graph = Graph()
    terms: list[Term] = []
    numbers: dict[int, float] = {}  # by position, for the parts in the fields alone
    with_fields: set[int] = set()
    thresholds = []
    for position, (name, *operands) in enumerate(formula.steps):
        part = Formula("", formula.steps[: position + 1])
        if name in LEAVES:
            alone = operands[0] in fields
        else:
            placed = [at for at in operands if at not in numbers and terms[at].number is None]
            alone = not placed
        if alone or (name not in LEAVES and with_fields.intersection(operands)):
            with_fields.add(position)
        if alone:
            values = np.nan_to_num(part(**fields, **dict.fromkeys(VARIABLES, 0.0)), posinf=0.0, neginf=0.0)
            numbers[position] = 1.0 if name in TESTS else float(values.flat[abs(values).argmax()])
            terms.append(graph.term(numbers[position]))
        elif name in LEAVES:
            terms.append(graph.term(operands[0]) if name == "number" else graph.variable(operands[0]))
        else:
            if position in with_fields and name in (*COMPARISONS, "minimum", "maximum", "where", "or_"):
                thresholds += [terms[at] for at in placed]
            terms.append(graph.apply(name, *(terms[at] for at in operands)))
    return [graph.formula(term) for term in (terms[-1], *thresholds)]


def _terms(term: Term) -> Iterator[Term]:
    """The summands of any sum that it is or that it has as a factor, each with the other factors."""
    graph = term.graph
    if term.name in _SUMS or term.name == "neg":
        for operand in term.operands:
            yield from list(_terms(operand)) or [operand]
    elif term.name in ("mul", "and_"):
        first, second = term.operands
        yield from (graph.apply("mul", own, second) for own in _terms(first))
        yield from (graph.apply("mul", first, own) for own in _terms(second))
    elif term.name == "truediv":
        yield from (own / term.operands[1] for own in _terms(term.operands[0]))
    elif term.name == "where":
        test, *branches = term.operands
        for place, branch in enumerate(branches):
            for own in _terms(branch):
                yield graph.apply("where", test, *((own, 0) if place == 0 else (0, own)))


def pieces_of(
    key: str, wall: str | None, formula: Formula, fields: Mapping[str, np.ndarray]
) -> Iterator[Piece]:
    """`fields` has samples of the values that each field takes."""
    if formula.names.isdisjoint(VARIABLES):
        return
    # Only the shape of a piece counts, so any values serve for gradients, rates and chemical potentials.
    further = sorted(formula.names.difference(VARIABLES, fields))
    fields = {
        **fields,
        **dict(zip(further, np.random.default_rng(0).uniform(0.5, 1, (len(further), 1)), strict=True)),
    }
    for whole in _without_fields(formula, fields):
        graph = Graph()
        terms = zip(range(_MOST_TERMS), _terms(graph.insert(whole)), strict=False)
        for part in (whole, *(graph.formula(term) for _, term in terms)):
            if part.names:
                yield Piece(key, wall, part)


def _distinct(pieces: list[Piece]) -> list[Piece]:
    return list({(piece.wall, piece.formula): piece for piece in pieces}.values())


def coefficient_pieces(model: Model) -> list[Piece]:
    """Of the potential, the walls' energies, and each field's coefficients, sources and boundary values.

    A source that is derived from `exact` is left out, since such a run reports its own error.
    """
    formulas = [
        ("potential" if term.wall is None else f"walls.{term.wall}.energy", term.wall, term.F)
        for term in model.terms
    ]
    for field in model.fields:
        formulas.append(
            ("diffusivity" if field.equation == "diffusion" else "mobility", None, field.mobility)
        )
        formulas += [("capacity", None, field.capacity), *(("current", None, own) for own in field.current)]
        if field.source and not field.exact:
            formulas.append(("source", None, field.source))
        formulas += [(f"walls.{wall}.flux", wall, flux) for wall, flux in field.inflows]
        formulas += [(f"walls.{wall}.chemical_potential", wall, value) for wall, value in field.reservoirs]
        formulas += [(f"dirichlet.{wall}", wall, value) for wall, value in field.dirichlet]
    shares = np.random.default_rng(0).uniform(0, 1, (len(model.fields), 64))
    fields = {
        name: low + share * (high - low)
        for name, (low, high), share in zip(model.names, model.values, shares, strict=True)
    }
    return _distinct([piece for own in formulas for piece in pieces_of(*own, fields)])


def initial_pieces(model: Model, given: Mapping[str, object]) -> list[Piece]:
    """Of the initial formulas without their noise, but not of those for which something else is `given`."""
    formulas = [
        substituted(field.initial, rand=0.0)
        for field in model.fields
        if isinstance(field.initial, Formula) and field.name not in given and not field.exact
    ]
    return _distinct([piece for formula in formulas for piece in pieces_of("initial", None, formula, {})])
