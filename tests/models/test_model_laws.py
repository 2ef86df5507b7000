"""The energy identity and the masses, for every feature of the models."""

import numpy as np
import pytest
from models import CH, FEATURES, SQUARE, TWO, case

from ieq_ngs import run

SCHEMES = [("radau3", 2), ("bdf2", 3), ("gauss4", 1), ("cn", 2), ("radau5", 3), ("bdf1", 1)]
# Every feature has the two default schemes, and one of the others in turn.
CHOSEN = [(name, *scheme) for i, name in enumerate(FEATURES) for scheme in (*SCHEMES[:2], SCHEMES[2 + i % 4])]


@pytest.mark.parametrize(("feature", "integrator", "method"), CHOSEN)
def test_the_identity_closes_at_short_and_at_very_long_steps(feature, integrator, method):
    for dt in 1e-3, 10:
        chosen = case(
            FEATURES[feature], integrator=integrator, method=method, solver="direct", dt=dt, end_time=3 * dt
        )
        history = run(chosen).history
        scale = max(history.energy.abs().max(), np.ptp(history.energy_stable))
        assert history.law_residual.abs().max() < 1e-9 * scale
        assert np.ptp(history.energy_stable) > 1e-6 * scale
        if not chosen.model.driven:
            assert history.energy_stable[1:].diff().max() < 1e-12 * scale
        field = chosen.model.field
        if field.conserved and not (field.source or field.inflows):
            assert np.ptp(history.filter(like="mass").iloc[:, 0]) < 1e-11


@pytest.mark.parametrize("integrator", ["radau3", "bdf2"])
def test_walls_whose_energy_falls_without_bound_take_any_step(integrator):
    walls = {"bottom": {"contact_angle": 30}, "left": {"energy": "-0.1*u"}}
    history = run(case(CH, walls=walls, integrator=integrator, solver="direct", dt=1e6, end_time=6e6)).history
    assert history.law_residual.abs().max() < 1e-9 and history.energy_stable[1:].diff().max() < 1e-9


@pytest.mark.parametrize("feature", FEATURES)
def test_the_iterative_solver_agrees_with_the_direct_one(feature):
    for integrator in "radau3", "bdf2":
        keys = {"integrator": integrator, "dt": 2e-3, "end_time": 8e-3, "relax": True, "stabilization": 1}
        auto, direct = (run(case(FEATURES[feature], solver=solver, **keys)) for solver in ("auto", "direct"))
        assert auto.field.u == pytest.approx(direct.field.u, abs=1e-6)
        assert direct.history.law_residual.abs().max() < 1e-11


@pytest.mark.parametrize("integrator", ["radau3", "bdf2", "cn"])
@pytest.mark.parametrize(("axisymmetric", "size"), [(False, 1), (True, np.pi)])
def test_the_mass_changes_by_exactly_the_inflow(integrator, axisymmetric, size):
    keys = {"walls": {"top": {"flux": 0.2}}, "mesh": SQUARE | {"axisymmetric": axisymmetric}}
    history = run(case(CH, **keys, integrator=integrator, adaptive=True, end_time=0.02)).history
    assert (history.mass - history.mass[0]).to_numpy() == pytest.approx(0.2 * size * history.time, abs=1e-13)


def test_a_reaction_keeps_the_sum_of_the_masses_that_it_exchanges():
    rate = "30 * (a^2 - b)"
    fields = {
        "a": {"equation": "cahn-hilliard", "initial": "0.8 + 0.2*cos(pi*x)", "source": f"-{rate}"},
        "b": {"equation": "cahn-hilliard", "initial": 0, "source": rate},
    }
    history = run(
        case({"fields": fields}, epsilon=0.1, potential="a^2 + b^2", mesh=SQUARE, end_time=100)
    ).history
    assert np.ptp(history.mass_a + history.mass_b) < 1e-12
    assert history.mass_a.iloc[-1] == pytest.approx((np.sqrt(4.2) - 1) / 2, abs=1e-6)  # a + a² = 0.8
    assert len(history) < 100


@pytest.mark.parametrize("integrator", ["radau3", "bdf2"])
def test_uncoupled_fields_are_the_runs_of_each_alone(integrator):
    keys = {
        "mesh": SQUARE,
        "order": 2,
        "integrator": integrator,
        "adaptive": {"tolerance": 1e-4},
        "end_time": 0.2,
    }
    fields = {
        "a": {"equation": "cahn-hilliard", "kappa": 0.04, "mobility": 0.3, "initial": "0.5*cos(pi*x)"},
        "b": {"equation": "allen-cahn", "kappa": 0.01, "mobility": 3, "initial": "0.3*cos(pi*y) + 0.1"},
    }
    both = run(case(keys, fields=fields, potential="(a^2 - 1)^2/4 + (b^2 - 1)^2/4"))
    alone = {name: run(case(keys, **own)) for name, own in fields.items()}
    for name, result in alone.items():
        assert both.field[name] == pytest.approx(result.field.u, abs=1e-3)
    assert both.history.energy.iloc[-1] == pytest.approx(
        sum(r.history.energy.iloc[-1] for r in alone.values()), 1e-3
    )


def test_a_constant_and_a_conserved_linear_term_in_the_potential_change_nothing():
    plain, tilted = (
        run(case(TWO, potential=TWO["potential"] + extra, end_time=0.3)) for extra in ("", " + 40*c - 7")
    )
    assert tilted.summary["warnings"] == plain.summary["warnings"]
    assert tilted.field["eta"] == pytest.approx(plain.field["eta"], abs=1e-4)
    gap = tilted.history.energy.iloc[-1] - plain.history.energy.iloc[-1]
    assert gap == pytest.approx(40 * plain.history.mass_c[0] - 7, abs=1e-5)


def test_a_step_strays_little_beyond_the_wells_only_if_the_potential_falls_without_bound():
    fields = {
        "a": {"equation": "allen-cahn", "initial": "0.5 + 0.4*cos(pi*x)", "source": "10 * t^2"},
        "b": {"equation": "allen-cahn", "initial": 0},
    }
    keys = {
        "fields": fields,
        "epsilon": 0.1,
        "mesh": {"box": [[0, 1]], "cells": 16},
        "adaptive": {"tolerance": 0.3},
    }
    strides = []
    for fall in "", " - 1e-3 * b^5":
        history = run(case(keys, potential="a^2 * (1 - a)^2 + b^2" + fall, end_time=3)).history
        strides.append(history.a_max.clip(lower=1).pct_change().max())
    assert strides[0] > 0.2 and strides[1] < 0.081
