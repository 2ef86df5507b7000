"""`solver: ngsolve` as a second opinion on the kernels."""

import numpy as np
import pytest
from solving import assert_structure, box, case, energy_scale, history

from ieq_ngs import BreakdownError, InputError, Simulation, run
from ieq_ngs.jit.calls import Compiled

ALLEN_CAHN = {"equation": "allen-cahn"}


@pytest.mark.parametrize(("integrator", "method"), [("bdf1", 1), ("bdf2", 2), ("cn", 3)])
@pytest.mark.parametrize(
    "keys",
    [
        {"mesh": box(3, 3), "initial": "0.5 * cos(pi*x) * cos(pi*z) + 0.1 * rand()"},
        {"mobility": "1 - u^2", "order": 2, "start": "paper"},
        {"source": "5 * (1 + t) * x", "mobility": 0.7, "beta": 3, "potential": "u^4 - u^2 + u", "B": None},
        {"exact": "exp(-t) * cos(pi*x)", "initial": None, "mobility": 2, **ALLEN_CAHN},
        {"dirichlet": {"left": 1, "top": -0.5}, "order": 3, "mesh": box(3), **ALLEN_CAHN},
    ],
    ids=["3d", "mobility", "source", "exact", "dirichlet"],
)
def test_it_agrees_with_the_kernels_in_every_column(keys, integrator, method):
    chosen = case(steps=3, integrator=integrator, method=method, **keys)
    plain, auto = history(chosen.replace(solver="ngsolve")), history(chosen)
    assert list(plain) == list(auto)
    scale = energy_scale(chosen, plain)
    np.testing.assert_allclose(plain.time_error, auto.time_error, rtol=1e-3)
    for column in plain.columns.drop(["iterations", "time_error"]):
        np.testing.assert_allclose(plain[column], auto[column], 1e-6, 1e-7 * scale, err_msg=column)
    assert plain.law_residual.abs().max() < 1e-10 * scale


@pytest.mark.parametrize("method", [1, 2, 3])
@pytest.mark.parametrize(
    "keys",
    [
        {"integrator": "radau3", "mobility": "1 - u^2/2", "order": 2, "B": None},
        {"integrator": "radau3", "dirichlet": {"left": 1}, "source": "5 * (1 + t) * x", **ALLEN_CAHN},
        {"integrator": "gauss4", "source": "5 * (1 + t) * x", "beta": 3},
        {"integrator": "radau5", "mobility": 2, "mesh": box(3), **ALLEN_CAHN},
    ],
    ids=["radau3, Cahn-Hilliard", "radau3, Allen-Cahn", "gauss4", "radau5"],
)
def test_its_runge_kutta_schemes_agree_with_the_kernels(keys, method):
    chosen = case(steps=3, method=method, **keys)
    plain, auto = run(chosen.replace(solver="ngsolve")), run(chosen)
    np.testing.assert_allclose(plain.field.u, auto.field.u, rtol=0, atol=1e-8)
    scale = energy_scale(chosen, plain.history)
    for column in plain.history.columns.drop("iterations"):
        np.testing.assert_allclose(
            plain.history[column], auto.history[column], 1e-8, 1e-8 * scale, err_msg=column
        )
    assert plain.history.law_residual.abs().max() < 1e-10 * scale


def test_it_keeps_the_law_at_a_long_step_and_calls_no_kernel(monkeypatch):
    monkeypatch.delattr(Compiled, "run")
    chosen = case(dt=10, solver="ngsolve")
    assert_structure(chosen, history(chosen))


@pytest.mark.parametrize("method", [2, 3])
def test_w_and_U_agree_with_the_kernels_and_with_their_formulas(method):
    fields = []
    for solver in ("ngsolve", "auto"):
        keys = {"order": 3, "initial": "0.6 * cos(pi*x)", "save": ["w", "U"], "dt": 1e-4, "method": method}
        (simulation := Simulation(case(solver=solver, **keys))).step()
        fields.append(simulation.field())
    plain, auto = fields
    np.testing.assert_allclose([plain.w, plain.U], [auto.w, auto.U], atol=1e-6)
    np.testing.assert_allclose(auto.w, (0.01 * np.pi**2 - 1) * auto.u + auto.u**3, atol=5e-3)
    np.testing.assert_allclose(auto.U**2, (auto.u**2 - 1) ** 2 / 4 + 0.1, atol=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"adaptive": True},
        {"relax": True},
        {"corrections": 1, "integrator": "radau3"},
        {"stabilization": "auto"},
        {"form": "reduced", "method": 1},
        {"quadrature": 5, "method": 2},
        {"mesh": box(4, periodic="x")},
    ],
    ids=str,
)
def test_it_refuses_by_name_what_it_lacks(keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))}.*solver: ngsolve"):
        case(solver="ngsolve", **keys)


def test_it_breaks_down_where_the_root_does_not_exist():
    with pytest.raises(BreakdownError, match=r"step 2, .* F \+ B is not positive"):
        history(case(solver="ngsolve", initial="0", source="30", potential="u^4 - 2*u^2", B=0.5))
