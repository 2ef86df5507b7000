"""Interval arithmetic must enclose every value, or a search would pass over an event."""

import numpy as np
import pytest

from ieq_ngs.case.formulas.formula import Bundle
from ieq_ngs.case.formulas.intervals import enclosures
from ieq_ngs.case.formulas.parser import FUNCTIONS, parse
from ieq_ngs.case.formulas.switches import Switches

OF_ONE = sorted(set(FUNCTIONS) - {"where", "rand", "min", "max", "atan2", "arctan2"} | {"erf", "sign"})
FORMULAS = [
    *(f"{name}(2*x - t)" for name in OF_ONE),
    *("x*t", "x*x", "x/t", "x^2", "x^3", "x^-2", "x^-1", "x^0.5", "x^t", "2^x", "-x", "atan2(x, t)"),
    *("min(x, t)", "max(x, t)", "where(x < t, x, 3)", "x <= t", "x > 1 or t >= 0", "0 < x < t", "x != t"),
    "exp(-1/(x*t)^2) * (x == 1)",
]


def boxes_and_points(longest):
    rng = np.random.default_rng(0)
    low = rng.choice([-1, 0, 1], (2, 500)) * rng.uniform(0, 3, (2, 500))
    high = low + longest * rng.uniform(0, 1, low.shape)
    shares = np.append(rng.uniform(0, 1, (2, 40, 1)), [[[0], [1]]] * 2, axis=1)
    return np.stack([low, high], axis=1), low[:, None] + shares * (high - low)[:, None]


@pytest.mark.parametrize("text", FORMULAS)
def test_bounds_hold_on_random_boxes_and_are_tight_on_small_ones(text):
    formula = parse(text, "xt")
    for longest in (5, 1e-6):
        boxes, (x, t) = boxes_and_points(longest)
        ((low, high),) = enclosures(Bundle([formula], "xt"), boxes)
        values = formula(x=x, t=t)
        defined = np.isfinite(values)
        slack = 1e-12 * abs(values)
        assert ((low - slack <= values) & (values <= high + slack))[defined].all()
    assert np.median((high - low)[defined.all(axis=0)]) < 1e-4


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("(t - 700)^2 < 1e-12", [700 - 1e-6, 700 + 1e-6]),
        ("exp(-((t - 3.3)/1e-5)^2) > exp(-1)", [3.3 - 1e-5, 3.3 + 1e-5]),
        ("sin(100*t) > 0", np.arange(1, 31831) * np.pi / 100),
        ("(t > 5) * t - 7 * (t > 5.0001) > 0", [5, 5.0001, 7]),
    ],
)
def test_switches_are_found_however_brief_or_many(text, times):
    switches = Switches.of([parse(text, "t")])
    found = np.array(switches.times(1000))
    assert found[np.diff(found, prepend=0) > 1e-10] == pytest.approx(times, rel=1e-10)
    assert switches.all_found(1000)


def test_too_many_switches_are_not_taken_for_all(monkeypatch):
    monkeypatch.setattr("ieq_ngs.case.formulas.switches._MOST_SAMPLES", 1000)
    assert not Switches.of([parse("sin(1e6*t) > 0", "t")]).all_found(1000)
