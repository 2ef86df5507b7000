"""The experiments in config/extensions/. Each is a set of short runs, which one job makes and measures."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from .. import PROJECT
from ..case import Case, Fault, expand_sweep, located
from ..case.case import overridden
from .settings import configured

EXPERIMENTS = ("orders", "law", "linear", "cost", "meshes", "savings")
PICTURED = "meshes"  # the one whose run folders are kept
Keys = dict[str, Any]


class _Problem(BaseModel, extra="forbid"):
    set: Keys = {}
    sweep: dict[str, list[Any]] = {}  # a series for each combination
    levels: dict[str, list[Any]]  # a run for each, from the coarsest on
    reference: Keys | None = None  # without it, an error is the distance from the next level


class _Experiment(BaseModel, extra="forbid"):
    case: Keys
    smoke: Keys = {}  # set last, at that scale
    problems: dict[str, _Problem]


class Series(NamedTuple):
    problem: str
    levels: list[Case]
    reference: Case | None


def experiment_file(name: str) -> Path:
    """The current folder's or, failing that, the package's."""
    return (
        path
        if (path := configured("extensions") / f"{name}.yaml").exists()
        else PROJECT / "config/extensions" / path.name
    )


def _series(experiment: _Experiment, smoke: bool) -> Iterator[Series]:
    for name, problem in experiment.problems.items():
        keys = overridden(experiment.case, problem.set)
        sweep, levels = (list(expand_sweep(part).values()) for part in (problem.sweep, problem.levels))
        reference = None if problem.reference is None else Case(**overridden(keys, problem.reference))
        last: Keys = {}
        if smoke:  # the first and the last series on their two coarsest levels; the finer is the reference
            sweep, levels, reference, last = (
                sweep[:: max(len(sweep) - 1, 1)],
                levels[:2],
                None,
                experiment.smoke,
            )
        for choice in sweep:
            yield Series(
                name, [Case(**overridden(keys, choice | level | last)) for level in levels], reference
            )


def load_experiment(path: Path, scale: str) -> list[Series]:
    with located(path) as keys:
        try:
            experiment = _Experiment.model_validate(keys)
        except ValidationError as error:
            fault = error.errors()[0]
            raise Fault(
                f"{fault['msg'].lower()}; docs/runge-kutta.md lists the keys", *map(str, fault["loc"])
            ) from None
        return list(_series(experiment, scale == "smoke"))
