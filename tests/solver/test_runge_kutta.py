"""Runge-Kutta IEQ: its tableaux, orders, energy law and error control."""

from itertools import product

import numpy as np
import pytest
from solving import EQUATIONS, assert_structure, box, case, energy_scale, history

from ieq_ngs import BreakdownError, Simulation, run
from ieq_ngs.schemes.runge_kutta.solver import CollocationSolver
from ieq_ngs.schemes.tableaux import TABLEAUX

ROUGH = "0.1 + 0.5 * cos(2*pi*x) * cos(pi*y) + 0.3 * rand()"


def last_u(chosen):
    simulation = Simulation(chosen)
    while not simulation.finished:
        simulation.step()
    return simulation.field().u


@pytest.mark.parametrize("tableau", TABLEAUX.values(), ids=TABLEAUX)
def test_a_tableau_is_algebraically_stable_and_has_its_order_and_error_constant(tableau):
    assert tableau.b.min() > 0 and np.linalg.eigvalsh(tableau.m).min() > -1e-15
    series = [tableau.b @ np.linalg.matrix_power(tableau.A, k).sum(axis=1) for k in range(tableau.order + 1)]
    misses = abs(series - 1 / np.cumprod(np.arange(1, tableau.order + 2)))
    np.testing.assert_allclose(misses, [0] * tableau.order + [tableau.error_constant], atol=1e-14)


@pytest.mark.parametrize(("integrator", "method"), list(product(TABLEAUX, [1, 2])))
@pytest.mark.parametrize(
    "keys",
    [
        {"equation": "allen-cahn", "mesh": box(4), "end_time": 1},
        {
            "mesh": box(1),
            "end_time": 0.02,
            "initial": "0.1 + 0.6 * x * y",
            "source": "cos(50 * t) * x",
            "mobility": "1 + u^2",
        },
    ],
    ids=EQUATIONS,
)
def test_each_tableau_converges_at_its_order(keys, integrator, method):
    coarse, middle, fine = (
        last_u(case(integrator=integrator, method=method, dt=keys["end_time"] / n, **keys))
        for n in (8, 16, 32)
    )
    order = np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine))
    assert order == pytest.approx(TABLEAUX[integrator].order, abs=0.2)


@pytest.mark.parametrize("method", [1, 2])
def test_it_converges_to_the_solution_of_the_plain_ngsolve_forms(method):
    keys = {"method": method, "mesh": box(3), "end_time": 0.01, "mobility": "1 + u^2", "source": "20 * t * x"}
    coarse, fine = (last_u(case(integrator="cn", solver="ngsolve", dt=dt, **keys)) for dt in (2e-4, 1e-4))
    ours = last_u(case(integrator="radau5", dt=5e-4, **keys))
    assert abs(ours - (4 * fine - coarse) / 3).max() < 0.1 * abs(ours - fine).max() < 1e-5


@pytest.mark.parametrize(("equation", "integrator", "method"), list(product(EQUATIONS, TABLEAUX, [1, 2, 3])))
def test_the_linear_scheme_keeps_the_law_at_a_very_long_step(equation, integrator, method):
    scheme = {"equation": equation, "integrator": integrator, "method": method}
    chosen = case(steps=3, dt=10, initial=ROUGH, corrections=0, solver="direct", **scheme)
    assert_structure(chosen, history(chosen))


@pytest.mark.parametrize("solver", ["auto", "direct"])
@pytest.mark.parametrize(
    "keys",
    [
        {"mobility": "1 - u^2", "order": 2, "mesh": box(4), "dt": 1e-3},
        {"source": "5 * (1 + t) * x", "mobility": 0.7, "beta": 3, "method": 3, "dt": 1e-3},
        {
            "source": "5 * (1 + t) * x",
            "equation": "allen-cahn",
            "dirichlet": {"left": 1},
            "method": 1,
            "mobility": 2,
        },
        {"relax": True, "method": 3, "mesh": box(3, 3, periodic="x")},
        {"corrections": 2, "relax": True},
        {"dt": 10},
        {"dt": 10, "equation": "allen-cahn"},
    ],
    ids=["mobility", "source", "dirichlet", "3d", "corrections", "long", "long allen-cahn"],
)
def test_the_identity_closes_with_every_feature(keys, solver):
    chosen = case(steps=3, integrator="radau3", solver=solver, **keys)
    rows = history(chosen)
    assert rows.law_residual.abs().max() < (1e-11 if solver == "direct" else 1e-8) * energy_scale(
        chosen, rows
    )
    if "source" not in keys:
        assert_structure(chosen, rows, 1e-8)


def test_each_correction_of_the_linear_scheme_gains_accuracy():
    keys = {"equation": "allen-cahn", "integrator": "radau3", "mesh": box(4), "dt": 0.1}
    settled = last_u(case(**keys))
    misses = [abs(last_u(case(corrections=n, **keys)) - settled).max() for n in range(3)]
    assert 0 < misses[2] < misses[1] / 10 < misses[0] / 100


@pytest.mark.parametrize(("equation", "integrator"), list(product(EQUATIONS, TABLEAUX)))
def test_adaptive_steps_keep_the_law_and_the_mass_all_the_way_to_rest(equation, integrator):
    chosen = case(equation=equation, integrator=integrator, initial=ROUGH, adaptive=True, end_time=1e4)
    rows = history(chosen)
    assert_structure(chosen, rows, 1e-3)
    assert len(rows) < 250


@pytest.mark.parametrize("equation", EQUATIONS)
def test_the_iterations_stay_bounded_as_the_mesh_is_refined(equation):
    keys = {"equation": equation, "integrator": "radau3", "steps": 3, "dt": 0.002, "B": None}
    coarse, fine = (history(case(mesh=box(cells), **keys)).iterations.max() for cells in (16, 128))
    assert 2 < fine <= 1.5 * coarse


def test_a_step_that_would_raise_the_energy_after_every_retry_is_a_breakdown(monkeypatch):
    monkeypatch.setattr(
        CollocationSolver, "solve", lambda self, equations, *_, **__: (bumped(equations), True)
    )
    with pytest.raises(BreakdownError, match="keep the energy law"):
        history(case(equation="allen-cahn", integrator="radau3"))


def bumped(equations):
    """Far from any solution."""
    x = equations.zero()
    x[:, 0] = 0.1
    return x


def test_the_error_falls_with_the_tolerance_whatever_the_first_guess():
    keys = {"end_time": 0.05, "mesh": box(6)}
    converged = last_u(case(integrator="radau5", adaptive={"tolerance": 1e-5}, **keys))
    for tolerance, guess in (1e-2, 1e-9), (1e-2, 5), (3e-4, 5):
        u = last_u(case(dt=guess, adaptive={"tolerance": tolerance}, **keys))
        assert (u - converged).std() < tolerance * converged.std()


@pytest.mark.parametrize("integrator", ["radau3", "radau5"])
def test_a_perturbation_of_1e_10_of_the_mean_grows_at_its_true_rate(integrator):
    keys = {"initial": "0.3 + 3e-11 * cos(2*pi*x)", "mesh": box([12, 1]), "order": 3, "adaptive": True}
    rows = history(case(end_time=1, integrator=integrator, **keys))
    k2 = (2 * np.pi) ** 2
    rate = k2 * (1 - 3 * 0.3**2 - 0.01 * k2)
    assert (rows.u_max - rows.u_min).iloc[-1] / 2 == pytest.approx(3e-11 * np.exp(rate), rel=0.01)


def test_an_instability_that_is_hidden_by_a_larger_decaying_mode_is_not_damped():
    keys = {"initial": "0.1 * cos(6*pi*x) + 1e-7 * cos(2*pi*x)", "mesh": box([24, 1]), "order": 2}
    rows = history(case(end_time=3, adaptive={"tolerance": 1e-2}, **keys))
    assert rows.u_max.iloc[-1] > 0.8


def test_a_field_may_start_at_zero():
    u = last_u(
        case(equation="allen-cahn", initial="0", potential="0", source="4 * t^3", end_time=1, adaptive=True)
    )
    np.testing.assert_allclose(u, 1, rtol=1e-3)


def test_stabilization_has_no_effect_and_is_only_noted(caplog):
    caplog.set_level("INFO")
    keys = {"integrator": "radau3", "relax": True, "dt": 1e-3, "mesh": box(10)}
    plain, stabilised = run(case(**keys)), run(case(stabilization=50, **keys))
    assert plain.history.equals(stabilised.history) and stabilised.summary["warnings"] == []
    assert caplog.text.count("stabilization has no effect") == 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"source": "1 / (0.02 - t)^2", "equation": "allen-cahn", "potential": "0"}, "singular"),
        ({"initial": "0", "source": "30", "potential": "u^4 - 2*u^2", "B": 0.5}, "raise B"),
        ({"initial": "0.2", "source": "-15", "mobility": "sqrt(u)"}, "mobility is not finite"),
        ({"initial": "0.5", "source": "20", "potential": "u*log(u) + (1-u)*log(1-u)", "B": 2}, "regularize"),
    ],
)
def test_steps_that_collapse_end_in_their_cause(keys, cause):
    with pytest.raises(BreakdownError, match=cause):
        history(case(adaptive=True, mesh=box(2), **keys))


@pytest.mark.parametrize("mobility", ["1 + u^2", "1 - u^2"])
def test_a_variable_mobility_takes_about_as_few_steps_as_a_constant_one(mobility):
    keys = {"dt": 1e-7, "end_time": 0.012, "adaptive": {"tolerance": 0.03}}
    assert len(history(case(mobility=mobility, **keys))) <= len(history(case(**keys))) + 3
