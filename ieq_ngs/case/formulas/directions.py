"""Gives the direction of a gradient a smooth value where the field is flat.

The unit vector becomes ∇u/sqrt(|∇u|² + δ²), where δ is a gradient so slight that the field counts as flat.
The cosine or sine of a whole multiple of atan2(u_y, u_x) becomes a polynomial in such a vector, which is also
many times quicker than the functions themselves.
"""

from collections.abc import Mapping
from typing import NamedTuple

from .formula import LEAVES, Formula, Graph, Term
from .variables import differentiated, normals, slopes

_FLAT_NORMAL = 1e-6  # the δ of an angle that is taken of unit vectors
_MOST_FOLDS = 24  # of an anisotropy that is written as a polynomial

Complex = tuple[Term, Term]


class _Angle(NamedTuple):
    """atan2(y, x), with the δ of that vector."""

    y: Term
    x: Term
    flat: float


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _turned(angle: _Angle, folds: int) -> Complex:
    """The cosine and the sine of that multiple of the angle. An even multiple needs no square root."""
    y, x, flat = angle
    square = x * x + y * y + flat**2
    if folds == 1:
        inverse = 1 / x.graph.apply("sqrt", square)
        return x * inverse, y * inverse
    if folds == 2:
        inverse = 1 / square
        return (x * x - y * y) * inverse, 2 * x * y * inverse
    first = 1 if folds % 2 else 2 * (folds // 4)
    return _times(_turned(angle, first), _turned(angle, folds - first))


def _split(term: Term, angles: Mapping[int, _Angle]) -> tuple[_Angle, float, Term] | None:
    """The term as a multiple of one of the angles, plus a rest."""
    if term.position in angles:
        return angles[term.position], 1.0, term.graph.term(0)
    if term.name not in ("add", "sub", "neg", "mul", "truediv"):
        return None
    for place, operand in enumerate(term.operands):
        if not (found := _split(operand, angles)):
            continue
        angle, multiple, rest = found
        others = term.operands
        others[place] = rest
        rest = term.graph.apply(term.name, *others)
        if term.name in ("add", "sub", "neg"):
            return angle, -multiple if (term.name, place) in (("neg", 0), ("sub", 1)) else multiple, rest
        if (factor := others[1 - place].number) and (term.name, place) != ("truediv", 1):
            return angle, multiple * factor if term.name == "mul" else multiple / factor, rest
    return None


def _circular(name: str, argument: Term, angles: Mapping[int, _Angle]) -> Term:
    """The cosine or the sine of the argument."""
    graph = argument.graph
    found = _split(argument, angles)
    if not found or found[1] % 1 or not 0 < abs(found[1]) <= _MOST_FOLDS:
        return graph.apply(name, argument)
    angle, multiple, rest = found
    cosine, sine = _turned(angle, int(abs(multiple)))
    turned = cosine, sine if multiple > 0 else -sine
    return _times(turned, (graph.apply("cos", rest), graph.apply("sin", rest)))[name == "sin"]


def with_smooth_directions(formula: Formula, flat: Mapping[str, float], axes: int) -> Formula:
    """The formula in the fields' gradients alone. `flat` has each field's δ."""
    if not (fields := differentiated(flat, formula.names)):
        return formula
    graph = Graph()
    units: dict[str, Term] = {}
    for field in fields:
        gradient = list(map(graph.variable, slopes(field)[:axes]))
        inverse = 1 / graph.apply("sqrt", sum((own * own for own in gradient), graph.term(flat[field] ** 2)))
        units |= {name: own * inverse for name, own in zip(normals(field), gradient, strict=False)}
    terms: list[Term] = []
    angles: dict[int, _Angle] = {}
    deltas: list[float] = []  # for each step: the δ of the gradients on which it rests, or 0
    of_variables = {name: flat[field] for field in fields for name in slopes(field)}
    of_variables |= dict.fromkeys(units, _FLAT_NORMAL)
    for name, *operands in formula.steps:
        if name in LEAVES:
            leaf = graph.term(operands[0]) if name == "number" else graph.variable(operands[0])
            terms.append(units.get(operands[0], leaf))
            deltas.append(of_variables.get(operands[0], 0.0))
            continue
        given = [terms[at] for at in operands]
        deltas.append(delta := max(deltas[at] for at in operands))
        if name == "arctan2" and delta:
            terms.append(graph.apply(name, given[0], given[1] + delta))
            angles[terms[-1].position] = _Angle(given[0], given[1], delta)
        elif name in ("cos", "sin"):
            terms.append(_circular(name, given[0], angles))
        else:
            terms.append(graph.apply(name, *given))
    return graph.formula(terms[-1], formula.text)
