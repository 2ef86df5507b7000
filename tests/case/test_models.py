import math

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from writing import case, square

from ieq_ngs import InputError
from ieq_ngs.case.calculus import derivative

FLORY_HUGGINS = {"name": "flory-huggins", "theta": 1200, "theta_c": 3600}
LOGARITHM = "600 * (u*log(u) + (1 - u)*log(1 - u)) + 1800*u*(1 - u)"
PFHUB = "5 * (u - 0.3)^2 * (0.7 - u)^2"
WIDTH = 2 * math.sqrt(2) * math.atanh(0.9)  # of tanh(x / √2)


@pytest.mark.parametrize(
    ("equation", "scaling", "weights"),
    [
        ("CH", "standard", (0.01, 1)),
        ("AC", "standard", (0.01, 1)),
        ("CH", "rescaled", (0.1, 10)),
        ("AC", "rescaled", (1, 100)),
    ],
)
def test_each_scaling_has_its_weights_and_the_same_interface(equation, scaling, weights):
    model = case(equation=equation, kappa=None, epsilon=0.1, scaling=scaling).model
    assert (model.kappa, model.beta) == pytest.approx(weights)
    assert model.interface_width == pytest.approx(0.1 * WIDTH, rel=1e-4)


@pytest.mark.parametrize(
    ("potential", "text"), [("Double well", "(u^2 - 1)^2 / 4"), (FLORY_HUGGINS, LOGARITHM)]
)
def test_a_named_potential_is_its_formula(potential, text):
    named, spelt = (case(potential=p, stabilization="auto").model for p in (potential, text))
    u = np.linspace(0.01, 0.98, 20)
    np.testing.assert_allclose([named.F(u=u), named.dF(u=u)], [spelt.F(u=u), spelt.dF(u=u)], rtol=1e-11)
    assert (named.B, named.stabilization, named.domain) == (spelt.B, spelt.stabilization, spelt.domain)


def test_the_regularised_logarithm_is_its_taylor_polynomial_outside():
    plain = case(potential=FLORY_HUGGINS).model
    model = case(potential=FLORY_HUGGINS | {"regularize": 0.01}).model
    u = np.array([-2, 0, 0.005, 0.01, 0.3, 0.99, 1, 1.5])
    c = u.clip(0.01, 0.99)
    f, slope, bend = plain.F(u=c), plain.dF(u=c), derivative(plain.dF, "u")(u=c)
    np.testing.assert_allclose(model.F(u=u), f + slope * (u - c) + bend * (u - c) ** 2 / 2, rtol=1e-12)
    np.testing.assert_allclose(model.dF(u=u), slope + bend * (u - c), rtol=1e-12)
    np.testing.assert_allclose(derivative(model.dF, "u")(u=u), bend, rtol=1e-12)
    assert (plain.domain, model.domain) == ((0, 1), (-math.inf, math.inf))


@pytest.mark.parametrize(
    ("potential", "B"),
    [
        ("double-well", 1),
        (PFHUB, 1),
        (FLORY_HUGGINS, 110),
        ("u^4 - 2*u^2", 2),
        ("(u - 300)^2 - 40", 41),
        ("u^2 - 1e20", 1.1e20),
        ("cos(u)", 3),
        ("exp(-u)", 1),
        ("u * log(u)", 1.4),
        ("sqrt(u)", 1),
        ("0", 1),
    ],
)
def test_the_default_shift_clears_the_minimum(potential, B):
    assert case(potential=potential).resolved()["B"] == B


@pytest.mark.parametrize(
    "potential", ["u^3", "u^2 - u^4", "log(u)", "-log(u)", "-exp(u)", "1/(u - 0.33371)", "log(u - 0.12345)"]
)
def test_a_potential_unbounded_below_needs_a_stated_shift(potential):
    with pytest.raises(InputError, match="potential: is unbounded below"):
        case(potential=potential)
    assert "unbounded below" in case(potential=potential, B=5).notes()[0]


def test_the_domain_of_a_formula_is_found():
    assert case(potential="(1+u)*log(1+u) + (2.5-u)*log(2.5-u)").model.domain == (-1, 2.5)


def test_automatic_stabilization_is_three_quarters_of_the_greatest_curvature():
    well = brentq(lambda u: math.log(u / (1 - u)) + 3 * (1 - 2 * u), 0.01, 0.3)
    expected = {PFHUB: 1.2, "double-well": 1.5, LOGARITHM: 0.75 * (600 / (well * (1 - well)) - 3600)}
    for potential, S in expected.items():
        assert case(potential=potential, adaptive=True).resolved()["stabilization"] == pytest.approx(
            S, rel=2e-3
        )
    assert case(integrator="cn", stabilization="auto").stabilization == 2
    # With one well, the initial data set the range.
    assert case(potential="u^4", initial="2*x", stabilization="auto").stabilization == pytest.approx(
        36, rel=0.01
    )


@pytest.mark.parametrize(("equation", "limit"), [("CH", 0.01 / (2 * 1.5**2)), ("AC", 1 / (2 * 1.5))])
def test_relaxation_is_stabilised_only_past_its_limit_and_only_by_default(equation, limit):
    def relaxed(dt, **keys):
        return case(equation=equation, mobility=2, relax=True, dt=dt, end_time=dt, **keys)

    short, long, stated = relaxed(0.99 * limit), relaxed(1.01 * limit), relaxed(9 * limit, stabilization=0)
    assert (short.stabilization, long.stabilization, stated.stabilization) == (0, 1.5, 0)
    assert (short.notes(), stated.notes()) == ([], []) and "stabilization is 1.5" in long.notes()[0]


def test_the_interface_width_follows_the_common_tangent():
    assert case(potential="(u^2 - 1)^2/4 + 0.2*u").model.interface_width == pytest.approx(
        0.1 * WIDTH, rel=2e-3
    )
    assert case(potential=PFHUB, kappa=2).model.interface_width == pytest.approx(
        WIDTH / math.sqrt(0.4), rel=1e-4
    )
    assert case(potential="u^2").model.interface_width is None


@pytest.mark.parametrize(("equation", "mobility"), [("AC", "3"), ("CH", "3"), ("CH", "1 - u**2")])
def test_the_derived_source_agrees_with_sympy_in_3d(equation, mobility):
    exact, at = "exp(-t) * sin(x*y) + z**3 * x / 9", {"x": 0.3, "y": 0.8, "z": -0.6, "t": 0.2}
    mesh = {"box": [[0, 1]] * 3, "cells": 2}
    model = case(
        equation=equation, mobility=mobility, exact=exact, initial=None, kappa=0.3, beta=2, mesh=mesh
    ).model
    u = sympy.sympify(exact)
    M, w = sympy.sympify(mobility).subs("u", u), 2 * (u**3 - u) - 0.3 * sum(u.diff(x, 2) for x in "xyz")
    flow = -M * w if equation == "AC" else sum((M * w.diff(x)).diff(x) for x in "xyz")
    assert model.source(**at) == pytest.approx(float((u.diff("t") - flow).subs(at)), rel=1e-12)
    assert model.initial(**at) == pytest.approx(float(u.subs(at | {"t": 0})))


def test_the_source_counts_a_negative_mobility_as_zero():
    assert case(mobility="1 - u^2", exact="2 + t + x^4").model.source(x=0.5, t=0) == 1


@pytest.mark.parametrize("equation", ["AC", "CH"])
def test_the_source_of_a_sharp_front_is_short_and_does_not_overflow(equation):
    def source(front):
        exact = f"(1 - tanh((y - ({front})) / sqrt(2*kappa))) / 2"
        return case(
            equation=equation, potential="u^2 * (1 - u)^2", kappa=4e-4, exact=exact, mesh=square()
        ).model.source

    y = np.concatenate([np.linspace(0, 0.5, 50), [-1e4, 1e4]])
    np.testing.assert_allclose(source("0.25")(y=y), 0, atol=1e-10)  # at rest
    moving = source("0.25 + 0.0075*t*sin(8*pi*x) + 0.03*sin(22*pi*x + 0.0625*pi*t)")
    assert np.isfinite(moving(x=0.3, y=y, t=8)).all() and len(moving.steps) < (
        120 if equation == "AC" else 600
    )


def test_stated_initial_data_and_source_are_kept():
    model = case(exact="x*t", initial=7, source=0).model
    assert (model.initial(), model.source()) == (7, 0)


def test_derivatives_that_grow_too_long_are_refused():
    exact = "*".join(f"tanh(x*y*t + {k})" for k in range(300))
    with pytest.raises(InputError, match="exact: its derivatives take more than 20,000"):
        case(exact=exact)
