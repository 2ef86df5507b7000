"""`ieq-ngs verify`, against errors that are known."""

import shlex

import numpy as np
import pandas as pd
import pytest
from running import case_file

from ieq_ngs import Case, RunFolder
from ieq_ngs.case import parse_overrides
from ieq_ngs.cli import main
from ieq_ngs.report.studies.verification import in_words

HEAT = {"equation": "allen-cahn", "kappa": 0.1, "potential": "0", "initial": None, "end_time": 1, "B": None}
HEAT |= {"exact": "exp(-0.1 * pi^2 * t) * cos(pi*x)", "snapshots": [0, 0.5, 1]}


def verified(folder, **changes):
    assert main(["verify", case_file(folder, **changes), "--out", str(folder / "out")]) == 0
    return pd.read_csv(folder / "out/verification.csv")


@pytest.mark.parametrize(
    ("changes", "larger", "smaller", "advice"),
    [
        ({"integrator": "bdf1", "dt": 0.1, "order": 3}, "time_error", "space_error", "smaller `dt`"),
        ({"integrator": "bdf1", "dt": 0.5, "order": 3}, "time_error", "space_error", "smaller `dt`"),
        (
            {"dt": None, "mesh": {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1]], "h": 0.3}},
            "space_error",
            "time_error",
            "`mesh.h`",
        ),
    ],
    ids=["time", "gross", "space"],
)
def test_it_finds_the_true_error_and_says_what_to_refine(changes, larger, smaller, advice, tmp_path, capsys):
    table, history = verified(tmp_path, **HEAT | changes), RunFolder(tmp_path / "out/as_written").history
    assert list(table) == ["time", "field", "time_error", "space_error"] and list(table.time) == [0, 0.5, 1]
    assert table[larger].iloc[-1] == pytest.approx(history.l2_error.iloc[-1] / np.sqrt(0.5), rel=0.3)
    assert table[smaller].max() < table[larger].max() / 10
    output = capsys.readouterr().out
    assert advice in output and output.count("Refine") == 1 and (tmp_path / "out/verification.png").is_file()


@pytest.mark.parametrize(
    "mesh",
    [
        {"box": [[0, 1], [0, 1]], "cells": 4, "periodic": ["x"], "split": "mirrored"},
        {"ball": {"center": [0, 0, 0], "radius": 1}, "h": 1},
    ],
    ids=["periodic", "ball"],
)
def test_the_finer_mesh_starts_from_the_same_noise(mesh, tmp_path):
    table = verified(tmp_path, initial="0.1 * rand()", mesh=mesh, dt=1e-4, end_time=2e-4, snapshots=None)
    assert table.space_error[0] < 1e-9 < table.space_error[1]


def test_converge_varies_the_tolerance(tmp_path):
    path = case_file(tmp_path, **HEAT | {"dt": None, "order": 3, "adaptive": {"tolerance": 1e-2}})
    assert (
        main(["converge", path, "--vary", "tolerance", "--levels", "3", "--out", str(tmp_path / "out")]) == 0
    )
    table = pd.read_csv(tmp_path / "out/convergence.csv")
    assert list(table.tolerance) == [1e-2, 2.5e-3, 6.25e-4] and (table.cpu_seconds > 0).all()
    assert table.l2_error.is_monotonic_decreasing and (table.l2_error < table.tolerance).all()


@pytest.mark.parametrize(("later", "words"), [(0.05, "Refine in space"), (0.005, "only the initial data")])
def test_the_advice_on_a_chosen_mesh_keeps_its_elements(later, words):
    chosen = Case(equation="allen-cahn", epsilon=0.1, initial=0, mesh={"box": [[0, 1], [0, 2]]}, end_time=1)
    table = pd.DataFrame({"time": [0, 1], "field": "u", "time_error": 0, "space_error": [0.1, later]})
    advice = in_words(chosen, table)[0]
    finer = chosen.replace(parse_overrides(shlex.split(advice[advice.index("--set") :])[1::2]))
    assert words in advice and finer.mesh.tensor and finer.order == chosen.order
    assert finer.mesh.size == chosen.mesh.size / 2
