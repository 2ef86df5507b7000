"""Real signals and a full disk."""

import os
import random
import resource
import signal
import time

import pytest
from running import assert_same_run, case, case_file, start, wait_for

from ieq_ngs import RunFolder, run
from ieq_ngs.cli import main


def last_checkpoint(folder):
    return max((int(path.stem[5:]) for path in folder.glob("checkpoints/step_*.npz")), default=0)


def started(path, folder):
    """A process that is far from its end, once it has written a new checkpoint."""
    before = last_checkpoint(folder)
    process = start("run", path, "--out", folder, "--set", "end_time=1e3", "--set", "snapshots=[0]")
    wait_for(lambda: last_checkpoint(folder) > before, process)
    return process


def assert_carries_on(folder, changes):
    reached = last_checkpoint(folder)
    assert not (folder / "summary.json").exists()
    assert RunFolder(folder).history.notna().all(axis=None)
    limited = case(**changes | {"end_time": 1e3, "snapshots": [0]})

    def stop(simulation):
        return simulation.step_number == reached + 5

    resumed, unbroken = run(limited, folder, callback=stop), run(limited, callback=stop)
    assert resumed.summary["resumed_from_step"] == reached > 0
    history, expected = RunFolder(folder).history, unbroken.history
    assert list(history.step) == list(expected.step)
    for name in ["time", "mass", "u_max", "energy", "energy_stable"]:
        assert history[name].to_numpy() == pytest.approx(expected[name].to_numpy(), rel=1e-9)
    assert not list(folder.rglob(".*"))


@pytest.mark.parametrize(
    "changes", [{"integrator": "cn", "method": 2}, {"adaptive": {"tolerance": 1e-5}}], ids=str
)
def test_sigkill_at_random_moments_loses_nothing(changes, tmp_path):
    path, folder = case_file(tmp_path, **changes, checkpoint_seconds=1e-3), tmp_path / "out"
    draw = random.Random(str(changes))
    for _ in range(2):
        with started(path, folder) as process:
            time.sleep(draw.uniform(0, 0.1))
            process.kill()
    assert_carries_on(folder, changes)


def test_sigterm_saves_the_step_in_hand(tmp_path):
    folder = tmp_path / "out"
    process = start("run", case_file(tmp_path, end_time=1e3), "--out", folder)
    wait_for((folder / "fields").exists, process)
    time.sleep(0.1)
    process.terminate()
    messages = process.communicate()[1]
    assert process.returncode == -signal.SIGTERM
    assert f"interrupted at step {last_checkpoint(folder)}," in messages and "Traceback" not in messages
    assert_carries_on(folder, {})


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(("presses", "saved"), [(1, 5), (2, 0)])
def test_ctrl_c_saves_the_step_in_hand_and_a_second_does_not_wait(presses, saved, ctrl_c, tmp_path):
    def press(simulation):
        for _ in range(presses if simulation.step_number == 4 else 0):
            ctrl_c()

    with pytest.raises(KeyboardInterrupt):
        run(case(record_every=3), tmp_path, callback=press)
    assert run(case(record_every=3), tmp_path).summary["resumed_from_step"] == saved
    assert_same_run(tmp_path, run(case(record_every=3)))


@pytest.mark.parametrize(
    ("limit", "seconds"),
    [(3000, 60), (12_000, 60), (25_000, 1e-9)],
    ids=["snapshot", "history", "checkpoint"],
)
def test_a_full_disk_exits_3_and_the_same_command_carries_on(limit, seconds, tmp_path, capsys):
    changes = {"end_time": 0.15, "checkpoint_seconds": seconds}
    unbroken, folder = run(case(**changes)), tmp_path / "out"
    command = ["run", case_file(tmp_path, **changes), "--out", str(folder), "--allow-breakdown"]
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, before[1]))  # a write stops part-way, as on a full disk
    try:
        status = main(command)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert status == 3 and "cannot write" in capsys.readouterr().err
    assert not (folder / "summary.json").exists() and not list(folder.rglob(".*"))
    assert (folder / "history.csv").read_text().endswith("\n")
    assert main(command) == 0
    assert (RunFolder(folder).summary["resumed_from_step"] > 0) == (seconds < 1)
    assert_same_run(folder, unbroken)
