"""A run gives the same results on any number of ranks, with slabs of unequal thickness."""

import numpy as np
import pytest
from launching import perform, written

from ieq_ngs import RunFolder, run
from ieq_ngs.cli import main

RANKS = 2, 3
WELL = "(u^2 - 1)^2/4"
WAVE = "0.5*cos(3*x)*cos(2*y) + 0.1"
CH = {"equation": "cahn-hilliard", "kappa": 0.02, "initial": f"{WAVE} + 0.2*rand()"}
AC = CH | {"equation": "allen-cahn"}
STEPS = {"integrator": "radau3", "dt": 1e-3, "end_time": 2e-3, "order": 3, "save": ["w", "U"]}


def box(*cells, **keys):
    return {"mesh": {"box": [[0, 1]] * len(cells), "cells": list(cells), "elements": "tensor"} | keys}


CASES = {
    "walls": CH
    | box(4, 7)
    | {"walls": {"top": {"contact_angle": 60}, "bottom": {"energy": "0.1*u"}, "left": {"flux": "0.1*y*u"}}},
    "periodic": CH | box(3, 5, periodic=["x", "y"]) | {"initial": "rand()", "integrator": "radau5"},
    "thinnest": AC | box(1, 3, periodic=["x"]) | {"order": 1, "dirichlet": {"top": "sin(t)"}, "initial": "y"},
    "cube": CH | box(2, 3, 5) | {"walls": {"front": {"energy": "0.1*u*z"}, "top": {"flux": 0.1}}},
    "periodic cube": AC | box(2, 2, 5, periodic=["y", "z"]) | {"method": 1, "mobility": "1 + u^2"},
    "multistep": CH | box(3, 5, axisymmetric=True) | {"integrator": "bdf2", "mobility": "exp(2*u)"},
    "picture": AC | box(4, 5) | {"initial": {"file": "pixels.npy"}, "integrator": "gauss4", "method": 3},
    "dendrite": box(3, 5, fine=[[0, 0.5], [0, 0.5]])
    | {
        "fields": {
            "u": AC
            | {"kappa": "0.02*a^2", "mobility": "1/a^2", "initial": "tanh((0.3 - sqrt(x^2 + y^2))/0.1)"},
            "T": {"equation": "diffusion", "capacity": "1 + y", "source": "u_t/2", "initial": "0.1*rand()"},
        },
        "definitions": {"a": "1 + 0.05*cos(4*atan2(u_y, u_x))"},
        "potential": f"{WELL} + T*tanh(u)",
        "integrals": {"heat": "(1 + y)*T - u/2"},
    },
    "elasticity": box(3, 5)
    | {
        "fields": {
            "u": CH | {"initial": WAVE},
            "p": {"equation": "equilibrium", "dirichlet": {"left": 0}},
            "q": {"equation": "equilibrium", "dirichlet": {"bottom": 0}},
        },
        "potential": f"{WELL} + (p_x - 0.1*u)^2 + (q_y - 0.1*u)^2 + (p_y + q_x)^2/2",
    },
    "reservoir": CH
    | box(3, 5)
    | {"initial": WAVE, "dirichlet": {"top": 0.2}, "walls": {"bottom": {"chemical_potential": -0.1}}},
    "adaptive": CH | box(4, 5) | {"initial": WAVE, "dt": None, "end_time": 0.02},
}
KEPT = {"periodic": "mass", "multistep": "mass", "dendrite": "heat", "elasticity": "mass_u"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    np.save(folder / "pixels.npy", np.random.default_rng(0).uniform(-1, 1, (60, 50)))
    for name, keys in CASES.items():
        run(written(folder / f"{name}.yaml", STEPS | keys), folder / name / "1")
    for ranks in RANKS:
        perform(
            ranks, [["run", folder / f"{name}.yaml", "--out", folder / name / str(ranks)] for name in CASES]
        )
    return folder


def assert_same_fields(folder, expected, tolerance):
    assert folder.times == expected.times
    for index in range(len(folder.times)):
        found = folder.snapshot(index).arrays()
        for name, values in expected.snapshot(index).arrays().items():
            assert found[name] == pytest.approx(values, abs=tolerance * max(1, abs(values).max())), name


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("name", CASES)
def test_the_fields_the_law_and_the_masses_are_those_of_one_rank(folder, name, ranks):
    alone, spread = (RunFolder(folder / name / str(count)) for count in (1, ranks))
    assert (alone.summary["ranks"], spread.summary["ranks"]) == (1, ranks)
    assert spread.summary["warnings"] == alone.summary["warnings"]
    assert_same_fields(spread, alone, 1e-3 if name == "adaptive" else 1e-8)
    if name == "adaptive":
        return
    columns = alone.history.columns.drop("iterations")
    assert spread.history[columns].to_numpy() == pytest.approx(alone.history[columns].to_numpy(), 1e-6, 1e-9)
    assert spread.history.law_residual.abs().max() < 1e-7 * spread.history.energy.abs().max()
    if name in KEPT:
        assert np.ptp(spread.history[KEPT[name]]) < 1e-11


def test_a_run_resumes_on_any_other_number_of_ranks(folder, tmp_path):
    names = "walls", "cube", "multistep", "dendrite"

    def until(end):
        changes = "--set", f"end_time={end}", "--set", "snapshots=[5e-3]"
        return [["run", folder / f"{name}.yaml", "--out", tmp_path / name, *changes] for name in names]

    for ranks, end in (1, 1e-3), (3, 2e-3), (2, 4e-3), (1, 5e-3):
        perform(ranks, until(end))
    for name, command in zip(names, until(5e-3), strict=True):
        assert main([*map(str, command), "--out", str(tmp_path / "unbroken"), "--overwrite"]) == 0
        resumed = RunFolder(tmp_path / name)
        assert resumed.summary["resumed_from_step"] == 4 and list(resumed.history.step) == list(range(6))
        assert_same_fields(resumed, RunFolder(tmp_path / "unbroken"), 1e-8)
