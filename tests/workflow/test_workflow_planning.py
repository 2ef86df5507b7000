"""What the workflow would run, asked by dry runs. Empty files stand for the results."""

import re

import pytest
from project import ROOT, Project

from ieq_ngs.paper.items import ITEMS
from ieq_ngs.planning.countdown import Countdown
from ieq_ngs.planning.plan import load_plan
from ieq_ngs.planning.targets import fix_for, named_targets
from ieq_ngs.storage.lock import locked

PLAN = load_plan(ROOT / "config", "smoke", ITEMS)
RUNS = {name for name, run in PLAN.runs.items() if not (run.checks_mesh or run.timing)}
CASE = (ROOT / "tests/workflow/long_run.yaml").read_text()


def runs_among(jobs):
    return {job["wildcards"].partition("run=")[2] for job in jobs if job["rule"] == "simulate"}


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
    assert runs_among(all_jobs) == RUNS


def test_every_job_has_a_log_memory_and_run_time(all_jobs):
    for job in all_jobs:
        assert job["log"]
        assert re.search(r"mem_mb=\d+", job["resources"]) and re.search(r"runtime=\d+", job["resources"])


def test_runs_share_their_meshes(all_jobs):
    assert sum(job["rule"] == "make_mesh" for job in all_jobs) == len(
        {PLAN.runs[name].case.mesh for name in RUNS}
    )


def test_the_two_timed_jobs_reserve_all_cores_between_them(fresh):
    alone = [job for job in fresh.planned("table_1", "table_2", "--cores=4") if job.get("threads") == "2"]
    assert {job["output"] for job in alone} == {f"results/smoke/timings/example_4_{n}.csv" for n in (2, 6)}


def test_named_targets_run_only_what_they_need(fresh):
    jobs = fresh.planned("figure_04", "table_1", "example_4_7")
    example = {name for name in RUNS if name.startswith("example_4_7/")}
    assert runs_among(jobs) == {*PLAN.runs_of("figure_04"), *example}
    assert "simulate_timed" in {job["rule"] for job in jobs}
    assert items_among(jobs) == {"figure_04", "table_1", "figure_11", "figure_12", "rises_4_7"}


def test_a_second_run_does_nothing_even_if_dates_change(finished):
    for path in [*finished.path.glob("ieq_ngs/**/*.py"), *finished.path.glob("config/**/*.yaml")]:
        path.touch()
    assert finished.planned() == []


def test_a_changed_parameter_reruns_only_its_example(finished):
    with finished.edited("config/paper/example_4_2.yaml", "B: 100", "B: 200"):
        jobs = finished.planned()
    assert runs_among(jobs) == {name for name in RUNS if name.startswith("example_4_2/")}
    assert items_among(jobs) == {"figure_02", "table_1", "inverse_costs"}


def test_plotting_code_reruns_no_simulation(finished):
    with finished.edited("ieq_ngs/drawing/style.py"):
        jobs = finished.planned()
    assert runs_among(jobs) == set()
    assert items_among(jobs) == set(PLAN.items) - {"claims", "mesh_check"}


def test_comments_and_the_progress_display_rerun_nothing(finished):
    with (
        finished.edited("ieq_ngs/simulation/running/progress.py"),
        finished.edited("ieq_ngs/schemes/multistep/integrators.py", new="\n\n# A comment.\n"),
        finished.edited("ieq_ngs/schemes/multistep/stepper.py", "One linear stage,", "A linear stage,"),
    ):
        assert finished.planned() == []


def test_solver_code_reruns_every_simulation_and_no_mesh(finished):
    with finished.edited("ieq_ngs/schemes/multistep/integrators.py"):
        jobs = finished.planned()
    assert runs_among(jobs) == RUNS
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
    fresh.write("config/studies/good.yaml", CASE)
    fresh.write("config/studies/slip.yaml", CASE + "sweep: {method: [1, 4]}\n")
    output = fresh.snakemake("studies", "--config", "scale=smoke", status=2)
    assert re.search(r"slip.yaml, line \d+: sweep.method", output) and "Traceback" not in output
    assert not (fresh.path / "results").exists()


def test_a_key_of_a_case_is_sent_to_where_it_belongs(fresh):
    assert "--set epsilon=VALUE" in fresh.snakemake("--config", "epsilon=0.1", status=2)


def test_an_unknown_target_gets_one_line(fresh):
    output = fresh.snakemake("figure_9", status=2)
    assert output.splitlines()[-1] == "error: there is no target figure_9; did you mean figure_09?"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("figure_1", "figure_01"),
        ("Fig13", "figure_13"),
        ("table1", "table_1"),
        ("4.3", "example_4_3"),
        ("claim", "claims"),
        ("pfhub_1b", "study_pfhub_1b"),
        ("figure_16", "--list-target-rules"),
    ],
)
def test_a_target_is_guessed_from_its_numbers_and_letters(typed, meant):
    assert meant in fix_for(typed, named_targets(PLAN))


def test_a_study_has_a_target_which_declares_pfhubs_files(fresh):
    fresh.write("config/studies/pfhub_1b_mine.yaml", CASE + "sweep: {B: [1, 2]}\n")
    outputs = ", ".join(job.get("output", "") for job in fresh.planned("study_pfhub_1b_mine")).split(", ")
    names = "free_energy_1b_B-1.csv", "free_energy_1b_B-2.csv", "pfhub.csv", "pfhub.png", "summary.csv"
    assert {f"results/studies/pfhub_1b_mine/{name}" for name in names} <= set(outputs)


def test_a_case_too_large_for_this_machine_may_go_to_a_cluster(fresh):
    fresh.write("config/studies/huge.yaml", CASE.replace("cells: 32}", "cells: 16000}\norder: 3"))
    assert "GB of memory" in fresh.snakemake("study_huge", "--dry-run", status=2)
    assert runs_among(fresh.planned("study_huge", "--profile", "profiles/slurm")) == {"run"}


def test_only_a_study_with_ranks_is_an_mpi_job(fresh):
    keys = (ROOT / "tests/workflow/on_ranks.yaml").read_text()
    fresh.write("config/studies/spread.yaml", keys)
    fresh.write("config/studies/whole.yaml", keys.replace("ranks: 2", "title: without ranks"))
    jobs = {
        job["rule"]: job for job in fresh.planned("study_spread", "study_whole", "--profile=profiles/slurm")
    }
    assert "studies/whole" in jobs["simulate"]["output"] and "mpi" not in jobs["simulate"]["resources"]
    assert all(
        word in jobs["simulate_on_ranks"]["resources"] for word in ("mpi=", "tasks=2", "mem_mb_per_cpu=")
    )


def test_the_time_left_follows_the_speed_of_the_jobs_that_have_ended():
    countdown = Countdown({"quick": 1, "long": 100, "a": 10, "b": 10}, cores=2)
    countdown.observe(["quick", "long", "a plot"], now=0)
    assert countdown.seconds_left(1) is None
    countdown.observe(["long", "a"], now=3)
    assert countdown.seconds_left(3) == 3 * 100 - 3
    assert countdown.seconds_left(300) == 3 * 10


def test_timed_jobs_keep_their_node_when_other_resources_are_set(fresh):
    jobs = fresh.planned(
        "table_1", "--profile=profiles/slurm", "--set-resources", "simulate_timed:constraint=zen"
    )
    (resources,) = (job["resources"] for job in jobs if job["rule"] == "simulate_timed")
    assert "--exclusive" in resources and "constraint=zen" in resources


def test_outputs_are_not_deleted_under_a_running_workflow(finished):
    with locked(finished.path / "results/smoke"):
        output = finished.snakemake("--delete-all-output", "--config", "scale=smoke", status=2)
    assert "in use by another run" in output and (finished.path / "results/smoke/index.html").exists()


def test_the_manual_draws_the_rule_graph(fresh):
    graph = fresh.snakemake("--rulegraph", "--config", "scale=smoke")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    manual = (ROOT / "docs/workflow.md").read_text(encoding="utf-8")
    drawn = {(a, b) for a, ends in re.findall(r"(\w+) --> (.*)", manual) for b in ends.split(" & ")}
    assert len(edges) > 10 and edges == {edge for edge in drawn if set(edge) <= set(names.values())}
