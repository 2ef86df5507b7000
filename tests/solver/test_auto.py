"""The iterative solver: bounded work, and never an unconverged step."""

import logging

import numpy as np
import pytest
from solving import EQUATIONS, assert_structure, box, case, energy_scale, history

from ieq_ngs.errors import BreakdownError
from ieq_ngs.linalg.guess import Predictor
from ieq_ngs.linalg.systems import ApproximateInverse
from ieq_ngs.schemes.multistep import solvers

DROP = {"kappa": 0.002, "initial": "tanh((0.3 - sqrt((x - 0.4)^2 + 0.5 * (y - 0.5)^2)) / 0.063)"}


@pytest.mark.parametrize("dt", [1e-6, 1e-2, 100])
@pytest.mark.parametrize(
    ("keys", "meshes"),
    [
        ({}, [box(24), box(96)]),
        ({"equation": "allen-cahn", "order": 2}, [box(16), box(64)]),
        ({"method": 1}, [box(24), box(64)]),
        ({"mobility": "1 + 10 * u^2"}, [box(24), box(64)]),
        ({"quadrature": 2}, [box(10, 3), box(20, 3)]),
        ({}, [{"disk": {"center": [0.5, 0.5], "radius": 0.5}, "h": h} for h in (0.04, 0.015)]),
    ],
    ids=["plain", "allen-cahn", "method-1", "mobility", "3d", "unstructured"],
)
def test_iterations_stay_bounded_as_cells_shrink_and_steps_grow(keys, meshes, dt, caplog):
    caplog.set_level(logging.INFO)
    coarse, fine = (
        history(case(steps=2, dt=dt, mesh=mesh, **DROP, **keys)).iterations.max() for mesh in meshes
    )
    assert 0 < coarse < 100 and 0 < fine <= 1.5 * coarse + 3
    assert "stalled" not in caplog.text


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("method", [1, 2, 3])
def test_a_long_run_stays_with_the_direct_solver(equation, method):
    keys = {"steps": 60, "dt": 1e-4, "mesh": box(24), "equation": equation, "method": method, **DROP}
    auto, direct = history(case(**keys)), history(case(solver="direct", **keys))
    assert_structure(case(**keys), auto, 1e-7)
    for column in ("energy", "energy_ieq", "energy_projected"):
        assert (auto[column] - direct[column]).abs().max() < 1e-7 * energy_scale(case(**keys), direct)


def test_the_result_does_not_depend_on_units():
    def energies(length):
        mesh = {"box": [[0, length]] * 2, "cells": 24}
        initial = f"0.6 * cos(2*pi*x / {length}) * cos(pi*y / {length})"
        rows = history(case(mesh=mesh, initial=initial, kappa=0.01 * length**2, dt=0.01 * length**2))
        return rows.energy / length**2

    for length in (1e-9, 1e6):
        np.testing.assert_allclose(energies(length), energies(1), rtol=1e-7)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("solver", ["auto", "direct"])
@pytest.mark.parametrize("value", [0, 1, 0.3])
def test_constant_data_are_no_obstacle(equation, solver, value):
    chosen = case(equation=equation, solver=solver, method=1, initial=str(value), mesh=box(20))
    rows = history(chosen)
    assert_structure(chosen, rows, 1e-7)
    assert (rows.u_max - rows.u_min).max() < 1e-7


def test_the_prediction_is_exact_for_a_sum_of_exponentials():
    modes, rates = np.random.default_rng(0).normal(size=(3, 64)), np.array([0.5, 0.9, -0.7])
    predictor = Predictor()
    for n in range(6):
        predictor = predictor.remembering((rates**n @ modes,))
    np.testing.assert_allclose(predictor.guess()[0], rates**6 @ modes, atol=1e-10)


@pytest.fixture
def useless_preconditioner(monkeypatch):
    monkeypatch.setattr(ApproximateInverse, "solve", lambda self, r, *_: tuple(0 * block for block in r))


def test_a_stalled_solve_falls_back_and_says_so(useless_preconditioner, caplog):
    np.testing.assert_allclose(history(case()).energy, history(case(solver="direct")).energy, rtol=1e-10)
    assert "Factorising for this step" in caplog.text


def test_a_stalled_solve_too_large_to_factorise_is_a_breakdown(useless_preconditioner, monkeypatch):
    monkeypatch.setitem(solvers._LARGEST_FACTORISATION, 2, 10)
    with pytest.raises(BreakdownError, match=r"step 1, time 0\.01: the linear solver did not converge"):
        history(case())


WALLS = {"equation": "allen-cahn", "dirichlet": {"bottom": 1, "top": -1, "left": 0, "right": 0}}


@pytest.mark.parametrize("method", [1, 2, 3])
@pytest.mark.parametrize(
    "keys",
    [
        {"mesh": box(24), "order": 2, "dt": 10, **WALLS},
        {"mesh": box(1), **WALLS},
        {"mesh": box(1)},
        {"mesh": box(1, periodic=["x", "y"])},
        {"mesh": box(2, 3, periodic=["x", "y", "z"]), "order": 2},
        {"mesh": box([300, 2]), "dt": 0.1},
        {"mesh": {"box": [[1e6, 1e6 + 1], [0, 1]], "cells": 24}},
        {"mesh": box(20), "B": 0, "potential": "u^4 - u^2 + 1"},
        {"mesh": box(20), "potential": "0"},
        {"mesh": box(20), "mobility": "where(u > 5, 1, 0)"},
    ],
    ids=["walls", "all-fixed", "one-cell", "one-node", "periodic", "thin", "far", "B=0", "linear", "frozen"],
)
def test_the_solvers_agree_at_the_edges_of_the_input(keys, method):
    keys = {"steps": 3, "method": method, **keys}
    auto, direct = history(case(**keys)), history(case(solver="direct", **keys))
    assert_structure(case(**keys), direct)
    assert_structure(case(**keys), auto, 1e-6)
    assert (auto.energy - direct.energy).abs().max() < 1e-7 * energy_scale(case(**keys), direct)
