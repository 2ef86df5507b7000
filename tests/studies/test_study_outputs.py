import math

import numpy as np
import pandas as pd
import pytest
import yaml
from PIL import Image

from ieq_ngs import BreakdownError, Case, InputError, run
from ieq_ngs.case import load_study
from ieq_ngs.report.studies import plot_run, write_convergence
from ieq_ngs.report.studies.__main__ import main

CASE = {
    "equation": "allen-cahn",
    "epsilon": 0.3,
    "initial": "x - 0.5",
    "mesh": {"box": [[0, 1], [0, 1]], "cells": 4},
    "dt": 0.1,
    "end_time": 0.3,
}


def study(folder, name="study", **keys):
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(CASE | keys, sort_keys=False))
    for label, member in load_study(path).runs.items():
        try:
            run(member.case, folder / "runs" / label)
        except BreakdownError:
            continue
    assert main([str(path), "--results", str(folder)]) == 0
    assert colours(folder / "comparison.png") > 100
    return pd.read_csv(folder / "summary.csv")


def colours(path):
    with Image.open(path) as image:
        return len(image.getcolors(2**24))


def test_a_row_for_each_combination(tmp_path):
    table = study(tmp_path, title=r"a $\broken{ title$", sweep={"mesh.cells": [2, 4], "initial": ["-x", "y"]})
    assert table["mesh.cells"].tolist() == [2, 2, 4, 4]
    assert table["dofs"].tolist() == [9, 9, 25, 25]
    assert table["initial"].tolist() == ["'-x", "y"] * 2
    for row in table.itertuples():
        history = pd.read_csv(tmp_path / "runs" / row.run / "history.csv")
        assert (row.time, row.energy) == (history.time.iloc[-1], history.energy.iloc[-1])
        assert row.mass_change == pytest.approx(np.ptp(history.mass))


def test_runs_that_break_down_keep_their_rows(tmp_path):
    table = study(tmp_path, sweep={"source": ["0", "log(0.15 - t)"], "initial": ["x", "log(x - 0.5)"]})
    assert table["status"].tolist() == ["finished", *["broke down"] * 3]
    assert table["time"][[0, 2]].tolist() == pytest.approx([0.3, 0.1])
    assert table["breakdown"].isna().tolist() == [True, False, False, False]


def test_a_study_without_its_runs_is_bad_input(tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(yaml.safe_dump(CASE))
    assert main([str(tmp_path / "a.yaml"), "--results", str(tmp_path)]) == 2
    assert "summary.json does not exist" in capsys.readouterr().err


def test_benchmark_1_uploads_the_original_energy(tmp_path):
    study(tmp_path, "pfhub_1c", dt=10, end_time=20)
    upload, history = (
        pd.read_csv(tmp_path / name) for name in ("free_energy_1c.csv", "runs/run/history.csv")
    )
    assert list(upload) == ["time", "free_energy"]
    assert np.array_equal(upload, history[["time", "energy"]])
    expected = 100 * (history.energy[[0, 2]] / [31.884, 21.20] - 1)
    assert pd.read_csv(tmp_path / "pfhub.csv").percent_off.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("column", "sweep", "steps"),
    [("mesh_size", {"mesh.cells": [4, 8]}, [0.25, 0.125]), ("time_step", {"dt": [0.1, 0.05]}, [0.1, 0.05])],
)
def test_benchmark_7a_uploads_the_errors(tmp_path, column, sweep, steps):
    errors = study(tmp_path, "pfhub_7a", initial=None, exact="t * cos(pi*x)", sweep=sweep).l2_error
    upload = pd.read_csv(tmp_path / f"{column}_7a.csv")
    assert upload.to_dict("list") == {column: steps, "L2_error": errors.tolist()}
    assert pd.read_csv(tmp_path / "pfhub.csv").order[0] == pytest.approx(math.log2(errors[0] / errors[1]))


@pytest.mark.parametrize(
    ("errors", "orders"),
    [([9, 1, 1 / 27], [np.nan, 2, 3]), ([np.nan, 3, 1], [np.nan, np.nan, 1]), ([0, 0, 0], [np.nan] * 3)],
)
def test_orders_of_a_refinement(tmp_path, errors, orders):
    write_convergence(tmp_path, "cells", [0.1] * 3, [9, 3, 1], errors, exact=True)
    table = pd.read_csv(tmp_path / "convergence.csv")
    assert list(table) == ["dt", "h", "l2_error", "order"]
    np.testing.assert_allclose(table.order, orders)
    assert colours(tmp_path / "convergence.png") > 10


@pytest.mark.parametrize("dim", [2, 3])
def test_pictures_of_a_run(tmp_path, dim):
    keys = {"mesh": {"box": [[0, 1]] * dim, "cells": 3}, "snapshots": [0, 0.1, 0.3]}
    run(Case(**CASE | keys), tmp_path)
    paths = plot_run(tmp_path, animate=True)
    assert [path.name for path in paths] == ["energy.png", "mass.png", "snapshots.png", "animation.gif"]
    assert all(colours(path) > 100 for path in paths)
    with Image.open(paths[-1]) as animation:
        assert animation.n_frames == 3


def test_a_folder_without_a_run_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"history\.csv"):
        plot_run(tmp_path)


@pytest.mark.parametrize("name", ["pfhub_1a", "pfhub_7a"])
def test_a_benchmark_that_breaks_down_at_once_still_writes_what_the_workflow_expects(tmp_path, name):
    study(tmp_path, name, initial="log(x - 2)", exact="t * x", sweep={"dt": [0.1, 0.05]})
    expected = (
        ["time_step_7a.csv"] if name == "pfhub_7a" else [f"free_energy_1a_dt-{dt}.csv" for dt in (0.1, 0.05)]
    )
    assert all(pd.read_csv(tmp_path / file).empty for file in expected)
    assert (tmp_path / "pfhub.png").exists() and (tmp_path / "pfhub.csv").exists()
