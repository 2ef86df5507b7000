"""Each warning comes once when it should, with its fix, and not otherwise."""

import numpy as np
import pytest
from running import case

from ieq_ngs import run

RESOLVED = {"mesh": {"box": [[0, 1], [0, 1]], "cells": 16}}
PERIODIC = {"mesh": RESOLVED["mesh"] | {"periodic": ["x", "y"]}, "dt": 1e-5, "end_time": 1e-5}
WAVE = "0.3 * sin(2*pi*x) * cos(2*pi*y)"
LONG_STEPS = RESOLVED | {"equation": "allen-cahn", "kappa": 0.01, "B": 0.01, "dt": 5, "end_time": 100}


def said(topic, changes, **options):
    return [text for text in run(case(**changes), **options).summary["warnings"] if topic in text]


@pytest.mark.parametrize(
    ("topic", "fix", "changes"),
    [
        ("resolve the interface", "refine to cells of side 0.0139", {"kappa": 1e-4}),
        ("seam in x by 0.5,", "make `initial` periodic", PERIODIC | {"initial": "x / 2"}),
        ("seam in y", "mesh.periodic", PERIODIC | {"initial": "y / 2 + 0.1 * rand()"}),
        ("drifted", "error-controlled steps", LONG_STEPS),
        ("energy rises", "smaller `dt`", LONG_STEPS),
        ("steps are too long", "smaller `dt`", LONG_STEPS | {"stabilization": "auto", "end_time": 10}),
        ("end_time", "0.013", {"end_time": 0.0123}),
    ],
)
def test_a_warning_comes_once_with_its_fix(topic, fix, changes, caplog):
    (message,) = said(topic, changes)
    assert fix in message and caplog.text.count(message) == 1


@pytest.mark.parametrize(
    "changes",
    [
        RESOLVED,
        {"order": 3, "kappa": 0.002},
        PERIODIC | {"initial": WAVE},
        PERIODIC | {"initial": "0.1 * rand()", "dt": 1e-7},
        PERIODIC | {"initial": "exp(-40 * ((x - 0.4)^2 + (y - 0.5)^2))"},
        PERIODIC | {"initial": "x / 2", "mesh": RESOLVED["mesh"] | {"periodic": ["y"]}},
        RESOLVED | {"initial": "1"},
        RESOLVED | {"initial": "0.8", "equation": "allen-cahn", "source": "-20"},
        LONG_STEPS | {"dt": 0.05, "end_time": 5},
    ],
    ids=["plain", "order 3", "wave", "noise", "tails", "other axis", "at rest", "source", "short steps"],
)
def test_a_sound_run_gets_no_warning(changes):
    assert said("", changes) == []


def test_the_seam_of_a_given_array_counts_and_not_the_formulas():
    x = np.tile(np.linspace(0, 1, 17), 17)
    assert said("seam in x", PERIODIC | {"initial": WAVE}, initial=x / 2)
    assert not said("seam", PERIODIC | {"initial": "x / 2"}, initial=np.sin(2 * np.pi * x))


def test_a_resumed_run_keeps_the_warnings_from_before(tmp_path):
    first = run(case(**LONG_STEPS), tmp_path).summary["warnings"]
    assert first and run(case(**LONG_STEPS | {"end_time": 105}), tmp_path).summary["warnings"] == first


def test_a_drift_that_acts_is_reported_however_far_the_energy_has_fallen():
    rough = {"initial": "0.9 * tanh(9 * (x - 0.4)) + cos(16*pi*y)", "kappa": 0.02, "B": 0.01}
    result = run(case(**LONG_STEPS | rough | {"integrator": "bdf1", "method": 2, "dt": 0.5, "end_time": 10}))
    history = result.history
    assert abs(history.energy_ieq - history.energy).max() < 0.05 * np.ptp(history.energy)
    assert any("drifted" in text for text in result.summary["warnings"])
