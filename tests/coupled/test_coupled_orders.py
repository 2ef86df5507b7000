"""Manufactured solutions converge at the right orders, for each kind of field and for a kappa that varies."""

import numpy as np
import pytest
import sympy
from coupled import FOURFOLD, WELL, case

from ieq_ngs import run

# Each solution meets the natural boundary conditions of its model. `s` is its course in time.
WAVE = "0.1 + 0.5*s*cos(pi*x)*cos(pi*y)"
AC = {"equation": "allen-cahn", "kappa": 0.1, "exact": WAVE}
CH = AC | {"equation": "cahn-hilliard", "mobility": 0.1}
HEAT = {"equation": "diffusion", "exact": "s^2*cos(pi*x)"}
BUMP = "s*sin(pi*x)*sin(pi*y)"
HELD = {"equation": "equilibrium", "dirichlet": dict.fromkeys(("left", "right", "bottom", "top"), 0)}
MODELS = {
    "varying kappa": CH | {"kappa": "0.1 * (1 + u^2 + 0.2*cos(pi*x) + 0.1*u_x^2)"},
    "anisotropy": AC
    | {
        "kappa": "0.1*a^2",
        "mobility": "1/a^2",
        "exact": "x + 0.2*s*sin(pi*x)*cos(pi*y)",
        "dirichlet": {"left": 0, "right": 1},
    },
    "no gradient energy": CH | {"kappa": 0, "potential": "u^2 + u^4"},
    "diffusion": {
        "fields": {
            "u": AC,
            "T": HEAT
            | {"capacity": "2 + u", "diffusivity": "1 + T^2", "current": ["u_t*sin(pi*x)", "T*u_y"]},
        },
        "potential": f"{WELL} + T*u",
    },
    "poisson": {"fields": {"u": CH, "T": HEAT | {"capacity": 0}}, "potential": f"{WELL} + 0.3*T*u"},
    "equilibrium": {
        "fields": {"u": AC, "p": HELD | {"exact": BUMP}, "q": HELD | {"exact": f"x*{BUMP}"}},
        "potential": f"{WELL} + (p_x - u)^2 + (q_y - u)^2 + (p_y + q_x)^2/2",
    },
    "conserving": AC | {"conserve": True},
    "held": CH | {"potential": "u^2", "dirichlet": {"left": "0.1 + 0.5*s*cos(pi*y)"}},
    "reservoir": CH
    | {
        "potential": "u^2/2",
        "walls": {"left": {"chemical_potential": "0.1 + 0.5*(1 + 0.2*pi^2)*s*cos(pi*y)"}},
    },
}


def error(model, course, elements, cells, **keys):
    chosen = case(
        MODELS[model], elements, mesh={"cells": cells}, definitions=FOURFOLD | {"s": course}, **keys
    )
    return run(chosen).history.l2_error.iloc[-1]


@pytest.mark.parametrize("elements", ["simplex", "tensor"])
@pytest.mark.parametrize("model", MODELS)
def test_quadratic_elements_are_of_third_order(model, elements):
    coarse, fine = (
        error(model, "1 + t", elements, cells, order=2, dt=0.02, end_time=0.04) for cells in (8, 16)
    )
    assert np.log2(coarse / fine) > 2.8


@pytest.mark.parametrize("model", MODELS)
def test_radau3_is_of_third_order(model):
    coarse, fine = (
        error(model, "cos(2*t)", "tensor", 4, order=8, dt=dt, end_time=0.4) for dt in (0.05, 0.025)
    )
    assert np.log2(coarse / fine) > 2.6


@pytest.mark.parametrize("model", ["anisotropy", "equilibrium"])
def test_radau5_is_of_higher_order(model):
    keys = {"order": 10, "integrator": "radau5", "end_time": 0.8}
    coarse, fine = (error(model, "cos(3*t)", "tensor", 4, dt=dt, **keys) for dt in (0.2, 0.1))
    assert np.log2(coarse / fine) > 3.8


def test_the_manufactured_source_is_that_of_the_euler_lagrange_equation():
    x, y, t, value, p, q = sympy.symbols("x y t u p q")
    u = sympy.sin(x + 2 * y) * (1 + t)
    density = (1 + value**2 + p**2) / 2 * (p**2 + q**2) + value**4 + x * p * value
    at = {value: u, p: u.diff(x), q: u.diff(y)}
    w = density.diff(value).subs(at) - density.diff(p).subs(at).diff(x) - density.diff(q).subs(at).diff(y)
    source = u.diff(t) + (y * u).diff(x) + (u**2).diff(y) + 3 * w
    keys = {
        "kappa": "1 + u^2 + u_x^2",
        "potential": "u^4 + x*u_x*u",
        "current": ["y*u", "u^2"],
        "mobility": 3,
    }
    found = case(AC | keys, exact="sin(x + 2*y) * (1 + t)").model.source(x=0.3, y=0.7, t=0.2)
    assert found == pytest.approx(float(source.subs({x: 0.3, y: 0.7, t: 0.2})), rel=1e-12)
