"""The command line: what it writes, what it says and its exit status."""

import itertools
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from running import assert_same_run, case, case_file, start

from ieq_ngs import RunFolder, Simulation, run
from ieq_ngs.cli import main
from ieq_ngs.fem.meshes import build_mesh, save_mesh
from ieq_ngs.simulation.distance import distance
from ieq_ngs.simulation.running import progress

MANUFACTURED = {"equation": "allen-cahn", "initial": None, "exact": "exp(-t) * cos(pi*x) * cos(pi*y) / 2"}


@pytest.fixture
def ieq(tmp_path, monkeypatch, capsys):
    """Runs a command line beside a case.yaml, and returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def command(line, **changes):
        case_file(tmp_path, **changes)
        return main(line.split()), "".join(capsys.readouterr())

    return command


def test_run_takes_overrides_and_threads(ieq, tmp_path):
    assert ieq("run case.yaml --out a/b --set dt=2e-3 --set integrator=cn --threads 2")[0] == 0
    assert_same_run(tmp_path / "a/b", run(case(dt=2e-3, integrator="cn")))
    assert RunFolder("a/b").summary["threads"] == 2


def test_run_takes_a_workflows_mesh_and_work_folder(ieq, tmp_path):
    save_mesh(build_mesh(case().mesh), tmp_path / "mesh.npz")
    assert ieq("run case.yaml --out out --mesh mesh.npz --checkpoints work")[0] == 0
    assert_same_run(tmp_path / "out", run(case()))
    assert (tmp_path / "work/checkpoints").exists() and not (tmp_path / "out/checkpoints").exists()


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("run missing.yaml --out out", "missing.yaml"),
        ("run case.yaml --out out --set metod=2", "method"),
        ("run case.yaml --out out --set dt", "dt"),
        ("run case.yaml --out case.yaml", "it is a file"),
        ("run case.yaml --out case.yaml/out", "cannot write"),
        ("run case.yaml --out out --mesh case.yaml", "case.yaml"),
        ("run case.yaml --out out --checkpoints ./out", "same folder"),
        ("check case.yaml --set dt=-1", "dt"),
        ("check case.yaml --set equation=allen-cahn --set dirichlet.lid=1", "lid"),
        ("converge case.yaml --out out --vary dt --set adaptive.tolerance=1e-3", "adaptive: --vary dt"),
        ("converge case.yaml --out out --vary cells --set initial=rand()", "rand()"),
        ("converge case.yaml --out out --vary cells --levels 20", "mesh.cells"),
        ("plot out", "out"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(ieq, tmp_path, line, named):
    status, text = ieq(line)
    assert status == 2 and text.startswith("error: ") and named in text
    assert os.listdir(tmp_path) == ["case.yaml"]


@pytest.mark.parametrize("line", ["", "run case.yaml", "run case.yaml --out out --threads 0"])
def test_bad_arguments_exit_2(ieq, line):
    with pytest.raises(SystemExit, match="2"):
        ieq(line)


@pytest.mark.parametrize(
    ("changes", "step"), [({"source": "log(0.0055 - t)"}, 6), ({"initial": "log(x - 0.5)"}, 0)], ids=str
)
def test_a_breakdown_exits_3_and_keeps_the_history_unless_it_is_allowed(ieq, changes, step):
    for flags, expected in [("--out a", 3), ("--out b --checkpoints work --allow-breakdown", 0)]:
        status, text = ieq(f"run case.yaml {flags}", **changes)
        stored = RunFolder(flags.split()[1])
        assert status == expected and f"broke down at step {step}, time" in text
        assert stored.summary["status"] == "broke down" and stored.summary["breakdown"] in text
        assert list(stored.history.step) == list(range(step))


def test_check_prints_the_size_and_the_advice(ieq):
    status, text = ieq("check case.yaml --set order=2 --set kappa=1e-4")
    facts = dict(line.split(maxsplit=1) for line in text.splitlines())
    assert status == 0 and facts["unknowns"] == str(17**2) and facts["steps"].startswith("12 ")
    assert facts["interface"].startswith("0.3 cells") and facts["memory"].endswith("MB")
    assert "does not resolve the interface" in facts["warning:"]
    assert "warning" not in ieq("check case.yaml --set mesh.cells=16")[1]


@pytest.mark.parametrize(
    ("vary", "changes", "order"),
    [
        ("cells", MANUFACTURED | {"kappa": 1}, 2),
        ("cells", {"equation": "allen-cahn", "order": 2, "kappa": 1}, 3),
        ("dt", {"equation": "allen-cahn", "integrator": "bdf1", "end_time": 0.0123}, 1),
    ],
)
def test_converge_finds_the_order_with_and_without_an_exact_solution(ieq, tmp_path, vary, changes, order):
    assert ieq(f"converge case.yaml --vary {vary} --levels 3 --out out", **changes)[0] == 0
    table = pd.read_csv("out/convergence.csv")
    assert list(table) == ["dt", "h", "l2_error", "order", "cpu_seconds"]
    halved = np.array([1, 0.5, 0.25])
    np.testing.assert_allclose(table.dt, 1e-3 * (halved if vary == "dt" else 1))
    np.testing.assert_allclose(table.h, (halved if vary == "cells" else 1) / 8)
    assert table.l2_error.count() == (3 if "exact" in changes else 2)
    assert table.order.iloc[-1] == pytest.approx(order, abs=0.15)
    assert (tmp_path / "out/convergence.png").exists()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_distance_between_levels_is_the_l2_norm(dim):
    coarse, fine = (
        Simulation(case(order=2, initial=initial, mesh={"box": [[0, 1]] * dim, "cells": cells}))
        for initial, cells in [("x * y", 2), ("x * y + x^2", 4)]
    )
    assert distance(coarse.u, fine) == pytest.approx(5**-0.5, rel=1e-10)


def test_plot_names_the_pictures_that_it_drew(ieq, tmp_path):
    run(case(), "out")
    status, text = ieq("plot out")
    assert status == 0 and text.split() and all((tmp_path / name).stat().st_size for name in text.split())


def test_reproduce_gets_its_arguments_untouched(monkeypatch):
    arguments, received = ["--help", "--config", "scale=smoke", "--", "a b"], []
    monkeypatch.setattr("ieq_ngs.cli.reproduce.reproduce", lambda given: received.extend(given) or 7)
    assert main(["reproduce", *arguments]) == 7 and received == arguments


def test_a_log_gets_lines_with_the_time_left(ieq, monkeypatch):
    monkeypatch.setattr(progress, "perf_counter", itertools.count(step=2).__next__)
    lines = [line for line in ieq("run case.yaml --out out")[1].splitlines() if line.endswith("left")]
    assert lines[1:] == ["step 9 of 12, t = 0.009 of 0.012, 0:00:06 left"]


def test_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm", "COLUMNS": "100"}, b""
    with start("run", case_file(tmp_path), "--out", tmp_path, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with suppress(OSError):
            while part := os.read(screen, 4096):
                shown += part
    os.close(screen)
    assert process.returncode == 0 and b"0%" in shown and b"left" in shown


@pytest.mark.parametrize("line", ["run --out out", "check", "converge --vary dt --levels 3 --out out"])
def test_a_bad_case_is_refused_before_the_solver_loads(tmp_path, line):
    (tmp_path / "case.yaml").write_text("equation: heat\n")
    code = f"""
import sys
from ieq_ngs.cli import main
assert main({[*line.split(), "case.yaml"]!r}) == 2
assert not {{"ngsolve", "scipy", "pandas"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and done.stderr.startswith("error: case.yaml"), done.stderr


def test_a_run_is_light_and_reports_its_own_memory(tmp_path):
    ballast = np.ones(100_000_000)  # 763 MB, which ru_maxrss would hand down
    code = f"""
import os, sys
from ieq_ngs.cli import main
assert main(["run", {case_file(tmp_path)!r}, "--out", {str(tmp_path)!r}]) == 0
assert not {{"pandas", "matplotlib", "meshio", "sympy", "rich"}} & set(sys.modules)
assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
"""
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "8"})
    assert 20 < RunFolder(tmp_path).summary["peak_memory_mb"] < ballast.nbytes / 2**20
