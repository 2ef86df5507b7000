"""What the tests of runs share."""

import hashlib
import os
import subprocess
import sys
import time

import numpy as np
import yaml

from ieq_ngs import Case, RunFolder

KEYS = {
    "equation": "cahn-hilliard",
    "kappa": 0.01,
    "initial": "0.1 + 0.6 * cos(2*pi*x) * cos(pi*y)",
    "mesh": {"box": [[0, 1], [0, 1]], "cells": 8},
    "B": 1,
    "dt": 1e-3,
    "end_time": 0.012,
}


def keys(**changes):
    return {key: value for key, value in (KEYS | changes).items() if value is not None}


def case(**changes):
    return Case(**keys(**changes))


def case_file(folder, **changes):
    path = folder / "case.yaml"
    path.write_text(yaml.safe_dump(keys(**changes)))
    return str(path)


class Killed(Exception):
    pass


def kill_at(step):
    """Ends a run as SIGKILL would: nothing is saved on the way out."""

    def callback(simulation):
        if simulation.step_number == step:
            raise Killed

    return callback


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def checkpoints(folder):
    return sorted((folder / "checkpoints").iterdir())


def assert_same_run(folder, unbroken, tolerance=1e-9):
    """Each row once and each snapshot, as in the `Result` of an unbroken run."""
    stored, expected = RunFolder(folder), unbroken.history
    assert stored.summary["status"] == "finished"
    assert list(stored.history.step) == list(expected.step)
    for name in stored.history.columns.drop("iterations", errors="ignore"):
        scale = abs(expected["energy_ieq" if name == "law_residual" else name]).max()
        np.testing.assert_allclose(stored.history[name], expected[name], 0, tolerance * scale, err_msg=name)
    np.testing.assert_allclose(stored.times, [field.time for field in unbroken.snapshots], tolerance)
    for index, field in enumerate(unbroken.snapshots):
        np.testing.assert_allclose(stored.snapshot(index).u, field.u, 0, tolerance)


def start(*arguments, **options):
    command = [sys.executable, "-m", "ieq_ngs", *map(os.fspath, arguments)]
    return subprocess.Popen(command, **{"stderr": subprocess.PIPE, "text": True} | options)


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
