import shutil
from pathlib import Path

import pytest

from ieq_ngs import Case, RunFolder, run
from ieq_ngs.paper.runs import Run


@pytest.fixture(scope="session")
def config():
    return Path(__file__).parents[2] / "config"


@pytest.fixture
def own_config(config, tmp_path):
    shutil.copytree(config / "paper", tmp_path / "config" / "paper")
    return tmp_path / "config"


@pytest.fixture
def solve(tmp_path):
    """Five steps of a small Allen-Cahn run with every field stored."""

    def solve(**changes):
        keys = {
            "equation": "allen-cahn",
            "epsilon": 0.2,
            "initial": "0.8*cos(pi*x)*cos(pi*y) + 0.1",
            "mesh": {"box": [[0, 1], [0, 2]], "cells": 8},
            "integrator": "bdf1",
            "method": 2,
            "B": 1,
            "dt": 0.1,
            "end_time": 0.5,
            "snapshots": [0, 0.1, 0.2, 0.3, 0.4, 0.5],
        }
        case, folder = Case(**keys | changes), tmp_path / str(len(list(tmp_path.iterdir())))
        run(case, folder)
        return Run(folder.name, case, RunFolder(folder))

    return solve
