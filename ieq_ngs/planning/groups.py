"""The groups of runs that a file of config/paper/runs/ makes from an example."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ..case import Case, Fault, expand_sweep, load_case, located
from ..case.faults import under
from ..errors import InputError

Overrides = dict[str, Any]
Name = Annotated[str, Field(pattern=r"^[a-z0-9_]+$")]  # it becomes part of a folder's name

_FAULTS = {
    "extra_forbidden": "unknown key",
    "model_type": "give keys and their values",
    "string_pattern_mismatch": "use lower-case letters, digits and _ in a name",
}


class _Changes(BaseModel, extra="forbid"):
    set: Overrides = {}
    sweep: dict[str, list[Any]] = {}
    variants: dict[Name, Overrides] = {}
    steps: int | None = Field(default=None, gt=0)


class _Group(_Changes):
    fields: Literal["last", "snapshots", "every step"] = "last"
    threads: int = Field(1, gt=0)
    together: bool = False
    timing: bool = False
    repeats: int = Field(3, ge=2)
    may_break: bool = False
    smoke: _Changes = _Changes()


class _Finer(BaseModel, extra="forbid"):
    refine: Literal["cells", "order"] = "cells"
    part: Overrides = {}  # makes the domain smaller, where all of it would be too dear


class _Example(BaseModel, extra="forbid"):
    smoke: Overrides = {}
    groups: dict[Name, _Group]
    finer: dict[str, _Finer] = {}


@dataclass(frozen=True)
class PlannedRun:
    case: Case
    group: str
    threads: int = 1
    timing: bool = False  # it is also timed against the others of its group,
    repeats: int = 1  # so many times
    may_break: bool = False  # a breakdown is a result
    together: bool = False  # one job makes all the runs of its group
    refines: str | None = None  # the run of which this is a finer version

    @property
    def checks_mesh(self) -> bool:
        return self.group.endswith(("/part", "/finer"))


def _read_example(keys: dict[str, Any]) -> _Example:
    try:
        return _Example.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
        problem = _FAULTS.get(fault["type"], fault["msg"].lower())
        raise Fault(f"{problem}; docs/paper.md lists the keys", *map(str, fault["loc"])) from None


def _times(base: Case, clock: Case, steps: int | None, fields: str) -> Overrides:
    """The end and the snapshots of a run. A shortened run keeps the example's snapshots in proportion."""
    last = steps or clock.steps
    kept = {
        "last": [last],
        "snapshots": sorted({round(step * last / base.steps) for step in base.snapshot_steps}),
        "every step": range(last + 1),
    }[fields]
    times = [float(f"{step * clock.dt:.15g}") for step in (*kept, last)]
    return {"snapshots": times[:-1], "end_time": times[-1]}


def _expand(base: Case, example: _Example, name: str, scale: str) -> Iterator[tuple[str, Case]]:
    group, clocks = example.groups[name], {}
    common, smoke = (example.smoke, group.smoke) if scale == "smoke" else ({}, _Changes())
    fixed, sweep = group.set | common | smoke.set, group.sweep | smoke.sweep
    variants = smoke.variants or group.variants or {"": {}}
    points = expand_sweep(sweep) if sweep else {"": {}}
    for variant, point in product(variants, points):
        overrides = fixed | variants[variant] | points[point]
        clock: Overrides = {key: overrides[key] for key in ("dt", "end_time") if key in overrides}
        if str(clock) not in clocks:  # these may be formulas, and reading a case takes time
            clocks[str(clock)] = base.replace(clock)
        times = _times(base, clocks[str(clock)], smoke.steps or group.steps, group.fields)
        yield "-".join(filter(None, (name, variant, point))), base.replace(overrides | times)


def _finer(case: Case, how: str) -> Case:
    """Raising the order keeps the vertices, and with them the function that `rand()` stands for."""
    if how == "order":
        return case.replace({"order": case.order + 1, "quadrature": None})
    if not case.mesh.cells:
        raise Fault("only a box with cells can have them halved; write order")
    return case.with_finer_mesh(2)


def runs_of_example(path: Path, scale: str) -> dict[str, PlannedRun]:
    """By name, such as "example_4_3/bdf2-method-2", from one file of config/paper/runs/."""
    base, runs = load_case(path.parents[1] / path.name), {}
    number = path.stem.removeprefix("example_")
    with located(path) as keys:
        example = _read_example(keys)
        for name, group in example.groups.items():
            try:
                cases = dict(_expand(base, example, name, scale))
            except InputError as error:
                raise Fault(str(error), "groups", name) from None
            # A smoke test is to try the rule that all other runs go through.
            threads, together = (group.threads, group.together) if scale == "paper" else (1, False)
            for label, case in cases.items():
                runs[label] = PlannedRun(
                    case, f"{number}/{name}", threads, group.timing, group.repeats, group.may_break, together
                )
        for label, finer in example.finer.items():
            if label not in runs:  # a sweep was changed, or is shorter at this scale
                continue
            with under("finer", label):
                case, coarse = runs[label].case, label
                if finer.part and scale == "paper":
                    case, coarse = case.replace(finer.part), f"part-{label}"
                    runs[coarse] = PlannedRun(case, f"{number}/part")
                runs[f"finer-{label}"] = PlannedRun(
                    _finer(case, finer.refine), f"{number}/finer", refines=f"{path.stem}/{coarse}"
                )
    return {f"{path.stem}/{label}": run for label, run in runs.items()}
