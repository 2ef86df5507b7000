"""What the workflow would run, asked by dry runs. Empty files stand for the results."""

import re

import pytest
from project import ROOT, Project

from ieq_ngs.report.plan import load_plan

PLAN = load_plan(ROOT / "config", "smoke")


def runs_among(jobs):
    return {job["wildcards"].partition("run=")[2] for job in jobs if job["rule"].startswith("simulate")}


def items_among(jobs):
    return {match[1] for job in jobs if (match := re.search(r"item=(\w+)", job.get("wildcards", "")))}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("fresh"))


@pytest.fixture(scope="module")
def all_jobs(fresh):
    return [job for job in fresh.planned() if job["rule"] != "all"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory, all_jobs):
    project = Project(tmp_path_factory.mktemp("finished"))
    for job in all_jobs:
        for name in job["output"].split(", "):
            project.write(name, "")
    project.snakemake("--touch", "--forceall", "--config", "scale=smoke")
    return project


def test_the_default_target_is_the_whole_paper(all_jobs):
    outputs = {name for job in all_jobs for name in job["output"].split(", ")}
    figures = [f"figures/figure_{n:02d}.{kind}" for n in range(1, 16) for kind in ("png", "pdf", "csv")]
    tables = [f"tables/table_{n}.{kind}" for n in (1, 2) for kind in ("csv", "md", "tex")]
    assert outputs >= {f"results/smoke/{name}" for name in [*figures, *tables, "claims.csv", "index.html"]}
    assert runs_among(all_jobs) == set(PLAN.runs)


def test_every_job_has_a_log_memory_and_run_time(all_jobs):
    for job in all_jobs:
        assert job["log"]
        assert re.search(r"mem_mb=\d+", job["resources"]) and re.search(r"runtime=\d+", job["resources"])


def test_runs_share_their_meshes(all_jobs):
    assert sum(job["rule"] == "make_mesh" for job in all_jobs) == len(
        {r.case.mesh for r in PLAN.runs.values()}
    )


def test_timed_runs_book_all_cores(all_jobs):
    alone = [job for job in all_jobs if job.get("threads") == "2"]
    assert runs_among(alone) == {name for name, run in PLAN.runs.items() if run.timing} != set()


def test_named_targets_run_only_what_they_need(fresh):
    jobs = fresh.planned("figure_04", "table_1", "example_4_7")
    example = {name for name in PLAN.runs if name.startswith("example_4_7/")}
    assert runs_among(jobs) == {*PLAN.items["figure_04"].runs, *PLAN.items["table_1"].runs, *example}
    assert items_among(jobs) == {"figure_04", "table_1", "figure_11", "figure_12", "rises_4_7"}


def test_a_second_run_does_nothing_even_if_dates_change(finished):
    for path in [*finished.path.glob("ieq_ngs/**/*.py"), *finished.path.glob("config/**/*.yaml")]:
        path.touch()
    assert finished.planned() == []


def test_a_changed_parameter_reruns_only_its_example(finished):
    with finished.edited("config/paper/example_4_2.yaml", "B: 100", "B: 200"):
        jobs = finished.planned()
    assert runs_among(jobs) == {name for name in PLAN.runs if name.startswith("example_4_2/")}
    assert items_among(jobs) == {"figure_02", "table_1"}


def test_plotting_code_reruns_no_simulation(finished):
    with finished.edited("ieq_ngs/report/style.py"):
        jobs = finished.planned()
    assert runs_among(jobs) == set()
    assert items_among(jobs) == set(PLAN.items) - {"claims"}


def test_solver_code_reruns_every_simulation_and_no_mesh(finished):
    with finished.edited("ieq_ngs/schemes/integrators.py"):
        jobs = finished.planned()
    assert runs_among(jobs) == set(PLAN.runs)
    assert "make_mesh" not in {job["rule"] for job in jobs}


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "config.yaml",
            "scale: paper",
            "scale: smoek",
            r"config.yaml, line \d+: scale: .*did you mean smoke",
        ),
        ("paper/example_4_2.yaml", "epsilon:", "epsilom:", r"4_2.yaml, line \d+: epsilom: .*mean epsilon"),
    ],
)
def test_bad_configuration_is_refused_before_any_job(fresh, file, old, new, message):
    with fresh.edited(f"config/{file}", old, new):
        output = fresh.snakemake(status=2)
    assert re.search(message, output) and "Traceback" not in output
    assert not (fresh.path / "results").exists()


def test_a_misspelt_option_does_not_start_the_paper_scale(fresh):
    assert "did you mean scale?" in fresh.snakemake("--dry-run", "--config", "scael=smoke", status=2)


def test_a_bad_study_is_refused_before_any_job(fresh):
    case = (ROOT / "tests/workflow/long_run.yaml").read_text()
    fresh.write("config/studies/good.yaml", case)
    fresh.write("config/studies/slip.yaml", case + "sweep: {method: [1, 4]}\n")
    output = fresh.snakemake("studies", "--config", "scale=smoke", status=2)
    assert re.search(r"slip.yaml, line \d+: sweep.method", output) and "Traceback" not in output
    assert not (fresh.path / "results").exists()
