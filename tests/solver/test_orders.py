"""Observed orders and sizes of the error, on manufactured solutions."""

import ngsolve
import numpy as np
import pytest
from solving import EQUATIONS, SCHEMES, box, case, last_row

from ieq_ngs import Simulation

WAVE = "0.5 * exp(-t) * cos(pi*x) * cos(pi*y)"


def error(**keys):
    return last_row(case(**{"initial": None, "exact": WAVE, "kappa": 0.2, "B": 1} | keys))["l2_error"]


def order_in_time(**keys):
    coarse, fine = (error(steps=n, dt=1 / n, order=3, mesh=box(24), **keys) for n in (24, 48))
    return np.log2(coarse / fine), fine


@pytest.mark.parametrize(("equation", "integrator", "method"), SCHEMES)
def test_the_order_in_time(equation, integrator, method):
    order, size = order_in_time(equation=equation, integrator=integrator, method=method)
    expected = 1 if integrator == "bdf1" else 2
    assert order == pytest.approx(expected, abs=0.1)
    assert size < 0.2 / 48**expected


@pytest.mark.parametrize("keys", [{"stabilization": 0.5}, {"relax": True}, {"mobility": "1 + u^2"}], ids=str)
def test_the_extensions_keep_second_order(keys):
    assert order_in_time(**keys)[0] == pytest.approx(2, abs=0.1)


def test_the_printed_start_costs_bdf2_an_order():
    assert order_in_time(equation="allen-cahn", kappa=0.02, start="paper")[0] == pytest.approx(1, abs=0.1)


def order_in_space(cells, dim=2, periodic=(), **keys):
    meshes = (box(n, dim, periodic=list(periodic)) for n in (cells, 2 * cells))
    coarse, fine = (error(steps=10, dt=1e-4, mesh=mesh, **keys) for mesh in meshes)
    return np.log2(coarse / fine), fine


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("method", [1, 2, 3])
@pytest.mark.parametrize(("degree", "cells"), [(1, 16), (2, 16), (3, 12)])
def test_the_order_in_space(equation, method, degree, cells):
    order, size = order_in_space(cells, equation=equation, method=method, order=degree)
    assert order == pytest.approx(degree + 1, abs=0.15)
    assert size < (1 / (2 * cells)) ** (degree + 1)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    "keys",
    [
        {"mobility": "1 - u^2"},
        {"potential": "cosh(u) - 2 * u^2 + u^4", "B": 2},
        {"periodic": "xy", "exact": "0.5 * exp(-t) * sin(2*pi*x + 1) * sin(2*pi*y)"},
        {
            "equation": "allen-cahn",
            "dirichlet": {"bottom": 1, "top": 0},
            "exact": "1 - y + exp(-t) * cos(pi*x) * sin(pi*y)",
        },
    ],
    ids=["mobility", "potential", "periodic", "dirichlet"],
)
def test_other_models_converge_in_space(keys, degree):
    assert order_in_space(24, order=degree, **keys)[0] == pytest.approx(degree + 1, abs=0.15)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_the_order_in_three_dimensions(equation):
    order, _ = order_in_space(8, dim=3, equation=equation, exact=WAVE + " * cos(pi*z)")
    assert order == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("integrator", ["bdf2", "cn"])
def test_the_error_follows_the_tolerance(integrator):
    keys = {"equation": "allen-cahn", "integrator": integrator, "order": 3, "mesh": box(24), "end_time": 1}
    loose, tight = (error(dt=1e-3, adaptive={"tolerance": tolerance}, **keys) for tolerance in (1e-3, 1e-4))
    assert 5 < loose / tight < 20
    assert tight < 1e-4


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_error_is_the_true_l2_norm_whatever_the_schemes_rule(degree):
    simulation = Simulation(case(initial=None, exact=WAVE, order=degree, quadrature=2 * degree))
    u, exact = simulation.u, 0.5 * ngsolve.cos(np.pi * ngsolve.x) * ngsolve.cos(np.pi * ngsolve.y)
    squared = ngsolve.Integrate((u - exact) * (u - exact), u.space.mesh, order=16)
    assert simulation.measure()["l2_error"] == pytest.approx(squared**0.5, rel=0.005)
