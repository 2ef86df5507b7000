"""An interrupted run carries on to the numbers of an unbroken one."""

import json
import random
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from running import Killed, assert_same_run, case, checkpoints, contents, kill_at

from ieq_ngs import Case, InputError, RunFolder, run

ALWAYS = 1e-9  # seconds between checkpoints
SCHEMES = [
    {"equation": equation, "integrator": integrator, "method": method}
    for equation, integrator, method in product(
        ["cahn-hilliard", "allen-cahn"], ["bdf1", "bdf2", "cn"], [1, 2, 3]
    )
]
ADAPTIVE = [
    {"integrator": integrator, "method": method, "adaptive": {"tolerance": 1e-2}, "dt": 2e-4}
    for integrator, method in product(["bdf1", "bdf2", "cn"], [1, 2, 3])
]
FEATURES = [
    {"integrator": "gauss4", "method": 1},
    {"integrator": "radau5", "corrections": 0, "equation": "allen-cahn"},
    {"dt": None, "mobility": "1 + u^2", "relax": True, "adaptive": {"tolerance": 3e-2}},
    {"method": 1, "form": "reduced"},
    {"solver": "direct"},
    {"relax": True, "stabilization": "auto"},
    {"mobility": "1 - u^2", "order": 2},
    {"initial": "0.1 * rand()", "record_every": 5},
    {"mesh": {"box": [[0, 1]] * 3, "cells": 3}},
]


def interrupt(case, folder, step):
    with pytest.raises(Killed):
        run(case, folder, callback=kill_at(step))


@pytest.mark.parametrize("changes", SCHEMES + ADAPTIVE + FEATURES, ids=lambda keys: str(list(keys.values())))
def test_a_run_killed_at_random_steps_agrees_with_an_unbroken_one(changes, tmp_path):
    chosen = case(**changes, snapshots=[0, 0.005, 0.012], checkpoint_seconds=ALWAYS)
    unbroken = run(chosen)
    draw = random.Random(str(changes))
    kills = sorted(draw.sample(range(1, unbroken.summary["steps"]), 2))
    for step in kills:
        interrupt(chosen, tmp_path, step)
        assert not (tmp_path / "summary.json").exists()
    checkpoints(tmp_path)[-1].unlink()  # so the files are ahead of the checkpoint, as after a real kill
    assert run(chosen, tmp_path).summary["resumed_from_step"] == kills[-1] - 1
    assert_same_run(tmp_path, unbroken)


@pytest.mark.parametrize("record_every", [1, 4, 5])
def test_a_later_end_time_extends_a_finished_run(record_every, tmp_path):
    first = run(case(end_time=0.005, record_every=record_every), tmp_path)
    assert first.history.step.iloc[-1] == 5
    second = run(case(record_every=record_every), tmp_path, threads=2)
    assert (second.summary["resumed_from_step"], second.summary["steps"]) == (5, 12)
    assert second.summary["stepping_seconds"] > first.summary["stepping_seconds"]
    assert_same_run(tmp_path, run(case(record_every=record_every, snapshots=[0, 0.005, 0.012])))


def test_an_adaptive_run_is_extended_from_its_last_row(tmp_path):
    first = run(case(adaptive={"tolerance": 1e-2}, end_time=0.005), tmp_path).history
    second = run(case(adaptive={"tolerance": 1e-2}), tmp_path).history
    assert second[: len(first)].equals(first)
    assert second.time.iloc[-1] == 0.012 and (second.step.diff()[1:] == 1).all()


def test_repeating_a_finished_run_changes_no_result_and_no_cost(tmp_path):
    first = run(case(record_every=5), tmp_path).summary
    before = contents(tmp_path)
    assert run(case(record_every=5), tmp_path).summary | {"commit": 0} == first | {
        "resumed_from_step": 12,
        "commit": 0,
    }
    assert contents(tmp_path) | {"summary.json": ""} == before | {"summary.json": ""}


def test_an_earlier_end_time_keeps_all_and_says_so(tmp_path, caplog):
    whole = run(case(), tmp_path)
    assert len(whole.snapshots) == 2
    summary = run(case(end_time=0.005), tmp_path).summary
    assert "already reached t = 0.012" in caplog.text
    assert summary["case"]["end_time"] == summary["time"] == 0.012
    assert_same_run(tmp_path, whole, tolerance=0)


def test_an_earlier_end_time_does_not_cut_a_run_whose_checkpoints_are_gone(tmp_path):
    run(case(), tmp_path)
    shutil.rmtree(tmp_path / "checkpoints")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would cut it short"):
        run(case(end_time=0.005), tmp_path)
    assert contents(tmp_path) == before


def test_a_snapshot_asked_for_in_the_past_is_reported(tmp_path, caplog):
    run(case(end_time=0.005, snapshots=[0]), tmp_path)
    run(case(snapshots=[0.002, 0.005, 0.01]), tmp_path)
    assert "no snapshot is written at t = 0.002," in caplog.text
    assert RunFolder(tmp_path).times == [0, 0.005, 0.01]


def flip_a_bit(data):
    return data[:900] + bytes([data[900] ^ 1]) + data[901:]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-99], flip_a_bit])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(damage, tmp_path, caplog):
    chosen = case(checkpoint_seconds=ALWAYS)
    interrupt(chosen, tmp_path, 7)
    _, newest = checkpoints(tmp_path)
    newest.write_bytes(damage(newest.read_bytes()))
    assert run(chosen, tmp_path).summary["resumed_from_step"] == 6
    assert caplog.text.count(f"{newest} is damaged") == 1
    assert_same_run(tmp_path, run(chosen))


def test_with_every_checkpoint_damaged_the_run_starts_again(tmp_path, caplog):
    interrupt(case(checkpoint_seconds=ALWAYS), tmp_path, 7)
    for path in checkpoints(tmp_path):
        path.write_text("rubbish")
    assert run(case(), tmp_path).summary["resumed_from_step"] == 0
    assert caplog.text.count("is damaged") == 2
    assert_same_run(tmp_path, run(case()))


def test_a_torn_history_and_a_lost_fingerprint_are_rebuilt_from_the_checkpoint(tmp_path):
    interrupt(case(checkpoint_seconds=ALWAYS), tmp_path, 7)
    (tmp_path / "history.csv").write_text("step,ti")
    (tmp_path / "run.json").write_text("{")
    with pytest.raises(InputError, match="different case"):
        run(case(kappa=0.02), tmp_path)
    assert run(case(), tmp_path).summary["resumed_from_step"] == 7
    assert_same_run(tmp_path, run(case()))


def test_a_folder_of_a_later_format_is_refused_untouched(tmp_path):
    run(case(), tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(record | {"format": 99}))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"format 99.*upgrade"):
        run(case(end_time=0.02), tmp_path)
    assert contents(tmp_path) == before


def test_a_format_1_folder_opens_and_extends(tmp_path):
    """The folder was written by the first release. Never write it again."""
    folder = shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "old")
    old = RunFolder(folder)
    assert old.summary["format"] == 1 and old.times == [0, 0.005]
    assert list(old.history.step) == [0, 2, 4, 5] and np.ptp(old.snapshot(-1).u) > 0
    longer = Case.from_dict(old.summary["case"] | {"end_time": 0.012, "snapshots": [0, 0.005, 0.012]})
    assert run(longer, folder).summary["resumed_from_step"] == 5
    assert_same_run(folder, run(longer), tolerance=1e-7)
