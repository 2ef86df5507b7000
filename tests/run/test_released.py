"""What earlier releases wrote, and the programs written for them.

A release wrote each `run/` in released/ from the `case.yaml` beside it, and `extended.csv` is the history
that it gave when that run was extended to three times its `end_time`. Never write them again.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ieq_ngs import InputError, RunFolder, load_case, run

RELEASED = Path(__file__).parent / "released"
FOLDERS = {  # by the commit that wrote them
    "7570191": ["fixed_2d", "fixed_3d", "adaptive_2d", "adaptive_3d"],
    "0ec9fbe": ["fields", "adapted", "walls"],
}


@pytest.mark.parametrize("name", [name for names in FOLDERS.values() for name in names])
def test_a_released_folder_extends_to_the_values_of_that_release(name, tmp_path):
    folder, case = (
        shutil.copytree(RELEASED / name / "run", tmp_path / "run"),
        load_case(RELEASED / name / "case.yaml"),
    )
    old, expected = RunFolder(folder).summary, pd.read_csv(RELEASED / name / "extended.csv")
    result = run(case.replace(end_time=3 * case.end_time), folder)
    assert result.summary["resumed_from_step"] == old["steps"] > 0
    assert len(result.snapshots) == 3
    assert all(
        result.summary["case"][key] == old["case"][key]
        for key in ("integrator", "method", "B", "stabilization")
    )
    assert result.summary["case"]["mesh"].get("adapt") == old["case"]["mesh"].get("adapt")
    if case.adaptive:  # the controller has been corrected since, so they agree within their error in time
        assert result.history.energy.iloc[-1] == pytest.approx(
            expected.energy.iloc[-1], abs=1e-3 * np.ptp(expected.energy)
        )
    for column in () if case.adaptive else expected.columns.drop(["iterations", "law_residual"]):
        np.testing.assert_allclose(result.history[column], expected[column], 1e-9, 1e-12, err_msg=column)
    assert (
        run(case.replace(end_time=4 * case.end_time), folder).summary["resumed_from_step"]
        == result.summary["steps"]
    )
    with pytest.raises(InputError, match="different case"):
        run(case.replace(B=7), folder)


@pytest.mark.parametrize("commit", FOLDERS)
def test_the_released_manuals_python_runs_unchanged(commit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec((RELEASED / f"python_{commit}.txt").read_text(encoding="utf-8"), names := {})
    assert names["area"] == pytest.approx((names["result"].history.mass.iloc[-1] + 4) / 2)
    assert names["stored"].times == [0, 1, 2] and names["stopped"].summary["status"] == "stopped"
    assert len(names["failed"].history) == 11


def test_a_released_program_with_its_own_scheme_several_fields_and_an_adapted_mesh_gives_its_values():
    """The values are those that commit 0ec9fbe printed."""
    exec((RELEASED / "program_0ec9fbe.txt").read_text(encoding="utf-8"), names := {})
    np.testing.assert_allclose(
        names["values"],
        [0.06249822848, 0.07296461531, 866.0, 0.008989604839, 0.4711320139, -0.06061379986, 0.3907392255],
        rtol=1e-7,
    )
