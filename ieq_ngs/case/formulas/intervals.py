"""Interval arithmetic on arrays: bounds that hold for every value of a formula within each of many boxes.

The bounds are too wide where a variable occurs twice, but they tighten as the boxes shrink. Rounding is
ignored. A test is an interval too, from 0 or 1 for whether it must hold to 0 or 1 for whether it may.
"""

import math
from collections.abc import Callable
from functools import reduce
from types import SimpleNamespace
from typing import Any

import numpy as np

from .formula import NUMPY, Bundle

Bounds = tuple[Any, Any]  # the least and the greatest value


def _spanned(*values: Any) -> Bounds:
    """A NaN, as of 0·∞, is left out."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _ends(a: Bounds) -> tuple:
    """A number has only one."""
    return a[:1] if a[0] is a[1] else a


def _times(a: Bounds, b: Bounds) -> Bounds:
    if a is b:
        return _power(a, (2.0, 2.0))
    low, high = _spanned(*(x * y for x in _ends(a) for y in _ends(b)))
    if not (unknown := np.isnan(low)).any():
        return low, high
    return np.where(unknown, 0.0, low), np.where(unknown, 0.0, high)


def _reciprocal(a: Bounds) -> Bounds:
    low = np.where((a[0] < 0) & (a[1] >= 0), -math.inf, np.divide(1.0, a[1]))
    high = np.where((a[0] <= 0) & (a[1] > 0), math.inf, np.divide(1.0, a[0]))
    return np.minimum(low, high), np.maximum(low, high)


def _abs(a: Bounds) -> Bounds:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _monotone(name: str, low: float = -math.inf, high: float = math.inf) -> Callable[[Bounds], Bounds]:
    """For a function that is defined from `low` to `high`."""

    def bounds(a: Bounds) -> Bounds:
        function = getattr(NUMPY, name)
        return _spanned(*(function(np.minimum(np.maximum(end, low), high)) for end in a))

    return bounds


_exp = _monotone("exp")
_log = _monotone("log", 0.0)


def _power(a: Bounds, b: Bounds) -> Bounds:
    if b[0] is not b[1]:
        low, high = _exp(_times(b, _log(a)))
        whole = (a[0] < 0) & _reaches(b, 0, 1)  # a negative base has a power only there
        return np.where(whole, -math.inf, low), np.where(whole, math.inf, high)
    if b[0] < 0:
        exponent = -b[0]
        return _reciprocal(_power(a, (exponent, exponent)))
    base = (
        _abs(a) if b[0] % 2 == 0 else a if b[0] % 1 == 0 else (np.maximum(a[0], 0.0), np.maximum(a[1], 0.0))
    )
    return np.power(base[0], b[0]), np.power(base[1], b[0])


def _reaches(a: Bounds, first: float, period: float) -> Any:
    """Whether `first` plus some multiple of the period lies within a."""
    return np.floor((a[1] - first) / period) >= np.ceil((a[0] - first) / period)


def _wave(name: str, crest: float) -> Callable[[Bounds], Bounds]:
    def bounds(a: Bounds) -> Bounds:
        low, high = _monotone(name)(a)
        has_trough = _reaches(a, crest + math.pi, math.tau)
        return np.where(has_trough, -1.0, low), np.where(_reaches(a, crest, math.tau), 1.0, high)

    return bounds


def _tan(a: Bounds) -> Bounds:
    has_pole = _reaches(a, math.pi / 2, math.pi)
    return np.where(has_pole, -math.inf, np.tan(a[0])), np.where(has_pole, math.inf, np.tan(a[1]))


def _arctan2(y: Bounds, x: Bounds) -> Bounds:
    low, high = _spanned(*(np.arctan2(up, along) for up in y for along in x))
    on_cut = (x[0] <= 0) & (y[0] < 0) & (y[1] >= 0)
    return np.where(on_cut, -math.pi, low), np.where(on_cut, math.pi, high)


def _where(test: Bounds, a: Bounds, b: Bounds) -> Bounds:
    holds = (test[0] > 0) | (test[1] < 0)
    fails = (test[0] == 0) & (test[1] == 0)
    low = np.where(holds, a[0], np.where(fails, b[0], np.fmin(a[0], b[0])))
    return low, np.where(holds, a[1], np.where(fails, b[1], np.fmax(a[1], b[1])))


def _less(compare: np.ufunc) -> Callable[[Bounds, Bounds], Bounds]:
    return lambda a, b: (1.0 * compare(a[1], b[0]), 1.0 * compare(a[0], b[1]))


def _equal(a: Bounds, b: Bounds) -> Bounds:
    return 1.0 * ((a[1] <= b[0]) & (b[1] <= a[0])), 1.0 * ((a[0] <= b[1]) & (b[0] <= a[1]))


def _minus(a: Bounds, b: Bounds) -> Bounds:
    return a[0] - b[1], a[1] - b[0]


def _minimum(a: Bounds, b: Bounds) -> Bounds:
    return np.minimum(a[0], b[0]), np.minimum(a[1], b[1])


def _maximum(a: Bounds, b: Bounds) -> Bounds:
    return np.maximum(a[0], b[0]), np.maximum(a[1], b[1])


_RULES: dict[str, Callable[..., Bounds]] = {
    "add": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "sub": _minus,
    "neg": lambda a: (-a[1], -a[0]),
    "mul": _times,
    "truediv": lambda a, b: _times(a, _reciprocal(b)),
    "pow": _power,
    "abs": _abs,
    "exp": _exp,
    "log": _log,
    "sqrt": _monotone("sqrt", 0.0),
    **{name: _monotone(name) for name in ("sinh", "tanh", "arctan", "arcsinh", "erf")},
    **{name: _monotone(name, -1.0, 1.0) for name in ("arcsin", "arccos", "arctanh")},
    "arccosh": _monotone("arccosh", 1.0),
    "cosh": lambda a: _monotone("cosh")(_abs(a)),
    "sin": _wave("sin", math.pi / 2),
    "cos": _wave("cos", 0.0),
    "tan": _tan,
    "arctan2": _arctan2,
    "minimum": _minimum,
    "maximum": _maximum,
    "where": _where,
    "lt": _less(np.less),
    "le": _less(np.less_equal),
    "gt": lambda a, b: _less(np.less)(b, a),
    "ge": lambda a, b: _less(np.less_equal)(b, a),
    "eq": _equal,
    "ne": lambda a, b: _minus((1.0, 1.0), _equal(a, b)),
    "and_": _minimum,
    "or_": _maximum,
}


def _bounds(value: Any) -> Bounds:
    if isinstance(value, tuple):
        return value
    number = float(value)
    return number, number


def _taking_numbers(rule: Callable[..., Bounds]) -> Callable[..., Bounds]:
    return lambda *operands: rule(*map(_bounds, operands))


_INTERVALS = SimpleNamespace(**{name: _taking_numbers(rule) for name, rule in _RULES.items()})


def enclosures(formulas: Bundle, boxes: np.ndarray) -> np.ndarray:
    """(formula, low or high, box), from `boxes` as (argument, low or high, box)."""
    found = np.empty((len(formulas), *boxes.shape[1:]))
    with np.errstate(all="ignore"):
        for own, value in zip(found, formulas.evaluate(_INTERVALS, *map(tuple, boxes)), strict=True):
            own[0], own[1] = _bounds(value)
    return np.where(np.isnan(found), [[-math.inf], [math.inf]], found)
