"""Whatever goes wrong on one rank ends them all, with one message, and loses nothing since the checkpoint."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from launching import SECONDS, ended, perform, start, written

from ieq_ngs import Case, InputError, RunFolder, run
from ieq_ngs.cli import main

KEYS = {
    "equation": "cahn-hilliard",
    "epsilon": 0.1,
    "initial": "0.5*cos(3*x)*cos(2*y) + 0.01*rand()",
    "mesh": {"box": [[0, 1], [0, 1]], "cells": [6, 7], "elements": "tensor"},
    "order": 5,
    "integrator": "radau3",
    "dt": 1e-5,
    "end_time": 4e-4,
    "checkpoint_seconds": 0,
}
# Before the command starts, this does the `harm` to one rank. It also leaves each rank's process number.
RANK = """
import os, resource, signal, sys
from pathlib import Path
from ieq_ngs.cli import main
from ieq_ngs.simulation.simulation import Simulation

def raising(error):
    step = Simulation.step
    def failing(simulation):
        if simulation.step_number == 3:
            raise error
        step(simulation)
    Simulation.step = failing

def fill_disk():
    step = Simulation.step
    def filling(simulation):
        if simulation.step_number == 3:
            resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
        step(simulation)
    Simulation.step = filling

rank = int(os.environ["PMI_RANK"])
Path(f"{rank}.pid").write_text(str(os.getpid()))
exec(sys.argv[1])
sys.exit(main(["run", "case.yaml", "--out", "out", *sys.argv[2:]]))
"""


def launch(folder, harm="", *arguments, **changes):
    written(folder / "case.yaml", KEYS | changes)
    return start(2, "-c", RANK, harm, *arguments, cwd=folder)


def messages(lines):
    return [line for line in lines if line.strip() and not line.startswith(("step ", "resuming"))]


def newest_step(folder):
    return max((int(path.stem[5:]) for path in folder.glob("out/checkpoints/step_*.npz")), default=0)


def wait_for_step(folder, step, process):
    deadline = time.monotonic() + SECONDS
    while newest_step(folder) < step:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture(scope="module")
def unbroken():
    return run(Case(**KEYS)).field.u


def assert_resumes(folder, ranks, unbroken):
    perform(ranks, [["run", folder / "case.yaml", "--out", folder / "out"]])
    resumed = RunFolder(folder / "out")
    assert resumed.summary["resumed_from_step"] >= 3 and list(resumed.history.step) == list(range(41))
    assert resumed.snapshot(-1).u == pytest.approx(unbroken, abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"dt": -1}, 2, "dt: must be greater than 0"),
        ({"mesh": {"box": [[0, 1], [0, 1]], "cells": 8}, "order": 2}, 2, "add `elements: tensor`"),
        ({"initial": "sqrt(0.9 - y)"}, 3, "the initial u is not finite"),
    ],
)
def test_bad_input_and_a_breakdown_are_told_once(tmp_path, changes, status, words):
    found, lines = ended(launch(tmp_path, **changes))
    (message,) = messages(lines)
    assert found == status and words in message


def test_a_missing_mpi4py_is_told_once_and_nothing_is_written(tmp_path):
    status, lines = ended(launch(tmp_path, "sys.modules['mpi4py'] = None"))
    (message,) = lines
    assert status == 2 and "ieq-ngs[mpi]" in message and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("harm", "words"),
    [("rank == 0 and fill_disk()", "cannot write"), ("rank == 1 and raising(MemoryError)", "out of memory")],
)
def test_a_failure_of_one_rank_ends_all(tmp_path, unbroken, harm, words):
    status, lines = ended(launch(tmp_path, harm))
    (message,) = messages(lines)
    assert status == 3 and words in message
    assert_resumes(tmp_path, 1, unbroken)


def test_processes_with_folders_of_their_own_run_alone_and_say_so(tmp_path):
    status, lines = ended(launch(tmp_path, "sys.argv += ['--out', f'out{rank}']", end_time=1e-5))
    assert status == 0 and sum("each runs alone" in line for line in lines) == 1
    assert [RunFolder(tmp_path / f"out{rank}").summary["ranks"] for rank in (0, 1)] == [1, 1]


def test_a_signal_to_one_rank_saves_the_step_and_ends_all(tmp_path):
    process = launch(tmp_path, end_time=1)
    wait_for_step(tmp_path, 3, process)
    os.kill(int((tmp_path / "1.pid").read_text()), signal.SIGTERM)
    status, lines = ended(process)
    (message,) = messages(lines)
    assert status == 128 + signal.SIGTERM and f"interrupted at step {newest_step(tmp_path)}," in message


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_run_whose_ranks_are_killed_at_random_resumes(tmp_path, unbroken, ranks):
    chance = random.Random(ranks)
    for victim in 1, 0:
        process = launch(tmp_path)
        wait_for_step(tmp_path, newest_step(tmp_path) + chance.randint(3, 6), process)
        time.sleep(chance.uniform(0, 0.01))
        os.kill(int((tmp_path / f"{victim}.pid").read_text()), signal.SIGKILL)
        assert ended(process)[0] != 0
    assert_resumes(tmp_path, ranks, unbroken)


def test_the_option_starts_ranks_and_passes_ctrl_c_on(tmp_path):
    path = written(tmp_path / "case.yaml", KEYS | {"end_time": 1})
    command = [sys.executable, "-m", "ieq_ngs", "run", path, "--out", tmp_path / "out", "--ranks", "2"]
    process = subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        # Tests that a shell has put in the background would pass on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for_step(tmp_path, 3, process)
    process.send_signal(signal.SIGINT)
    status, lines = ended(process)
    (message,) = messages(lines)
    assert status == 130 and "interrupted" in message
    assert np.load(max(Path(tmp_path).glob("out/checkpoints/*")))["step_number"] >= 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mesh": {"box": [[0, 1], [0, 1]], "cells": 8}, "order": 1}, "simplices; add `elements: tensor`"),
        ({"ranks": 8}, "needs a layer of cells along y, and the mesh has 7"),
        ({"mesh": {"box": [[0, 1]], "cells": 8, "elements": "tensor"}, "initial": 0}, "one dimension"),
        ({"mesh": {"box": [[0, 1], [0, 1]], "adapt": True}, "order": 2}, "remove `mesh.adapt`"),
    ],
)
def test_a_case_that_cannot_be_spread_is_refused_when_it_is_read(changes, words):
    with pytest.raises(InputError, match=words):
        Case(**KEYS | {"ranks": 2} | changes)


def test_check_gives_the_memory_of_each_rank_for_a_run_too_large_for_one(tmp_path, capsys):
    mesh = {"box": [[0, 1]] * 3, "cells": [30, 30, 400], "elements": "tensor"}
    path = str(written(tmp_path / "case.yaml", KEYS | {"mesh": mesh, "order": 10}))
    assert main(["check", path]) == 2
    assert main(["check", path, "--ranks", "400"]) == 0
    assert "MB for each rank" in capsys.readouterr().out
