"""Initial data, breakdowns and adaptive steps."""

import ngsolve
import numpy as np
import pytest
from solving import assert_structure, box, case, history

from ieq_ngs.errors import BreakdownError, InputError
from ieq_ngs.simulation.simulation import Simulation

FLORY_HUGGINS = {"potential": {"name": "flory-huggins", "theta": 1200, "theta_c": 3600}, "B": 100, "kappa": 1}


def test_the_initial_data_are_projected_not_interpolated():
    simulation = Simulation(case(initial="x^3", mesh=box(2)))
    u = simulation.u
    for test_function in (1, ngsolve.x, ngsolve.y):
        moment = ngsolve.Integrate((u - ngsolve.x**3) * test_function, u.space.mesh, order=6)
        assert moment == pytest.approx(0, abs=1e-14)
    assert simulation.measure()["u_min"] < -0.01


def test_random_data_depend_on_the_seed_alone():
    def values(**keys):
        simulation = Simulation(case(initial="rand()", mesh=box(40), **keys), threads=keys.get("order", 1))
        return simulation.field().u[: len(simulation.mesh.points)]

    np.testing.assert_allclose(values(seed=3), values(seed=3, order=2), atol=1e-10)
    assert abs(np.corrcoef(values(seed=3), values(seed=4))[0, 1]) < 0.1
    assert np.abs(values()).max() <= 1 + 1e-10
    assert values().var() == pytest.approx(1 / 3, rel=0.1)


def test_a_field_carries_over_to_another_mesh():
    coarse = Simulation(case(initial="x - 2 * y^2", order=2, mesh=box(3)))
    for given, tolerance in ((coarse.u, 1e-11), (coarse.field(), 0.02)):
        field = Simulation(case(order=2, mesh=box(7)), initial=given).field()
        np.testing.assert_allclose(field.u, field.points[:, 0] - 2 * field.points[:, 1] ** 2, atol=tolerance)


def test_unfit_initial_data_are_refused():
    small = Simulation(case())
    with pytest.raises(InputError, match="81 vertices"):
        Simulation(case(), initial=np.zeros(80))
    with pytest.raises(InputError, match="does not cover"):
        Simulation(case(mesh={"box": [[0, 3], [0, 1]], "cells": 4}), initial=small.field())


@pytest.mark.parametrize("solver", ["auto", "direct"])
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {"source": "1 / (t - 0.03)^2 / (t - 0.03)^2 * log(0.025 - t)"},
            r"step 3, time 0\.03: .* not finite",
        ),
        ({"initial": "sqrt(x - 0.5)"}, "step 0, time 0: the initial u is not finite"),
        (
            {"initial": "0.5", "source": "20", **FLORY_HUGGINS},
            r"step 3, .* left the potential's domain \(0, 1\)",
        ),
        ({"initial": "0", "source": "30", "potential": "u^4 - 2*u^2", "B": 0.5}, r"step 2, .* F \+ B ≤ 0"),
        ({"initial": "0.2", "source": "-15", "mobility": "sqrt(u)"}, "step 2, .* mobility is not finite"),
    ],
)
def test_a_breakdown_names_its_step_and_cause(keys, cause, solver):
    with pytest.raises(BreakdownError, match=cause):
        history(case(solver=solver, **keys))


def test_the_last_good_state_survives_a_breakdown():
    simulation = Simulation(case(initial="0.5", source="20", **FLORY_HUGGINS))
    with pytest.raises(BreakdownError):
        while True:
            simulation.step()
    assert simulation.step_number == 2
    np.testing.assert_allclose(simulation.field().u, 0.9)


def test_degenerate_mobility_stays_dissipative_where_u_overshoots():
    chosen = case(steps=20, mobility="1 - u^2", initial="1.3 * cos(2*pi*x) * cos(pi*y)", mesh=box(20))
    rows = history(chosen)
    assert rows.u_max.min() > 1
    assert_structure(chosen, rows, 1e-7)


@pytest.mark.parametrize("integrator", ["bdf1", "bdf2", "cn"])
def test_adaptive_steps_grow_and_land_on_the_snapshots(integrator):
    times = [0, 0.013, 0.0131, 7, 100]
    adaptive = {"tolerance": 0.01, "max_dt": 5}
    chosen = case(
        dt=1e-3, end_time=100, snapshots=times, adaptive=adaptive, integrator=integrator, mesh=box(20)
    )
    rows = history(chosen)
    assert set(times) <= set(rows.time)
    assert rows.dt[1] <= 1e-3
    assert 2 < rows.dt.max() <= 5 + 1e-12
    assert rows.energy_stable.equals(rows.energy_ieq)
    assert_structure(chosen, rows, 1e-5)
