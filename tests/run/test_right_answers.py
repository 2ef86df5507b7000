"""Inputs on which an energy-stable run can be wrong. Each file in hard/ states its right value."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ieq_ngs import PROJECT, BreakdownError, Case, load_case, run


def hard(name, **changes):
    return load_case(
        Path(__file__).parent / "hard" / f"{name}.yaml", {k.replace("__", "."): v for k, v in changes.items()}
    )


def last(result, column):
    return result.history[column].iloc[-1]


def said(result, topic):
    return [text for text in result.summary["warnings"] if topic in text]


def test_a_dish_ends_with_five_drops():
    problem = {"epsilon": 0.04, "mesh.h": 0.08, "order": 2, "end_time": 2, "snapshots": None}
    steps = {"dt": 1e-4, "adaptive.tolerance": 1e-2}
    result = run(load_case(PROJECT / "config/examples/dish.yaml", problem | steps))
    field = result.field
    edges = field.cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    edges = edges[(field.u[edges] > 0).all(axis=1)]
    drop = connected_components(coo_array((np.ones(len(edges)), edges.T), (len(field.u),) * 2))[1]
    assert len(set(drop[field.u > 0])) == 5 and result.summary["warnings"] == []
    assert last(result, "energy") == pytest.approx(0.2302, rel=0.003)


def test_a_nucleus_dissolves_just_below_the_critical_radius_and_grows_just_above():
    small, large = run(hard("nucleus")), run(hard("nucleus", constants__r0=5.05))
    assert last(small, "mass") < 0.01 and last(large, "mass") == pytest.approx(38.46, rel=0.01)
    assert small.summary["warnings"] == large.summary["warnings"] == []


def test_a_mixture_separates_from_small_noise():
    result = run(hard("small_noise"))
    assert (last(result, "u_min"), last(result, "u_max")) == pytest.approx((0.063, 0.956), rel=0.01)


@pytest.mark.parametrize("dt", [None, 0.05])
def test_a_circle_shrinks_to_its_area_with_any_first_guess(dt):
    result = run(hard("stabilised_circle", adaptive=True, dt=dt))
    assert (last(result, "mass") + 1) / 2 == pytest.approx(0.0707, rel=0.02) and result.summary[
        "warnings"
    ] == []


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("first_order_drop", {}),
        ("first_order_drop", {"record_every": 1000}),
        ("stabilised_circle", {}),
        ("stabilised_circle", {"relax": True}),
        ("stabilised_circle", {"stabilization": 1000}),
        ("stabilised_circle", {"adaptive": True, "integrator": "bdf2", "dt": 0.05}),
        ("stabilised_circle", {"adaptive": {"tolerance": 0.01}, "integrator": "cn"}),
        ("small_noise", {"adaptive": None, "dt": 1, "stabilization": "auto"}),
        ("small_noise", {"adaptive": None, "dt": 7, "integrator": "radau3", "mesh__cells": 16}),
    ],
    ids=str,
)
def test_steps_that_are_too_long_get_a_warning_that_nothing_silences(name, changes):
    (message,) = said(run(hard(name, **changes)), "steps are too long")
    assert "stabilization" not in message and "relax" not in message


def test_the_estimate_of_the_error_in_time_is_near_the_true_error():
    chosen = hard("first_order_drop", dt=2.5e-4, mesh__box=[[0, 1], [0, 1]], mesh__cells=25)
    result, converged = run(chosen), run(chosen.replace(dt=None, integrator=None, method=3))
    error = np.sqrt(np.mean((result.field.u - converged.field.u) ** 2)) / last(converged, "spread")
    assert result.summary["time_error"] == pytest.approx(error, rel=0.4)


def test_the_energys_unit_changes_neither_the_result_nor_the_warnings():
    usual, tiny = (
        run(hard("tiny_units", constants__unit=unit, end_time=0.03, mesh__cells=24)) for unit in (1, 3.7e-21)
    )
    assert last(tiny, "mass") == pytest.approx(last(usual, "mass"), rel=1e-5)
    assert said(tiny, "steps are too long") and [w[:30] for w in tiny.summary["warnings"]] == [
        w[:30] for w in usual.summary["warnings"]
    ]


def test_a_linear_term_changes_only_the_energy_that_is_reported():
    tilted = hard("tilted_energy", end_time=2e4, mesh__cells=10, mesh__box=[[0, 50e-9]] * 2, save="w")
    assert tilted.model.phases == pytest.approx((0.2363, 0.8237), abs=1e-4)
    a, b = run(tilted), run(tilted.replace({"constants.g1": 0, "constants.g2": 0}))
    np.testing.assert_allclose(a.field.u, b.field.u, atol=1e-6)
    np.testing.assert_allclose(a.field.w - b.field.w, -24468.31 + 28275.33, rtol=1e-5)
    added = -24468.31 * last(a, "mass") - 28275.33 * (50e-9**2 - last(a, "mass"))
    for energy in ("energy", "energy_ieq", "energy_stable"):
        assert last(a, energy) - last(b, energy) == pytest.approx(added, rel=1e-8, abs=0)
    assert a.summary["warnings"] == b.summary["warnings"] and said(a, "1.38e-09 wide, which is 0.28 cells")


def test_a_quintic_front_runs_as_written_at_its_speed():
    result = run(hard("solidification"))
    late = result.history.iloc[200:]
    assert np.polyfit(late.time, late.mass / 5e-8, 1)[0] == pytest.approx(0.0033, rel=0.02)
    assert result.summary["warnings"] == []


def test_a_deep_quench_advises_regularize_before_its_steps_shrink(caplog):
    result = run(
        hard("deep_quench", mesh__cells=20, mesh__box=[[0, 0.5]] * 2),
        callback=lambda _: "regularize" in caplog.text,
    )
    assert said(result, "`regularize") and result.summary["steps"] < 200


def test_a_phase_that_cannot_be_represented_breaks_down_soon_and_regularize_cures_it():
    chosen = hard("polymer_solution")
    with pytest.raises(BreakdownError, match=r"step \d{1,3}, .*collapsed.*regularize"):
        run(chosen)
    assert last(run(chosen.replace(regularize=1e-3)), "u_max") == pytest.approx(0.674, abs=0.005)


@pytest.mark.parametrize("integrator", ["radau3", "bdf2"])
def test_very_long_steps_at_rest_do_not_stall_the_solver(integrator, caplog):
    caplog.set_level("INFO")
    history = run(hard("at_rest", end_time=1e14, integrator=integrator)).history
    before, after = history[history.time <= 40], history[history.time > 40]
    assert after.iterations.max() <= 2 * before.iterations.max() and len(after) < 300
    assert history.energy.iloc[-1] == pytest.approx(1.1793, abs=1e-3) and "stalled" not in caplog.text


@pytest.mark.parametrize("max_dt", [None, 2])
def test_a_late_pulse_starts_its_nucleus(max_dt):
    result = run(hard("late_pulse", adaptive__max_dt=max_dt))
    assert last(result, "mass") == pytest.approx(27.84, rel=0.02) and result.summary["warnings"] == []


def test_fixed_steps_pass_through_the_far_tail_of_a_pulse():
    assert last(run(hard("late_pulse", dt=0.25, record_every=100)), "mass") == pytest.approx(27.84, rel=0.02)


def test_all_six_seeds_grow():
    result = run(hard("six_seeds"))
    found = [last(result, name) for name in ("mass", "n4", "n5")]
    assert found == pytest.approx([153.7, 18.0, 12.9], rel=0.02) and result.summary["warnings"] == []


@pytest.mark.parametrize("integrator", [None, "bdf1", "bdf2", "cn", "radau3", "radau5", "gauss4"])
def test_a_field_that_stays_zero_neither_stalls_the_solver_nor_shortens_the_steps(integrator):
    result = run(hard("idle_field", integrator=integrator, dt=integrator and 1e-3))
    assert last(result, "mass_e") == pytest.approx(0.201525, abs=1e-5) and result.summary["steps"] < 40
    assert abs(result.field["c"]).max() < 1e-12 and result.summary["warnings"] == []


@pytest.mark.parametrize("changes", [{}, {"integrator": "radau5", "dt": 0.5}], ids=str)
def test_a_precipitate_without_a_barrier_runs_without_a_stated_B(changes):
    result = run(hard("no_barrier", **changes))
    assert last(result, "precipitate") == pytest.approx(22.911, rel=0.002)


def test_sintering_takes_no_more_steps_on_an_adapted_mesh_than_on_a_uniform_one():
    adapted, uniform = run(hard("sintering")), run(hard("sintering", mesh__adapt=None, mesh__cells=[64, 192]))
    assert last(adapted, "gb") == pytest.approx(1.007, rel=0.005)
    assert adapted.summary["steps"] <= 1.3 * uniform.summary["steps"] < 60


def test_an_alloy_front_comes_to_the_lever_rule():
    """A fifth of the file's line, which its front crosses sooner."""
    changes = {"mesh__box": [[0.8e-3, 1.2e-3]], "mesh__cells": 20, "mesh__adapt": True}
    result = run(hard("alloy_front", **changes))
    assert (last(result, "C_min"), last(result, "C_max")) == pytest.approx((0.46503, 0.53497), abs=5e-5)
    assert last(result, "solid") == pytest.approx(2e-4, rel=0.002)


def test_the_width_of_a_coupled_interface_is_that_of_the_computed_profile():
    chosen = hard("alloy_front", mesh__box=[[0.9e-3, 1.1e-3]], mesh__cells=100, order=2, end_time=0.01)
    field = run(chosen).field
    order = np.argsort(field["phi"])
    ends = np.interp([0.95, 0.05], field["phi"][order], field.points[order, 0])
    assert chosen.model.interface_width == pytest.approx(ends[1] - ends[0], rel=0.03)


@pytest.mark.parametrize(("name", "ends"), [("alloy_front", (1e-4, 1e4)), ("late_pulse", (1e3, 1e6))])
def test_the_early_part_of_a_run_does_not_depend_on_its_end(name, ends):
    short, long = (
        run(hard(name, end_time=end), callback=lambda simulation: simulation.time > 0.3 * ends[0]).history
        for end in ends
    )
    assert len(short) > 30
    np.testing.assert_array_equal(short, long)


def test_a_drop_that_creeps_to_rest_takes_ever_longer_steps():
    """The exponentially small pull of the walls moves it long after its shape has settled."""
    keys = {"equation": "cahn-hilliard", "epsilon": 0.04, "order": 2, "end_time": 1e9}
    drop = "tanh((0.27 - sqrt((x - 0.47)^2 + 1.6*(y - 0.52)^2)) / 0.05)"
    history = run(Case(**keys, initial=drop, mesh={"box": [[0, 1], [0, 1]], "cells": 24})).history
    assert len(history) < 250 and history.dt.max() > 1e8
    assert (np.diff(history.energy) < 1e-9).all()


@pytest.mark.parametrize("dt", [None, 50])
def test_a_long_step_finds_no_false_solution_beyond_a_quintics_barrier(dt):
    potential = "u^2 * (1 - u)^2 - 0.3 * u^3 * (10 - 15*u + 6*u^2)"
    keys = {"equation": "allen-cahn", "kappa": 1, "potential": potential, "integrator": "radau3", "dt": dt}
    steps = {} if dt else {"adaptive": {"tolerance": 1}}
    line = {"box": [[0, 200]], "cells": 200}
    history = run(Case(**keys, **steps, initial="(1 - tanh(x - 9))/2", mesh=line, end_time=1000)).history
    assert history.u_min.min() > -0.2 and history.u_max.max() < 1.2
    assert (np.diff(history.energy_stable) < 1e-9).all()


def test_the_drift_of_the_modified_energy_does_not_act_on_u_with_the_automatic_B():
    chosen = hard("stabilised_circle", dt=None, integrator=None, adaptive={"tolerance": 0.02})
    plain, relaxed = run(chosen), run(chosen.replace(relax=True))
    assert abs(last(plain, "energy_ieq") / last(plain, "energy") - 1) > 0.01
    assert last(plain, "mass") == pytest.approx(last(relaxed, "mass"), abs=2e-4)


def test_a_very_short_first_step_with_a_varying_mobility_changes_nothing():
    usual, short = (run(hard("short_first_step", adaptive=True, dt=dt)) for dt in (None, 1e-9))
    assert last(short, "mass_eta") == pytest.approx(last(usual, "mass_eta"), rel=1e-4)
