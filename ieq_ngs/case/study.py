"""A study: a case file whose `sweep` lists values to combine."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from .case import Case, overridden
from .faults import Fault, shown
from .files import located

MOST_RUNS = 1000
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class StudyRun:
    case: Case
    overrides: dict[str, Any]


@dataclass(frozen=True)
class Study:
    name: str
    runs: dict[str, StudyRun]


def _label(overrides: Mapping[str, Any]) -> str:
    """Safe as a folder's name, in a shell and as a workflow's target."""
    words = (
        re.sub(r"[^A-Za-z0-9._-]+", "-", str(word)).strip(".") for pair in overrides.items() for word in pair
    )
    pairs = (f"{key.rpartition('.')[2]}-{value}" for key, value in zip(words, words, strict=True))
    return re.sub(r"\.{2,}", ".", "_".join(pairs))[:_LONGEST_LABEL].strip("-._") or "run"


def expand_sweep(sweep: Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    """The overrides of each combination, by label. The last key varies fastest."""
    sweep = {} if sweep is None else sweep
    if not isinstance(sweep, Mapping):
        raise Fault(
            f"must give keys their lists, as in {{mesh.cells: [20, 40]}}, not {shown(sweep)}", "sweep"
        )
    for key, values in sweep.items():
        if not isinstance(values, list | tuple) or not values:
            fix = "write a list of values, and an inner key with a dot, as in mesh.cells: [20, 40]"
            raise Fault(f"is {shown(values)}; {fix}", "sweep", key)
    if math.prod(map(len, sweep.values())) > MOST_RUNS:
        raise Fault(
            f"has more than {MOST_RUNS:,} combinations; list fewer values, or split the study", "sweep"
        )
    for key, values in sweep.items():
        if twice := [value for position, value in enumerate(values) if value in values[:position]]:
            raise Fault(f"lists {shown(twice[0])} twice; keep one", "sweep", key)
    runs = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
    labels = list(map(_label, runs))
    if len({label.lower() for label in labels}) < len(labels):  # some file systems ignore case
        labels = [f"{number}_{label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, runs, strict=True))


def _run(keys: dict[str, Any], overrides: dict[str, Any], folder: Path) -> StudyRun:
    try:
        return StudyRun(Case.from_dict(overridden(keys, overrides | {"sweep": None}), folder), overrides)
    except Fault as fault:
        dotted = ".".join(map(str, fault.place)) + "."
        for key in overrides:
            if dotted.startswith(f"{key}.") or (key.startswith(dotted) and dotted.split(".")[0] not in keys):
                raise Fault(fault.problem if dotted == f"{key}." else str(fault), "sweep", key) from None
        run = f" (in the run {_label(overrides)})" if overrides else ""
        raise Fault(fault.problem + run, *fault.place) from None


def load_study(path: Path | str) -> Study:
    """All its cases are checked. A file without `sweep` is a study of one run, labelled "run"."""
    path = Path(path)
    with located(path) as keys:
        sweep = expand_sweep(keys.get("sweep"))
        return Study(
            path.stem, {label: _run(keys, overrides, path.parent) for label, overrides in sweep.items()}
        )
