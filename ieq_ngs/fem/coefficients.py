"""A case's formulas as NGSolve's coefficient functions."""

import operator
from types import SimpleNamespace
from typing import Any

import ngsolve
from ngsolve import CF, IfPos

from ..case import Formula


def _abs(a: CF) -> CF:
    return IfPos(a, a, -a)


def _power(a: CF | float, b: CF | float) -> CF:
    """With an exponent that is not an int, NGSolve gives NaN for every negative base."""
    return a ** int(b) if isinstance(b, float) and b.is_integer() else ngsolve.pow(CF(a), CF(b))


def _tanh(a: CF) -> CF:
    """sinh / cosh overflows far out, where the value is ±1 to rounding."""
    return IfPos(_abs(a) - 20, IfPos(a, 1, -1), ngsolve.sinh(a) / ngsolve.cosh(a))


def _positive(a: CF) -> CF:
    """Truth values are 1 and 0."""
    return IfPos(a, 1, 0)


_OPERATIONS = SimpleNamespace(
    **{name: getattr(ngsolve, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh")},
    **{f"arc{name}": getattr(ngsolve, f"a{name}") for name in ("sin", "cos", "tan", "sinh")},
    arctan2=lambda a, b: ngsolve.atan2(CF(a), CF(b)),
    arccosh=lambda a: ngsolve.log(a + ngsolve.sqrt(a - 1) * ngsolve.sqrt(a + 1)),
    arctanh=lambda a: ngsolve.log((1 + a) / (1 - a)) / 2,
    erf=ngsolve.erf,
    tanh=_tanh,
    abs=_abs,
    pow=_power,
    minimum=lambda a, b: IfPos(a - b, b, a),
    maximum=lambda a, b: IfPos(a - b, a, b),
    where=lambda test, a, b: IfPos(CF(test), a, b),
    lt=lambda a, b: _positive(b - a),
    gt=lambda a, b: _positive(a - b),
    le=lambda a, b: 1 - _positive(a - b),
    ge=lambda a, b: 1 - _positive(b - a),
    eq=lambda a, b: 1 - _positive(_abs(a - b)),
    ne=lambda a, b: _positive(_abs(a - b)),
    and_=operator.mul,
    or_=lambda a, b: _positive(a + b),
)


def coefficient(formula: Formula, /, **values: Any) -> CF:
    """x, y and z are NGSolve's own. Give the other variables by name."""
    given = {name: CF(value) for name, value in values.items()}
    space = {"x": ngsolve.x, "y": ngsolve.y, "z": ngsolve.z}
    return CF(formula.evaluate(_OPERATIONS, **space, **given)).Compile()
