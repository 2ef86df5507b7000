"""A formula is a list of arithmetic steps, each of which uses earlier ones. It is data, never code."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .variables import differentiated, slopes

# ("number", value), ("variable", name), or an operation with the positions of its operands.
Operation = tuple[Any, ...]
LEAVES = ("number", "variable")
COMPARISONS = ("lt", "le", "gt", "ge")
TESTS = (*COMPARISONS, "eq", "ne", "and_", "or_")
_OPERATORS = {
    name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "pow", "neg", *TESTS)
}


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


class _NumPy:
    """With the one function that it lacks."""

    def __getattr__(self, name: str) -> Any:
        return _erf if name == "erf" else getattr(np, name)


NUMPY = _NumPy()


def _on_numbers(name: str, *numbers: float) -> float | bool:
    """Python raises, or turns complex, where NumPy gives inf or nan."""
    function = _OPERATORS.get(name) or getattr(NUMPY, name)
    with np.errstate(all="ignore"):
        return function(*map(np.bool_ if name in ("and_", "or_") else np.float64, numbers)).item()


def _results(steps: tuple[Operation, ...], ops: Any, values: Mapping[str, Any]) -> list[Any]:
    results: list[Any] = []
    for name, *operands in steps:
        if name in LEAVES:
            results.append(operands[0] if name == "number" else values[operands[0]])
            continue
        given = [results[position] for position in operands]
        if all(isinstance(value, int | float) for value in given):
            results.append(_on_numbers(name, *given))
        else:
            results.append((getattr(ops, name, None) or _OPERATORS[name])(*given))
    return results


@dataclass(frozen=True)
class Formula:
    text: str = field(compare=False)
    steps: tuple[Operation, ...] = field(repr=False)

    @cached_property
    def names(self) -> frozenset[str]:
        """The free variables, among which `rand()` is "rand"."""
        return frozenset(step[1] for step in self.steps if step[0] == "variable")

    @property
    def is_zero(self) -> bool:
        return self.steps == (("number", 0.0),)

    def evaluate(self, ops: Any, /, **values: Any) -> Any:
        """The value for any type of number. `ops` has its functions, and any operators that it lacks."""
        return _results(self.steps, ops, values)[-1]

    def __call__(self, /, **values: Any) -> Any:
        """The value by NumPy, in the shape of the arguments even if the formula ignores them."""
        arrays = {name: np.asarray(value, dtype=float) for name, value in values.items()}
        with np.errstate(all="ignore"):
            return self.evaluate(NUMPY, **arrays) + np.zeros(
                np.broadcast_shapes(*(a.shape for a in arrays.values()))
            )


class Bundle:
    """Several formulas of the same `arguments`, whose common steps are computed once."""

    def __init__(self, formulas: Iterable[Formula], arguments: Iterable[str]) -> None:
        graph, formulas = Graph(), tuple(formulas)
        self._outputs = tuple(graph.insert(formula).position for formula in formulas)
        self.arguments, self._steps = tuple(arguments), tuple(graph.steps)
        self.names = frozenset().union(*(formula.names for formula in formulas))
        self.differentiated = differentiated(self.arguments, self.names)  # whose gradients they use
        self._identity = self.arguments, self._steps, self._outputs
        self._hash = hash(self._identity)  # it names a kernel in every call

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bundle) and self._identity == other._identity

    def __len__(self) -> int:
        return len(self._outputs)

    def uses(self, fields: Iterable[str]) -> bool:
        """Whether any of these fields appears, by its value or by its gradient."""
        return any(field in self.names or field in self.differentiated for field in fields)

    def evaluate(self, ops: Any, *values: Any) -> list[Any]:
        """As `Formula.evaluate`, with a value for each argument in turn.

        That of a `differentiated` field is a pair: the value itself, and its gradient's components.
        """
        named = dict(zip(self.arguments, values, strict=True))
        for name in self.differentiated:
            named[name], gradient = named[name]
            named.update(zip(slopes(name), (*gradient, 0.0, 0.0), strict=False))
        results = _results(self._steps, ops, named)
        return [results[position] for position in self._outputs]


def _method(name: str, swap: bool = False) -> Callable[[Term, Term | float], Term]:
    return lambda a, b: a.graph.apply(name, b, a) if swap else a.graph.apply(name, a, b)


class Term:
    """One step of a graph. Arithmetic on terms appends steps."""

    def __init__(self, graph: Graph, position: int) -> None:
        self.graph, self.position = graph, position
        self.name, *self._operands = graph.steps[position]

    @property
    def number(self) -> float | None:
        return self._operands[0] if self.name == "number" else None

    @property
    def operands(self) -> list[Term]:
        return [] if self.name in LEAVES else [Term(self.graph, position) for position in self._operands]

    __add__, __radd__ = _method("add"), _method("add", swap=True)
    __sub__, __rsub__ = _method("sub"), _method("sub", swap=True)
    __mul__, __rmul__ = _method("mul"), _method("mul", swap=True)
    __truediv__, __rtruediv__ = _method("truediv"), _method("truediv", swap=True)
    __pow__ = _method("pow")

    def __neg__(self) -> Term:
        return self.graph.apply("neg", self)


def _shortcut(name: str, terms: list[Term]) -> Term | float | None:
    """Identities that keep derivatives short, since most of their factors are 0 or 1."""
    match name, *(term.number for term in terms):
        case ("add", 0, _) | ("mul", 1, _) | ("and_", 1, _) | ("or_", 0, _):
            return terms[1]
        case ("add" | "sub" | "or_", _, 0) | ("mul" | "truediv" | "pow" | "and_", _, 1):
            return terms[0]
        case ("mul" | "truediv" | "and_", 0, _) | ("mul" | "and_", _, 0):
            return 0.0
        case ("pow", _, 0) | ("or_", 1, _) | ("or_", _, 1):
            return 1.0
        case ("sub", 0, _):
            return -terms[1]
        case ("where", test, _, _) if test is not None or terms[1].position == terms[2].position:
            return terms[1] if test else terms[2]
    return None


class Graph:
    """Builds formulas. Constants are folded, and a step that is asked for twice is made once."""

    def __init__(self) -> None:
        self.steps: list[Operation] = []
        self._positions: dict[Operation, int] = {}

    def _append(self, *step: Any) -> Term:
        if step not in self._positions:
            self._positions[step] = len(self.steps)
            self.steps.append(step)
        return Term(self, self._positions[step])

    def term(self, value: Term | float) -> Term:
        return value if isinstance(value, Term) else self._append("number", float(value))

    def variable(self, name: str) -> Term:
        return self._append("variable", name)

    def apply(self, name: str, *operands: Term | float) -> Term:
        terms = [self.term(operand) for operand in operands]
        numbers = [term.number for term in terms if term.number is not None]
        if len(numbers) == len(terms):
            return self.term(_on_numbers(name, *numbers))
        if (short := _shortcut(name, terms)) is not None:
            return self.term(short)
        return self._append(name, *(term.position for term in terms))

    def insert(
        self, formula: Formula, log: Callable[[Term], Term] | None = None, /, **substitutes: Term | float
    ) -> Term:
        """`log` stands in for the logarithm."""
        terms: list[Term] = []
        for name, *operands in formula.steps:
            if name == "number":
                terms.append(self.term(operands[0]))
            elif name == "variable":
                terms.append(self.term(substitutes.get(operands[0], self.variable(operands[0]))))
            elif name == "log" and log:
                terms.append(log(terms[operands[0]]))
            else:
                terms.append(self.apply(name, *(terms[position] for position in operands)))
        return terms[-1]

    def needed(self, result: Term) -> list[int]:
        """The positions of the steps on which `result` rests, in order."""
        positions = {result.position}
        for position in range(result.position, -1, -1):
            if position in positions and self.steps[position][0] not in LEAVES:
                positions.update(self.steps[position][1:])
        return sorted(positions)

    def formula(self, result: Term, text: str = "") -> Formula:
        moved = {old: new for new, old in enumerate(self.needed(result))}
        steps = (self.steps[position] for position in moved)
        return Formula(text, tuple(s if s[0] in LEAVES else (s[0], *map(moved.get, s[1:])) for s in steps))


def constant(value: float) -> Formula:
    return Formula(f"{value:g}", (("number", float(value)),))


def substituted(formula: Formula, /, **values: Formula | float) -> Formula:
    graph = Graph()
    terms = {name: graph.insert(v) if isinstance(v, Formula) else v for name, v in values.items()}
    return graph.formula(graph.insert(formula, **terms), formula.text)


def where_flat(formula: Formula, fields: Iterable[str]) -> Formula:
    """The formula with these fields' gradients set to 0."""
    flat = {name: 0.0 for field in differentiated(fields, formula.names) for name in slopes(field)}
    return substituted(formula, **flat) if flat else formula


def positive_part(formula: Formula) -> Formula:
    graph = Graph()
    return graph.formula(graph.apply("maximum", graph.insert(formula), 0), formula.text)
