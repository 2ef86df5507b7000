"""The names in `ieq_ngs.__all__`."""

import re
import subprocess
import sys
import threading
from pathlib import Path

import ngsolve
import numpy as np
import pytest
from running import assert_same_run, case, case_file

import ieq_ngs
from ieq_ngs import BreakdownError, InputError, RunFolder, Simulation, run


def test_the_manuals_code_runs_and_does_what_it_says(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert names["area"] == pytest.approx((names["result"].history.mass.iloc[-1] + 4) / 2)
    assert names["stored"].times == [0, 1, 2] and names["stored"].summary["resumed_from_step"] == 20
    assert names["stopped"].history.mass.iloc[-1] < -1.9 < names["stopped"].history.mass.iloc[-2]
    assert names["finer"].history.mass[0] == pytest.approx(names["stored"].history.mass.iloc[-1], rel=1e-3)
    assert len(names["failed"].history) == 11
    assert [path.name for path in tmp_path.iterdir()] == ["drop"]


def test_every_public_name_exists_and_importing_the_command_line_loads_no_numpy():
    assert all(getattr(ieq_ngs, name).__name__ == name for name in ieq_ngs.__all__)
    assert not hasattr(ieq_ngs, "missing")
    code = (
        "import sys, ieq_ngs.cli; assert 'numpy' not in sys.modules;"
        "ieq_ngs.RunFolder; assert 'ngsolve' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_running_equals_stepping_and_the_callback_sees_each_step_once(tmp_path):
    seen = []
    result = run(
        case_file(tmp_path, record_every=5), callback=lambda now: seen.append(now.step_number) or seen
    )
    assert seen == list(range(13)) and list(result.history.step) == [0, 5, 10, 12]
    simulation = Simulation(case())
    while not simulation.finished:
        simulation.step()
    np.testing.assert_allclose(result.field.u, simulation.field().u, 0, 1e-12)
    assert ngsolve.Integrate(result.u, result.u.space.mesh) == pytest.approx(result.history.mass.iloc[-1])


def test_a_stopped_run_has_its_last_row_and_can_be_resumed(tmp_path):
    stopped = run(case(record_every=5), tmp_path, callback=lambda now: np.float64(now.time) > 0.0065)
    assert stopped.summary["status"] == "stopped" and list(RunFolder(tmp_path).history.step) == [0, 5, 7]
    assert not (tmp_path / "summary.json").exists()
    assert run(case(record_every=5), tmp_path).summary["resumed_from_step"] == 7
    assert_same_run(tmp_path, run(case(record_every=5)))


@pytest.mark.parametrize(
    "given", [lambda r: r.field, lambda r: r.u, lambda r: r.field.u, lambda r: r.snapshots[-1]]
)
def test_a_run_starts_from_the_end_of_another(given, tmp_path):
    first = run(case(order=2), tmp_path / "first")
    second = run(case(order=2, method=2), tmp_path / "second", initial=given(first))
    assert second.history.energy[0] == pytest.approx(first.history.energy.iloc[-1], rel=1e-10)


def test_a_run_works_outside_the_main_thread(tmp_path):
    thread = threading.Thread(target=run, args=(case(), tmp_path))
    thread.start()
    thread.join()
    assert RunFolder(tmp_path).summary["status"] == "finished"


@pytest.mark.parametrize(
    "options", [{"initial": np.zeros(5)}, {"initial": "x"}, {"threads": 0}, {"case": {"dt": 1}}]
)
def test_bad_arguments_are_named(options, tmp_path):
    with pytest.raises(InputError, match=next(iter(options))):
        run(**{"case": case(), "out": tmp_path} | options)


def test_a_breakdown_is_raised():
    with pytest.raises(BreakdownError, match=r"step 6, time 0\.006"):
        run(case(source="log(0.0055 - t)"))
