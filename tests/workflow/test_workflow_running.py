"""Real runs of the workflow, on studies."""

import os
import signal
import time

import pandas as pd
import pytest
from project import ROOT, Project
from resumed import check_resumed

from ieq_ngs import run
from ieq_ngs.outputs.folder import RunFolder
from ieq_ngs.storage.lock import locked

LONG_RUN = ROOT / "tests/workflow/long_run.yaml"
SHORT_RUN = LONG_RUN.read_text().replace("0.015", "3e-5")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_a_killed_workflow_resumes_but_never_with_other_code(project, tmp_path):
    project.write("config/studies/long.yaml", LONG_RUN.read_text().replace("0.015", "0.008"))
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
    run(project.path / "config/studies/long.yaml", tmp_path / "unbroken")
    check_resumed(folder, tmp_path / "unbroken")

    with project.edited("ieq_ngs/schemes/multistep/integrators.py"):
        project.snakemake(*arguments)
    assert RunFolder(folder).summary["resumed_from_step"] == 0


def test_a_study_with_an_awkward_name_and_title_is_summarised(project):
    name, title = "Zoë's $(touch name) sweep", "it's {50%} `touch title` $HOME"
    study = SHORT_RUN + f'title: "{title}"\nsweep: {{B: [1, 2]}}\n'
    project.write(f"config/studies/{name}.yaml", study)
    log = project.snakemake("studies", "--verbose", "--config", "scale=smoke")
    assert 0 < log.count("Resources before job selection") <= 5  # once for each job, and never on a timer
    folder = project.path / "results/studies" / name
    assert list(pd.read_csv(folder / "summary.csv").B) == [1, 2]
    assert RunFolder(folder / "runs/B-2").summary["case"]["title"] == title
    assert len(list(folder.glob("meshes/*"))) == 1
    assert not (project.path / "name").exists() and not (project.path / "title").exists()


def test_a_job_waits_for_one_that_outlived_its_workflow(project):
    project.write("config/studies/short.yaml", SHORT_RUN)
    folder = project.path / "results/studies/short"
    with locked(folder / ".checkpoints/run"):
        process = project.start("results/studies/short/runs/run/summary.json", "--config", "scale=smoke")
        while not ((log := folder / "logs/runs/run.log").exists() and "waiting" in log.read_text()):
            assert process.poll() is None, process.communicate()[0]
            time.sleep(0.05)
    assert process.wait() == 0, process.communicate()[0]


def test_the_workflow_runs_and_locks_as_a_module_with_a_prefix(project):
    project.write("config/studies/pfhub_1a.yaml", SHORT_RUN)
    project.write(
        "Snakefile",
        'module ieq:\n    snakefile: "workflow/Snakefile"\n    prefix: "theirs"\n'
        '    config: {"scale": "smoke", "samples": "a key of their own"}\n'
        "use rule * from ieq as ieq_*\n"
        'onstart:\n    print("their own start")\n',
    )
    folder = project.path / "theirs/results/studies/pfhub_1a"
    with locked(folder):
        assert "in use by another run" in project.snakemake("ieq_studies", status=2)
    assert "their own start" in project.snakemake("ieq_studies")
    assert len(pd.read_csv(folder / "free_energy_1a.csv")) == 4 and (folder / "summary.csv").exists()
    assert not (project.path / "results").exists()


def test_a_workflow_without_hooks_still_locks(project):
    project.write("config/studies/short.yaml", SHORT_RUN)
    hooks = "".join(f'{hook}:\n    print("their own hook")\n' for hook in ("onstart", "onsuccess"))
    project.write("Snakefile", (ROOT / "Snakefile").read_text() + hooks)
    arguments = "results/studies/short/runs/run/summary.json", "--no-hooks", "--config", "scale=smoke"
    with locked(project.path / "results/studies/short"):
        assert "in use by another run" in project.snakemake(*arguments, status=2)
    assert "their own hook" not in project.snakemake(*arguments)


def test_short_runs_share_a_job_and_end_as_they_would_alone(project):
    project.snakemake("results/paper/runs/example_4_7/quadrature-quadrature-2/summary.json")
    assert [log.name for log in project.path.glob("results/paper/logs/runs/*/*")] == ["quadrature.log"]
    last = project.path / "results/paper/runs/example_4_7/quadrature-quadrature-10"
    assert RunFolder(last).history.equals(run(last / "case.json").history)
