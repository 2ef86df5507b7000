"""What a formula does briefly or narrowly is resolved, or else the run says that it is not."""

import math

import numpy as np
import pandas as pd
import pytest
import yaml
from running import Killed, assert_same_run, kill_at

from ieq_ngs import Case, run
from ieq_ngs.cli import main

# With no potential, the mass gains exactly what the source or the inflow brings.
DIFFUSION = {
    "equation": "allen-cahn",
    "kappa": 0.01,
    "potential": "0",
    "initial": 0,
    "mesh": {"box": [[0, 1]], "cells": 16},
    "order": 2,
    "end_time": 100,
}
ADAPTED = {"box": [[0, 1]], "cells": 2, "adapt": {"levels": 10}}
# Each has the integral 1.
PULSES = {
    "Gaussian": "exp(-((t - 61.7)/1e-3)^2) / (1e-3 * sqrt(pi))",
    "at a snapshot": "exp(-((t - 50)/1e-3)^2) / (1e-3 * sqrt(pi))",
    "Lorentzian": "2e3/pi / (1 + ((t - 61.7)/1e-3)^2)^2",
    "two ramps": "(tanh((t - 61.7)/1e-4) - tanh((t - 61.701)/1e-4)) / 2e-3",
    "parabola": "750 * max(0, 1 - ((t - 61.7)/1e-3)^2)",
    "burst": "(t > 61.7) * 1e6 * exp(-1e6 * abs(t - 61.7))",
    "train": "exp(1e4 * (cos(2*pi * (t - 9)/20) - 1)) * sqrt(2e4 * pi) / 100",
}


def case(**keys):
    return Case(**DIFFUSION | keys)


def mass(result):
    return result.history.mass.iloc[-1]


def said(result, topic):
    return [text for text in result.summary["warnings"] if topic in text]


@pytest.mark.parametrize("integrator", ["radau3", "gauss4"])
@pytest.mark.parametrize("shape", PULSES)
def test_adaptive_steps_resolve_a_pulse_of_any_shape(shape, integrator):
    result = run(case(source=PULSES[shape], integrator=integrator, snapshots=[50]))
    assert mass(result) == pytest.approx(1, rel=0.01) and not said(result, "may miss")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"source": "t/1e4 + pulse/10"}, 0.6),
        ({"source": "(1 - u) * pulse"}, 1 - math.exp(-1)),
        ({"potential": "-u * pulse"}, 1),
        ({"source": "pulse", "integrator": "bdf2", "adaptive": {"tolerance": 3e-3}}, 1),
        ({"potential": "u^2 / 2", "initial": 1, "mobility": "pulse"}, math.exp(-1)),
        ({"equation": "cahn-hilliard", "walls": {"left": {"flux": "pulse"}}}, 1),
    ],
    ids=str,
)
def test_a_pulse_is_found_in_any_coefficient(keys, expected):
    result = run(case(definitions={"pulse": "exp(-((t - 61.7)/0.01)^2) / (0.01 * sqrt(pi))"}, **keys))
    assert mass(result) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("equation", ["allen-cahn", "cahn-hilliard"])
@pytest.mark.parametrize("integrator", ["radau3", "bdf2"])
def test_a_tail_that_rises_through_the_smallest_numbers_stalls_nothing(equation, integrator):
    """From 1e-326 to 1e-100, in 2D, where no factorisation steps in."""
    keys = {"equation": equation, "integrator": integrator, "mesh": {"box": [[0, 1], [0, 1]], "cells": 4}}
    steps = {"dt": 1, "adaptive": {"tolerance": 0.01, "max_dt": 1}}
    result = run(case(source="exp(5.2*t - 750) * (1 + x)", **keys, **steps))
    assert result.summary["steps"] < 130 and abs(mass(result)) < 1e-99


def test_B_allows_for_a_well_that_a_brief_and_narrow_pulse_deepens():
    model = case(
        potential="(u^2 - 1)^2/4 - 50 * u * exp(-((t - 61.7)/1e-3)^2 - ((x - 0.3)/1e-3)^2)", dt=1
    ).model
    assert model.F(u=3.7, x=0.3, t=61.7) - model.baseline.constant + model.B > 0


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("spot", "integral"), [("({d}^2 < 1)", 2), ("max(0, 1 - {d}^2)", 4 / 3), ("-({d}^2 > 1) + 1", 2)], ids=str
)
def test_a_spot_that_crosses_the_domain_quickly_is_found_at_any_time(spot, integral, seed):
    rng = np.random.default_rng(seed)
    speed = 10 ** rng.uniform(-0.3, 1)
    source = spot.format(d=f"((x - {speed} * (t - {rng.uniform(20, 90)})) / 0.08)")
    assert mass(run(case(source=source))) == pytest.approx(0.08 * integral / speed, rel=0.03)


def test_a_brief_boundary_value_is_found():
    chosen = case(dirichlet={"left": "exp(-((t - 61.7)/0.1)^2)"}, end_time=64)
    careful = run(chosen.replace(adaptive={"max_dt": 0.1}))
    assert mass(run(chosen)) == pytest.approx(mass(careful), rel=0.01) and mass(careful) > 0.005


def test_an_oscillation_that_has_died_away_no_longer_shortens_the_steps():
    result = run(case(source="exp(-t) * sin(10*t)", end_time=1e6))
    assert mass(result) == pytest.approx(10 / 101, rel=0.01) and result.summary["steps"] < 400


@pytest.mark.parametrize(
    ("source", "dt", "warns"),
    [
        (PULSES["Gaussian"], 1, True),
        (PULSES["burst"], 0.1, True),
        ("100 * (61.2 < t < 61.21)", 1, True),
        ("sin(2*pi*t)^2", 1, True),
        ("exp(-((t - 61.7)/10)^2)", 1, False),
        ("sin(t/10) + abs(t - 50)/100 + sqrt(t)", 1, False),
    ],
)
def test_fixed_steps_warn_of_an_event_that_they_do_not_resolve(source, dt, warns, tmp_path, capsys):
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(DIFFUSION | {"source": source, "dt": dt}))
    assert main(["check", str(tmp_path / "case.yaml")]) == 0
    assert ("too long for `source`" in capsys.readouterr().err) == warns
    result = run(case(source=source, dt=dt), callback=lambda simulation: True)
    assert bool(said(result, "too long for `source`")) == warns


def test_fixed_steps_warn_of_an_event_that_follows_many_others():
    result = run(case(source="sin(t) + exp(-((t - 999.3)/1e-3)^2)", dt=0.5, end_time=1000, record_every=500))
    assert said(result, "between t = 99")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"source": "(10 < t < 11) * (abs(x - 0.3123) < 0.01)"}, 0.02),
        ({"source": "exp(-((x - 0.8*(t - 40))/0.004)^2) * (40.1 < t < 41.1)"}, 0.004 * math.sqrt(math.pi)),
        ({"potential": "-u * exp(-((x - 0.71)/0.004)^2 - (t - 30)^2)"}, 0.004 * math.pi),
    ],
    ids=["sudden", "moving", "potential"],
)
def test_an_adapted_mesh_is_fine_in_time_where_a_formula_is_narrow(keys, expected):
    result = run(case(mesh=ADAPTED, adaptive={"tolerance": 0.01}, **keys))
    assert mass(result) == pytest.approx(expected, rel=0.02) and not said(result, "may miss")
    assert result.history.dofs.iloc[0] < 20


def test_an_adapted_mesh_finds_a_narrow_inflow():
    flux = "(t > 0.5) * exp(-((x - 0.3123)/0.004)^2)"
    mesh = {"box": [[0, 1], [0, 0.5]], "cells": [2, 1], "adapt": {"levels": 8}}
    keys = {"equation": "cahn-hilliard", "walls": {"bottom": {"flux": flux}}, "adaptive": {"tolerance": 0.3}}
    result = run(case(mesh=mesh, order=1, end_time=0.5001, **keys))
    assert mass(result) == pytest.approx(1e-4 * 0.004 * math.sqrt(math.pi), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"source": "1 + x + exp(-((x - 0.3123)^2 + (y - 0.6)^2) / 1e-8)"}, "source"),
        ({"source": "abs(x - t/100) < 1e-3"}, "source"),
        ({"mobility": "1 + 100 * (abs(y - 0.41) < 1e-4)"}, "mobility"),
        ({"dirichlet": {"top": "y * (abs(x - 0.41) < 1e-4)"}}, "dirichlet.top"),
        ({"initial": "(x - 0.3123)^2 + (y - 0.6)^2 < 1e-6"}, "initial"),
        ({"source": "((x - 0.5)^2 + (y - 0.5)^2 < 0.04) * sin(t) + (x < t) + cos(9*x)"}, None),
        ({"dirichlet": {"top": "abs(y - 0.41) < 1e-4"}}, None),
    ],
    ids=str,
)
def test_a_feature_between_the_nodes_of_a_fixed_mesh_gets_a_warning(keys, key):
    result = run(case(mesh={"box": [[0, 1], [0, 1]], "cells": 8}, **keys), callback=lambda simulation: True)
    assert [text.split("`")[1] for text in said(result, "may miss")] == ([key] if key else [])


def test_a_gentle_crest_on_a_nearly_level_wall_is_no_narrow_feature():
    mesh = {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1.1]], "h": 0.3}
    result = run(case(mesh=mesh, dirichlet={"side_3": "cos(y - 1.05)"}), callback=lambda simulation: True)
    assert not said(result, "may miss")


def test_a_search_that_cannot_be_sure_says_so():
    result = run(case(source="1e9 * (abs(t - 50 - sqrt(2) * x - 0.123) < 1e-12)"))
    assert said(result, "too intricate to be searched completely, so the run may miss a brief event")


def test_a_run_through_events_resumes_to_the_same_numbers(tmp_path):
    chosen = case(source="exp(-((x - 0.7)/0.02)^2 - (t - 30)^2)", mesh=ADAPTED, checkpoint_seconds=1e-9)
    chosen = chosen.replace(adaptive={"tolerance": 0.05})
    whole = run(chosen)
    for step in (5, 15, 25):
        with pytest.raises(Killed):
            run(chosen, tmp_path, callback=kill_at(step))
    run(chosen, tmp_path)
    assert_same_run(tmp_path, whole)


def verified(folder, **keys):
    (folder / "case.yaml").write_text(yaml.safe_dump(DIFFUSION | keys))
    assert main(["verify", str(folder / "case.yaml"), "--out", str(folder / "out")]) == 0
    return pd.read_csv(folder / "out" / "verification.csv").iloc[-1]


def test_verify_measures_what_fixed_steps_have_missed(tmp_path):
    assert verified(tmp_path, source=PULSES["Gaussian"], dt=10).time_error == pytest.approx(1, rel=0.01)


def test_verify_does_not_vouch_for_two_meshes_that_miss_the_same_feature(tmp_path, capsys):
    assert np.isinf(verified(tmp_path, source="abs(x - 0.3123) < 1e-5").space_error)
    words = capsys.readouterr().out
    assert "in space is not known" in words and "nothing needs refining" not in words
