"""All that reaches into Snakemake itself. pyproject.toml bounds its version for this module's sake.

`onstart:` would not do: Snakemake ignores it in a module, and skips it when it deletes outputs.
"""

import atexit
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from .. import PROJECT
from ..errors import InputError
from ..storage.lock import locked
from .countdown import Countdown, count_down
from .plan import SCALES
from .targets import fix_for

_RESULTS = re.compile(rf"(.*/)?results/({'|'.join(SCALES)}|extensions|studies/[^/]+)(?=/)")


@contextmanager
def refusing() -> Iterator[None]:
    """Snakemake would bury the message in a traceback. No job has started, so there is nothing to tidy."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(2)


def is_module(workflow: Any) -> bool:
    return not workflow.modifier.is_main_snakefile()


def on_cluster(workflow: Any) -> bool:
    """In a dry run the executor has been replaced, and only `use_threads` shows that it was a cluster's."""
    return workflow.execution_settings.use_threads if workflow.dryrun else not workflow.local_exec


def _use_this_python() -> None:
    """Jobs get the Python and the source that planned them, whether or not an environment is active."""
    firsts = {"PATH": Path(sys.executable).parent}
    if (PROJECT / "ieq_ngs").is_dir():
        firsts["PYTHONPATH"] = PROJECT
    for variable, first in firsts.items():
        os.environ[variable] = os.pathsep.join(filter(None, [str(first), os.getenv(variable)]))


@cache
def _hold(folder: Path) -> None:
    locks = ExitStack()
    atexit.register(locks.close)
    locks.enter_context(locked(folder))


def _lock_results(jobs: Iterable[Any]) -> None:
    """Keeps a second workflow out of the folders of these jobs, for as long as this process lives."""
    matches = (_RESULTS.match(file) for job in jobs for file in job.output)
    for folder in sorted({match[0] for match in matches if match}):
        _hold(Path(folder))


def _calm_scheduler(scheduler: Any) -> None:
    """Under a rate limit, each finished job makes Snakemake schedule once more in every later second.

    We never reach the default limit, so only one that the user sets is kept.
    """
    limit = scheduler.job_rate_limiter
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        scheduler.job_rate_limiter = None


def _check_targets(workflow: Any) -> None:
    for target in workflow.dag_settings.targets:
        made = workflow.is_rule(target) or any(rule.is_producer(target) for rule in workflow.rules)
        if not (made or "/" in target or Path(target).exists()):
            names = [rule.name for rule in workflow.rules if not rule.has_wildcards()]
            raise InputError(f"there is no target {target}; {fix_for(target, names)}")


def _keep_only_our_hook(workflow: Any) -> None:
    """`--no-hooks` is meant for the user's hooks, and must not skip the lock.

    Snakemake also gives it to the processes that run its jobs. Their parent holds the lock for them.
    """
    if workflow.execution_settings.no_hooks and workflow.is_main_process:
        workflow.execution_settings.no_hooks = False
        for hook in "_onstart", "_onsuccess", "_onerror":
            setattr(workflow, hook, lambda log: None)


def _before(owner: Any, method: str, action: Callable[[], None]) -> None:
    original = getattr(owner, method)

    def preceded(*arguments: Any, **keywords: Any) -> Any:
        with refusing():
            action()
        return original(*arguments, **keywords)

    setattr(owner, method, preceded)


def _tell_time_left(workflow: Any, seconds_for: Callable[[list[str]], float]) -> None:
    """A cluster's queue cannot be foreseen, and adaptive steps neither, so this serves the paper alone."""
    if on_cluster(workflow) or not workflow.is_main_process or workflow.output_settings.quiet:
        return
    estimates = {job: seconds_for(list(map(str, job.output))) for job in workflow.dag.needrun_jobs()}
    if estimates := {job: seconds for job, seconds in estimates.items() if seconds}:
        count_down(Countdown(estimates, workflow.cores), lambda: workflow.scheduler.running.copy())


def install(workflow: Any, seconds_for: Callable[[list[str]], float]) -> None:
    """Checks the targets before planning, and locks the results before jobs run or outputs are deleted.

    `seconds_for` estimates the time of the job that writes these files, and is 0 for a short or unknown one.
    """

    def start() -> None:
        _lock_results(workflow.dag.needrun_jobs())
        _calm_scheduler(workflow.scheduler)
        _tell_time_left(workflow, seconds_for)

    def guard_start() -> None:
        _keep_only_our_hook(workflow)
        _before(workflow, "_onstart", start)

    def guard_deletion() -> None:
        _before(workflow.dag, "clean", lambda: _lock_results(workflow.dag.jobs))

    _use_this_python()
    _before(workflow, "_prepare_dag", lambda: _check_targets(workflow))
    _before(workflow, "_build_dag", guard_deletion)
    # By then the importing workflow has set an `onstart` of its own, if it has one.
    _before(workflow, "execute", guard_start)
