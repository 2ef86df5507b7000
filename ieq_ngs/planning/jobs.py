"""The workflow's jobs: their files, commands and resources.

A *folder* is one under results/: "paper", "smoke" or "studies/NAME". Its runs share its meshes.
"""

import hashlib
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ..case import Case, Fault, expand_sweep, load_study, read_yaml
from ..case.size import check_fits, check_shared, estimate, foreseen
from ..errors import InputError
from .groups import PlannedRun
from .plan import Plan
from .studies import study_file, study_paths, upload_names

_LONG_SHARE = 4  # a run is long if it takes more than a quarter of what each core has to do
_RUN_PRIORITIES = 10**6  # that are set aside for the runs of one example. Meshes and figures have 10⁹.


def run_files(folder: str, runs: Iterable[str]) -> list[str]:
    names = "summary.json", "history.csv", "fields.pvd"
    return [f"results/{folder}/runs/{run}/{name}" for run in runs for name in names]


def case_json(case: Case) -> str:
    """The ranks are left out. They change no result, so a new number of them must not repeat a run."""
    return json.dumps({k: v for k, v in case.resolved().items() if k != "ranks"}, ensure_ascii=False)


def mesh_json(case: Case) -> str:
    return json.dumps({k: v for k, v in case.resolved()["mesh"].items() if k != "adapt"}, ensure_ascii=False)


def _mesh_name(case: Case) -> str:
    kind = "x".join(map(str, case.mesh.cells)) if case.mesh.cells else "unstructured"
    return f"{kind}-{hashlib.sha256(mesh_json(case).encode()).hexdigest()[:10]}"


def doubled(amount: float, attempt: int) -> int:
    """Each retry has twice the resources of the one before."""
    return math.ceil(amount) * 2 ** (attempt - 1)


def memory_for(cases: Iterable[Case], attempt: int, at_once: int = 1) -> int:
    """In MB, for a job, or for each of its ranks, that holds so many of these cases at a time."""
    needs = sorted(foreseen(case).memory_mb for case in cases)
    return doubled(500 + 1.5 * sum(needs[-at_once:]), attempt)


def minutes_for(cases: Iterable[Case], attempt: int) -> int:
    """The estimate is for short steps, and long ones take up to ten times as much."""
    return doubled(5 + 10 * sum(foreseen(case).seconds for case in cases) / 60, attempt)


def pfhub_files() -> dict[str, list[str]]:
    """By study, what a benchmark writes beside its summary."""
    files = {}
    for path in study_paths():
        with suppress(InputError):  # a faulty study is refused only once a target needs it
            if names := upload_names(path):
                names += "pfhub.json", "pfhub.csv", "pfhub.png"
                files[path.stem] = [f"results/studies/{path.stem}/{name}" for name in names]
    return files


def folders_on_ranks() -> str:
    """A regular expression for the folders of the studies that have `ranks`, be it in a sweep."""
    names = []
    for path in study_paths():
        with suppress(InputError):  # a faulty study is refused only once a target needs it
            keys = read_yaml(path) if path.is_file() and b"ranks" in path.read_bytes() else {}
            if any(own.get("ranks") for own in (keys, *expand_sweep(keys.get("sweep")).values())):
                names.append(re.escape(f"studies/{path.stem}"))
    return "|".join(names) or "(?!)"


class Jobs:
    """`on_cluster` is a function, since Snakemake chooses its executor only after it has read the rules."""

    def __init__(self, plan: Plan, on_cluster: Callable[[], bool]) -> None:
        self._plan, self._on_cluster = plan, on_cluster
        self._runs = {plan.scale: plan.runs}
        self._meshes: dict[str, dict[str, Case]] = {}

    def study_file(self, name: str) -> Path:
        return study_file(name, self._on_cluster())

    def runs_in(self, folder: str) -> dict[str, PlannedRun]:
        if folder not in self._runs:
            study = load_study(self.study_file(Path(folder).name))
            # One breakdown in a sweep is a finding, which the summary reports beside the other runs.
            self._runs[folder] = {
                label: PlannedRun(run.case, group=study.name, may_break=len(study.runs) > 1)
                for label, run in study.runs.items()
            }
        return self._runs[folder]

    def run(self, folder: str, name: str) -> PlannedRun:
        return self.runs_in(folder)[name]

    def case_on_mesh(self, folder: str, mesh: str) -> Case:
        if folder not in self._meshes:
            self._meshes[folder] = {_mesh_name(run.case): run.case for run in self.runs_in(folder).values()}
        return self._meshes[folder][mesh]

    def mesh_file(self, folder: str, name: str) -> str:
        """A run that this machine cannot hold is refused here, before any job starts."""
        case = self.run(folder, name).case
        if not self._on_cluster():
            try:
                check_fits(case)
                check_shared(case, case.ranks or 1)
            except Fault as fault:
                raise InputError(f"the run {name} of {folder}: {fault}") from None
        return f"results/{folder}/meshes/{_mesh_name(case)}.vol.gz"

    def run_options(self, folder: str, name: str, output: str) -> list[str]:
        """For `ieq-ngs run`. `output` is any of the run's files, under the prefix that a module may have."""
        out = Path(output).parent
        # The checkpoints are no output, so that they survive when Snakemake cleans up after a failed job.
        work = out.parents[len(Path(name).parts)] / ".checkpoints" / name
        options = ["--out", str(out), "--checkpoints", str(work), "--wait"]
        return options + ["--allow-breakdown"] * self.run(folder, name).may_break

    @cached_property
    def _seconds(self) -> dict[str, float]:
        """The estimates of the paper's runs, by name."""
        return {name: estimate(run.case).seconds for name, run in self._plan.runs.items()}

    @cached_property
    def _example_seconds(self) -> dict[str, float]:
        examples: dict[str, float] = defaultdict(float)
        for name, seconds in self._seconds.items():
            examples[name.split("/")[0]] += seconds
        return examples

    def seconds_for(self, outputs: list[str]) -> float:
        """The estimate for the job that writes these files, if it makes or times runs of the paper."""
        scale = self._plan.scale
        total = 0.0
        for output in outputs:
            if made := re.search(rf"results/{scale}/runs/(.*)/summary\.json$", output):
                total += self._seconds.get(made[1], 0.0)
            elif raced := re.search(rf"results/{scale}/timings/(.*)\.csv$", output):
                total += sum(run.repeats * self._seconds[name] for name, run in self.timed(raced[1]).items())
        return total

    def priority(self, folder: str, names: list[str], cores: int) -> int:
        """Runs so long that they would end last start first. Then come the examples, the quickest first.

        So the first figures appear early, and no core idles at the end.
        """
        if folder != self._plan.scale:
            seconds = sum(estimate(self.run(folder, name).case).seconds for name in names)
            return min(round(seconds), _RUN_PRIORITIES)
        seconds = sum(self._seconds[name] for name in names)
        examples = self._example_seconds
        if seconds > sum(examples.values()) / (_LONG_SHARE * cores):
            slower = len(examples)
        else:
            slower = sum(own > examples[names[0].split("/")[0]] for own in examples.values())
        return slower * _RUN_PRIORITIES + min(round(seconds), _RUN_PRIORITIES - 1)

    def together(self) -> dict[str, list[str]]:
        """By group, the runs that share one job."""
        groups: dict[str, list[str]] = {}
        for name, run in self._plan.runs.items():
            if run.together:
                groups.setdefault(run.group, []).append(name)
        return groups

    def timed(self, example: str) -> dict[str, PlannedRun]:
        runs = self._plan.runs.items()
        return {name: run for name, run in runs if run.timing and name.startswith(f"{example}/")}

    def timing_orders(self, example: str) -> str:
        """What `time_runs` reads."""
        orders = {
            name: {"group": run.group, "repeats": run.repeats, "case": run.case.resolved()}
            for name, run in self.timed(example).items()
        }
        return json.dumps(orders, ensure_ascii=False)

    def inputs_of(self, item: str) -> list[str]:
        """The files that a figure, a table or the claims are made from."""
        plan = self._plan
        timings = [f"results/{plan.scale}/timings/{name}.csv" for name in plan.examples_of(item, timed=True)]
        return run_files(plan.scale, plan.stored_for(item)) + timings
