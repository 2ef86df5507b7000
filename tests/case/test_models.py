import math

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from writing import case, square

from ieq_ngs import Case, InputError, run
from ieq_ngs.case.formulas.calculus import derivative

FLORY_HUGGINS = {"name": "flory-huggins", "theta": 1200, "theta_c": 3600}
LOGARITHM = "600 * (u*log(u) + (1 - u)*log(1 - u)) + 1800*u*(1 - u)"
PFHUB = "5 * (u - 0.3)^2 * (0.7 - u)^2"
QUINTIC = "u^2 * (1 - u)^2 - 0.05 * u^3 * (10 - 15*u + 6*u^2)"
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
    ("potential", "B", "tangent"),
    [
        ("double-well", 1, None),
        (PFHUB, 0.032, None),
        ("u^4 - 2*u^2", 4, (-1, 0)),
        ("1e-20 * (u^2 - 1)^2", 4e-20, None),
        ("(u^2 - 1)^2 / 4 + 7 - 3*u", 1, (7, -3)),
        ("cos(u)", 8, (-1, 0)),
        ("min((u - 1)^2, (u + 1)^2 + 1)", 4, (0.4375, -0.5)),
    ],
)
def test_the_default_B_is_four_barriers_above_the_common_tangent(potential, B, tangent):
    chosen = case(potential=potential)
    assert (chosen.B, chosen.tangent) == (
        pytest.approx(B, rel=2e-3, abs=0),
        tangent and pytest.approx(tangent),
    )
    assert Case(**chosen.resolved()).model == chosen.model
    assert case(potential=potential, B=5).model.term.W == chosen.model.F


@pytest.mark.parametrize("equation", ["AC", "CH"])
@pytest.mark.parametrize(
    "potential", [LOGARITHM, "u^2 / 2", "exp(-u)", "u * log(u)", QUINTIC, "u^4 - u^2 + 0.1*u^3"]
)
def test_no_automatic_choice_depends_on_how_the_potential_is_written(potential, equation):
    keys = {"equation": equation, "initial": "0.1 + 0.8 * x", "stabilization": "auto"}
    plain = case(potential=potential, **keys).model
    rewritten = f"1e-9 * ({potential} + 1234 {'- 56 * u' * (equation == 'CH')})"
    other, u = case(potential=rewritten, kappa=1e-11, **keys).model, np.linspace(0.05, 0.95, 7)
    np.testing.assert_allclose(1e9 * (other.term.W(u=u) + other.B), plain.term.W(u=u) + plain.B, rtol=1e-4)
    assert 1e9 * other.stabilization == pytest.approx(plain.stabilization, rel=0.01)
    assert other.phases == pytest.approx(plain.phases, abs=1e-6)
    assert (other.interface_width or 0) == pytest.approx(plain.interface_width or 0, rel=1e-4)


@pytest.mark.parametrize(
    "potential", ["u^3", "u^2 - u^4", "log(u)", "-exp(u)", "1/(u - 0.33371)", "log(u - 0.12345)"]
)
def test_a_potential_that_lets_u_escape_downwards_needs_a_stated_B(potential):
    with pytest.raises(InputError, match=r"potential: is unbounded below.* such as B: \d"):
        case(potential=potential)
    assert "unbounded below" in case(potential=potential, B=5).notes()[0]


def test_a_quintic_is_accepted_only_while_the_data_lie_near_its_wells():
    assert case(equation="AC", potential=QUINTIC).notes() == []
    with pytest.raises(InputError, match="unbounded below"):
        case(equation="AC", potential=QUINTIC, initial="9 * x")


def test_chain_lengths_divide_the_logarithms_and_a_formulas_logarithms_can_be_regularised():
    named = {"name": "flory-huggins", "theta": 2, "theta_c": 2, "N1": 100, "N2": 2}
    text, u = "u*log(u)/100 + (1 - u)*log(1 - u)/2 + u*(1 - u)", np.linspace(0.002, 0.998, 9)
    spelt = case(potential=text).model
    for potential in (named, text):
        for model in (case(potential=potential, regularize=delta).model for delta in (None, 1e-3)):
            np.testing.assert_allclose(
                [model.F(u=u), model.dF(u=u)], [spelt.F(u=u), spelt.dF(u=u)], atol=1e-12
            )
        beyond, h = np.array([-0.1, 0, 0.0009, 0.0011, 1, 1.2]), 1e-8
        assert model.domain == (-math.inf, math.inf) and (derivative(model.dF, "u")(u=beyond) > 0).all()
        np.testing.assert_allclose(
            (model.F(u=beyond + h) - model.F(u=beyond - h)) / (2 * h), model.dF(u=beyond), 1e-5
        )


def test_the_domain_of_a_formula_is_found():
    assert case(potential="(1+u)*log(1+u) + (2.5-u)*log(2.5-u)").model.domain == (-1, 2.5)


def test_automatic_stabilization_is_three_quarters_of_the_greatest_curvature():
    well = brentq(lambda u: math.log(u / (1 - u)) + 3 * (1 - 2 * u), 0.01, 0.3)
    expected = {PFHUB: 1.2, "double-well": 1.5, LOGARITHM: 0.75 * (600 / (well * (1 - well)) - 3600)}
    for potential, S in expected.items():
        assert case(potential=potential, adaptive=True, integrator="bdf2").resolved()[
            "stabilization"
        ] == pytest.approx(S, rel=2e-3)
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


def test_B_is_far_larger_where_H_follows_the_stages():
    settled = case(integrator="radau3")
    assert settled.B == case(dt=None).B == 1e4 * case(integrator="radau3", corrections=0).B == 1e4 * case().B


@pytest.mark.parametrize(
    "keys",
    [
        {"potential": "u^2 - u^4", "initial": "0.1 * x"},
        {"equation": "AC", "potential": "-exp(u)", "kappa": 1, "dirichlet": {"left": 0, "right": 0}},
    ],
    ids=["convex near the data", "held by the walls"],
)
def test_a_stable_solution_of_an_unbounded_potential_needs_no_B(keys):
    history = run(case(**keys, dt=None, end_time=20)).history
    assert history.u_max.iloc[-1] < 0.2 and history.energy.diff().abs().iloc[-1] < 1e-5


@pytest.mark.parametrize("potential", ["u^3 - 1e5*u", "-u^4 - 1e7"])
def test_the_B_that_is_advised_works_while_the_solution_exists(potential):
    with pytest.raises(InputError) as refusal:
        case(potential=potential, initial="x - 0.5")
    advised = float(str(refusal.value).rpartition("B: ")[2])
    result = run(case(potential=potential, initial="x - 0.5", B=advised, dt=1e-5, end_time=1e-4))
    assert result.summary["status"] == "finished"
