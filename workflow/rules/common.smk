# What the rules share: the plan, and functions from their wildcards to ieq_ngs.planning.

from pathlib import Path

from ieq_ngs.paper.items import ITEMS
from ieq_ngs.planning import hooks
from ieq_ngs.planning.experiments import EXPERIMENTS, PICTURED, experiment_file
from ieq_ngs.planning.jobs import (
    Jobs,
    case_json,
    doubled,
    folders_on_ranks,
    memory_for,
    mesh_json,
    minutes_for,
    pfhub_files,
    run_files,
)
from ieq_ngs.planning.plan import load_plan
from ieq_ngs.planning.settings import configured, read_scale
from ieq_ngs.planning.staleness import REFERENCE, digests
from ieq_ngs.planning.studies import study_files
from ieq_ngs.planning.targets import default_files, named_targets

hooks.install(workflow, lambda outputs: JOBS.seconds_for(outputs))
with hooks.refusing():
    SCALE = read_scale(config, shared=hooks.is_module(workflow))
    PAPER_CONFIG = configured("paper").parent
    PLAN = load_plan(PAPER_CONFIG, SCALE, ITEMS)
JOBS = Jobs(PLAN, lambda: hooks.on_cluster(workflow))
RESULTS = f"results/{SCALE}"
DIGESTS = digests()
PFHUB_FILES = pfhub_files()


wildcard_constraints:
    folder=rf"{SCALE}|studies/[^/]+",
    study=r"[^/]+",


@hooks.refusing()
def run_of(wildcards):
    return JOBS.run(wildcards.folder, wildcards.run)


@hooks.refusing()
def mesh_of_run(wildcards):
    return JOBS.mesh_file(wildcards.folder, wildcards.run)


def priority_of(folder, names):
    return JOBS.priority(folder, names, workflow.resource_settings.cores or 1)


def ranks_of(wildcards):
    return run_of(wildcards).case.ranks or 1


def data_of_run(wildcards):
    return [initial.file for initial in run_of(wildcards).case.initial_files.values()]


@hooks.refusing()
def meshes_of_runs(names):
    return sorted({JOBS.mesh_file(SCALE, name) for name in names})


@hooks.refusing()
def case_on_mesh(wildcards):
    return JOBS.case_on_mesh(wildcards.folder, wildcards.mesh)


def timed_cases(wildcards):
    return [run.case for run in JOBS.timed(wildcards.example).values()]


def items_of_kind(kind):
    return "|".join(name for name, item in PLAN.items.items() if item.kind == kind)


def results_folder(output):
    """With the prefix that a module may have added."""
    return output[0].rpartition(f"{RESULTS}/")[0] + RESULTS


def paper_options(_, output):
    places = {"config": PAPER_CONFIG, "results": results_folder(output), "reference": REFERENCE}
    return [f"--{name}={value}" for name, value in places.items()] + [f"--scale={SCALE}"]


@hooks.refusing()
def inputs_of_study(name):
    folder = f"studies/{name}"
    return {"study": JOBS.study_file(name).absolute(), "runs": run_files(folder, JOBS.runs_in(folder))}


@hooks.refusing()
def all_summaries(_):
    return [f"results/studies/{name}/summary.csv" for name in study_files(hooks.on_cluster(workflow))]
