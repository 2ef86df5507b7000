# What the rules share: the validated configuration, the runs, and what makes a result stale.

import atexit
import hashlib
import json
import math
import os
import re
import sys
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

import ieq_ngs
from ieq_ngs.case import Fault, check_fits, estimate, load_study, located, suggestion
from ieq_ngs.errors import InputError
from ieq_ngs.report.plan import SCALES, PlannedRun, load_plan
from ieq_ngs.simulation.provenance import solver_digest
from ieq_ngs.storage.lock import locked

PROJECT = Path(workflow.basedir)
PACKAGE = Path(ieq_ngs.__file__).parent

# Jobs use the Python and the source that planned them, whether or not an environment is active.
for variable, first in {"PATH": Path(sys.executable).parent, "PYTHONPATH": PROJECT}.items():
    os.environ[variable] = os.pathsep.join(filter(None, [str(first), os.getenv(variable)]))
os.environ.update(PYTHONSAFEPATH="1")


@contextmanager
def refusing_bad_input():
    try:
        yield
    except InputError as error:
        # Snakemake would bury the message in a traceback. No job has started, so there is nothing to tidy.
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(2)


def configured(name):
    """The part of config/ in the current folder or, failing that, the one that came with the workflow."""
    return own if (own := Path("config", name)).exists() else PROJECT / own


def read_scale():
    def checked(keys, default):
        if unknown := sorted(set(keys) - {"scale"}):
            raise Fault(f"unknown key; {suggestion(unknown[0], ['scale'])}", unknown[0])
        if (scale := str(keys.get("scale", default)).strip().lower()) not in SCALES:
            raise Fault(f"{keys['scale']!r} is not known; {suggestion(scale, SCALES)}", "scale")
        return scale

    with located(configured("config.yaml")) as keys:
        default = checked(keys, "paper")
    try:
        return checked(config, default)
    except Fault as fault:
        raise InputError(f"--config: {fault}") from None


with refusing_bad_input():
    SCALE = read_scale()
    PAPER_CONFIG = configured("paper").parent
    PLAN = load_plan(PAPER_CONFIG, SCALE)
RESULTS = f"results/{SCALE}"


wildcard_constraints:
    folder=rf"{SCALE}|studies/[^/]+",
    study=r"[^/]+",


def lock_results():
    """Keeps a second workflow out of the folders that this one writes, for as long as this process lives."""
    folders = {
        Path(*parts[: 3 if parts[1] == "studies" else 2])
        for job in workflow.dag.needrun_jobs()
        for parts in (Path(file).parts for file in job.output)
    }
    locks = ExitStack()
    atexit.register(locks.close)
    with refusing_bad_input():
        for folder in sorted(folders):
            locks.enter_context(locked(folder))


def calm_scheduler():
    """Under a rate limit, each finished job makes Snakemake schedule once more in every later second.

    We never reach the default limit, so only one that the user sets is kept.
    """
    limit = workflow.scheduler.job_rate_limiter
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


# Runs. Those of a folder ("paper", "smoke" or "studies/NAME") share its meshes.


@cache
@refusing_bad_input()
def study_files():
    studies = {}
    for path in sorted(configured("studies").glob("[!.]*")):
        if path.suffix.lower() not in (".yaml", ".yml"):
            continue
        # Snakemake reads braces in a path as wildcards.
        if not path.stem.isprintable() or path.stem != path.stem.strip() or {"{", "}"} & set(path.stem):
            raise InputError(f"{path}: rename it without braces, control characters or spaces at its ends")
        # Its cluster executors put a job's name into a shell command unescaped.
        if not workflow.local_exec and not re.fullmatch(r"[\w.+-]+", path.stem):
            raise InputError(f"{path}: for a cluster, rename it with only letters, digits and _ . + -")
        if path.stem in studies:
            raise InputError(f"{path} and {studies[path.stem]} would share their results; rename one")
        studies[path.stem] = path
    return studies


@refusing_bad_input()
def study_file(name):
    if name not in study_files():
        raise InputError(f"{configured('studies')} holds no study {name}; {suggestion(name, study_files())}")
    return study_files()[name]


@cache
@refusing_bad_input()
def runs_in(folder):
    if folder == SCALE:
        return PLAN.runs
    study = load_study(study_file(Path(folder).name))
    # One breakdown in a sweep is a finding, which the summary reports beside the other runs.
    may_break = len(study.runs) > 1
    return {
        label: PlannedRun(run.case, group=study.name, threads=1, timing=False, may_break=may_break)
        for label, run in study.runs.items()
    }


def run_of(wildcards):
    return runs_in(wildcards.folder)[wildcards.run]


def timed_runs():
    return "|".join(re.escape(name) for name, run in PLAN.runs.items() if run.timing) or "(?!)"


def run_files(folder, runs):
    names = "summary.json", "history.csv", "fields.pvd"
    return [f"results/{folder}/runs/{run}/{name}" for run in runs for name in names]


def run_command(wildcards):
    run, folder = run_of(wildcards), Path("results", wildcards.folder)
    options = ["--out", str(folder / "runs" / wildcards.run)] + ["--allow-breakdown"] * run.may_break
    if run.timing:
        return ["workflow.scripts.time_run", *options]
    # The checkpoints are no output, so that they survive when Snakemake cleans up after a failed job.
    return ["ieq_ngs", "run", *options, "--checkpoints", str(folder / ".checkpoints" / wildcards.run)]


def case_json(wildcards):
    return json.dumps(run_of(wildcards).case.resolved(), ensure_ascii=False)


def mesh_json(case):
    return json.dumps(case.resolved()["mesh"], ensure_ascii=False)


def mesh_name(case):
    kind = "x".join(map(str, case.mesh.cells)) if case.mesh.cells else "unstructured"
    return f"{kind}-{hashlib.sha256(mesh_json(case).encode()).hexdigest()[:10]}"


@cache
def meshes_in(folder):
    return {mesh_name(run.case): run.case for run in runs_in(folder).values()}


def case_on_mesh(wildcards):
    return meshes_in(wildcards.folder)[wildcards.mesh]


@refusing_bad_input()
def mesh_of_run(wildcards):
    case = run_of(wildcards).case
    if workflow.local_exec:
        try:
            check_fits(case)
        except Fault as fault:
            raise InputError(f"the run {wildcards.run} of {wildcards.folder}: {fault}") from None
    return f"results/{wildcards.folder}/meshes/{mesh_name(case)}.vol.gz"


# Resources. Each retry doubles them.


def memory_for(case, attempt):
    return math.ceil(500 + 1.5 * estimate(case).memory_mb) * 2 ** (attempt - 1)


def minutes_for(case, attempt):
    """The estimate is for short steps, and long ones take up to ten times as much."""
    return math.ceil(5 + 10 * estimate(case).seconds / 60) * 2 ** (attempt - 1)


def longest_first(wildcards):
    return math.ceil(estimate(run_of(wildcards).case).seconds)


def doubling(amount):
    return lambda _, attempt: amount * 2 ** (attempt - 1)


# Snakemake does not see into an imported package, so each rule has a digest of its code as a parameter.


def digest(files):
    sources = (path for path in sorted(files) if path.is_file() and "__pycache__" not in path.parts)
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources)).hexdigest()


REPORT_FILES = set((PACKAGE / "report").rglob("[!.]*.*"))
STUDY_FILES = set((PACKAGE / "report/studies").rglob("[!.]*.*"))
MESHER = {"source": digest((PACKAGE / "fem/meshes").rglob("*.py")), "netgen": version("netgen-mesher")}
SOLVER = {"source": solver_digest(), "ngsolve": version("ngsolve")}
REPORT_CODE = digest(REPORT_FILES - STUDY_FILES)
STUDY_CODE = digest(REPORT_FILES)


# The paper's items.

REFERENCE = PROJECT / "results/reference"


def report_options(_):
    return ["--config", str(PAPER_CONFIG), "--scale", SCALE, "--results", RESULTS]


def items_of_kind(kind):
    return "|".join(name for name, item in PLAN.items.items() if item.kind == kind)


def runs_of_item(wildcards):
    return run_files(SCALE, PLAN.items[wildcards.item].runs)


def item_files(*kinds):
    patterns = {"figure": rules.plot_figure, "table": rules.write_table, "claims": rules.judge_claims}
    return {
        name: expand(patterns[item.kind].output, item=name)
        for name, item in PLAN.items.items()
        if item.kind in kinds
    }


def named_targets():
    """Each item, and each example with all its runs and the figures and tables that show it."""
    targets = item_files("figure", "table", "claims")
    for run in PLAN.runs:
        targets.setdefault(Path(run).parts[0], []).extend(run_files(SCALE, [run]))
    for name, files in item_files("figure", "table").items():
        if len(examples := PLAN.items[name].examples) == 1:
            targets[examples[0]] += files
    return targets
