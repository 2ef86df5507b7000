"""Derivatives of formulas, by the chain rule on their steps.

Steps are shared, so each derivative is only a few times as long as its formula, and the
derivatives of tanh are polynomials in tanh, which cannot overflow.
"""

import math
from collections.abc import Mapping

from ..faults import Fault
from .formula import TESTS, Formula, Graph, Term

MOST_OPERATIONS = 20_000


def _slope(f: Term, a: Term) -> Term:
    """df/da for a function of one argument."""
    call = f.graph.apply
    return {
        "exp": lambda: f,
        "log": lambda: 1 / a,
        "erf": lambda: 2 / math.sqrt(math.pi) * call("exp", -(a**2)),
        "sin": lambda: call("cos", a),
        "cos": lambda: -call("sin", a),
        "tan": lambda: 1 + f**2,
        "sinh": lambda: call("cosh", a),
        "cosh": lambda: call("sinh", a),
        "tanh": lambda: 1 - f**2,
        "arcsin": lambda: 1 / call("sqrt", 1 - a**2),
        "arccos": lambda: -1 / call("sqrt", 1 - a**2),
        "arctan": lambda: 1 / (1 + a**2),
        "arcsinh": lambda: 1 / call("sqrt", a**2 + 1),
        "arccosh": lambda: 1 / call("sqrt", a**2 - 1),
        "arctanh": lambda: 1 / (1 - a**2),
    }[f.name]()


def _chain(f: Term, d: list[Term]) -> Term:
    """The derivative of f from those of its operands. At a kink it is that of one side."""
    call, (a, *rest) = f.graph.apply, f.operands
    match f.name, *rest:
        case "add" | "sub" | "neg", *_:
            return call(f.name, *d)
        case "mul", b:
            return d[0] * b + a * d[1]
        case "truediv", b:
            return (d[0] - f * d[1]) / b
        case "pow", b if b.number is None or b.number % 1 == 0:
            return b * a ** (b - 1) * d[0] + f * call("log", a) * d[1]
        case "pow" | "sqrt", *_:
            # The root of max(x, 0) is flat where that is, though its slope at 0 is infinite.
            slope = rest[0] * a ** (rest[0] - 1) if rest else 0.5 / f
            return call("where", call("eq", a, 0), 0, slope * d[0])
        case "arctan2", b:
            return (d[0] * b - a * d[1]) / (a**2 + b**2)
        case "minimum" | "maximum", b:
            return call("where", call("le" if f.name == "minimum" else "ge", a, b), *d)
        case "where", *_:
            return call("where", a, d[1], d[2])
        case ("abs",):
            return call("where", call("lt", a, 0), -d[0], d[0])
    return _slope(f, a) * d[0]


def differentiate(result: Term, along: str | Mapping[str, Term]) -> Term:
    """By one variable, or in the direction that gives each variable's rate."""
    graph = result.graph
    rates = {along: graph.term(1)} if isinstance(along, str) else along
    zero, known = graph.term(0), {graph.variable(name).position: rate for name, rate in rates.items()}
    for position in graph.needed(result):
        f = Term(graph, position)
        d = [known.get(operand.position, zero) for operand in f.operands]
        if f.name not in TESTS and any(term.number != 0 for term in d):
            known[position] = _chain(f, d)
        if len(graph.steps) > MOST_OPERATIONS:
            raise Fault(
                f"its derivatives take more than {MOST_OPERATIONS:,} operations; simplify the formula"
            )
    return known.get(result.position, zero)


def derivative(formula: Formula, variable: str) -> Formula:
    graph = Graph()
    return graph.formula(differentiate(graph.insert(formula), variable), f"d/d{variable} ({formula.text})")


def with_regular_logarithms(formula: Formula, delta: float) -> Formula:
    """Below δ each logarithm is its second-order Taylor polynomial at δ, so u·log(u) stays convex."""
    graph = Graph()

    def log(a: Term) -> Term:
        below = graph.apply("minimum", a - delta, 0) / delta
        return (
            graph.apply("log", graph.apply("where", graph.apply("le", a, delta), delta, a))
            + below
            - below**2 / 2
        )

    return graph.formula(graph.insert(formula, log), formula.text)
