"""Real runs of the workflow, on studies."""

import os
import signal
import time

import pandas as pd
import pytest
from project import ROOT, Project
from resumed import check_resumed

from ieq_ngs import run
from ieq_ngs.storage.results import RunFolder

LONG_RUN = ROOT / "tests/workflow/long_run.yaml"


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_a_killed_workflow_resumes_but_never_with_other_code(project, tmp_path):
    project.write("config/studies/long.yaml", LONG_RUN.read_text())
    arguments = "results/studies/long/runs/run/summary.json", "--config", "scale=smoke"
    folder = project.path / "results/studies/long/runs/run"
    process = project.start(*arguments)
    while len(list(project.path.glob("results/studies/long/.checkpoints/**/step_*.npz"))) < 2:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        assert "in use by another run" in project.snakemake(*arguments, status=2)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert not (folder / "summary.json").exists()

    project.snakemake(*arguments)
    run(LONG_RUN, tmp_path / "unbroken")
    check_resumed(folder, tmp_path / "unbroken")

    with project.edited("ieq_ngs/schemes/integrators.py"):
        project.snakemake(*arguments)
    assert RunFolder(folder).summary["resumed_from_step"] == 0


def test_a_study_with_an_awkward_name_and_title_is_summarised(project):
    name, title = "Zoë's $(touch name) sweep", "it's {50%} `touch title` $HOME"
    study = LONG_RUN.read_text().replace("0.015", "3e-5") + f'title: "{title}"\nsweep: {{B: [1, 2]}}\n'
    project.write(f"config/studies/{name}.yaml", study)
    log = project.snakemake("studies", "--verbose", "--config", "scale=smoke")
    assert 0 < log.count("Resources before job selection") <= 5  # once for each job, and never on a timer
    folder = project.path / "results/studies" / name
    assert list(pd.read_csv(folder / "summary.csv").B) == [1, 2]
    assert RunFolder(folder / "runs/B-2").summary["case"]["title"] == title
    assert len(list(folder.glob("meshes/*"))) == 1
    assert not (project.path / "name").exists() and not (project.path / "title").exists()
