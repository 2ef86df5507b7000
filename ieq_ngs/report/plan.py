"""The runs that reproduce the paper, from config/paper/, and the runs that each figure and table needs."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ..case import Case, expand_sweep, load_case, read_yaml
from ..errors import InputError

SCALES = "paper", "smoke"
Overrides = dict[str, Any]
Name = Annotated[str, Field(pattern=r"^[a-z0-9_]+$")]  # it becomes part of a folder's name

# The groups of runs behind each item; "4_1/time" is the group `time` of runs/example_4_1.yaml.
FIGURES = {
    "figure_01": ("4_1/time", "4_1/space"),
    "figure_02": ("4_2/methods",),
    "figure_03": ("4_3/constant",),
    "figure_04": ("4_3/bdf2",),
    "figure_05": ("4_3/bdf2",),
    "figure_06": ("4_4/coarsening",),
    "figure_07": ("4_4/coarsening",),
    "figure_08": ("4_5/time", "4_5/space"),
    "figure_09": ("4_6/methods",),
    "figure_10": ("4_6/methods",),
    "figure_11": ("4_7/constant",),
    "figure_12": ("4_7/mesh",),
    "figure_13": ("4_8/methods",),
    "figure_14": ("4_9/settling",),
    "figure_15": ("4_8/methods", "4_9/settling"),
}
TABLES = {
    "table_1": ("4_2/cost", "4_2/direct"),
    "table_2": ("4_6/cost", "4_6/direct"),
    "errors_4_1_time": ("4_1/time", "4_1/cn"),
    "errors_4_1_space": ("4_1/space",),
    "errors_4_5_time": ("4_5/time",),
    "errors_4_5_space": ("4_5/space",),
    "rises_4_3": ("4_3/constant", "4_3/later", "4_3/coarser", "4_3/interpolated", "4_3/mean"),
    "rises_4_7": ("4_7/printed", "4_7/constant", "4_7/mesh", "4_7/shorter", "4_7/quadrature", "4_7/mean"),
}


class _Changes(BaseModel, extra="forbid"):
    set: Overrides = {}
    sweep: dict[str, list[Any]] = {}
    variants: dict[Name, Overrides] = {}
    steps: int | None = Field(None, gt=0)


class _Group(_Changes):
    fields: Literal["last", "snapshots", "every step"] = "last"
    threads: int = Field(1, gt=0)
    timing: bool = False
    may_break: bool = False
    smoke: _Changes = _Changes()


class _Example(BaseModel, extra="forbid"):
    smoke: Overrides = {}
    groups: dict[Name, _Group]


@dataclass(frozen=True)
class PlannedRun:
    case: Case
    group: str
    threads: int
    timing: bool  # it needs the machine to itself
    may_break: bool  # a breakdown is a result


@dataclass(frozen=True)
class Item:
    kind: Literal["figure", "table", "claims"]
    examples: tuple[str, ...]
    runs: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    scale: str
    runs: dict[str, PlannedRun]
    items: dict[str, Item]


def _read_example(path: Path) -> _Example:
    try:
        return _Example.model_validate(read_yaml(path))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}: {place}: {fault['msg']}; docs/paper.md lists the keys") from None


def _case(base: Case, overrides: Overrides, steps: int | None, fields: str) -> Case:
    case = base.replace({"snapshots": [0]} | overrides)
    last = steps or case.steps
    # A shortened run keeps the case's snapshots in proportion.
    kept = {
        "last": [last],
        "snapshots": sorted({round(step * last / base.steps) for step in base.snapshot_steps}),
        "every step": range(last + 1),
    }[fields]
    times = [float(f"{step * case.dt:.15g}") for step in (*kept, last)]
    return case.replace({"snapshots": times[:-1], "end_time": times[-1]})


def _expand(base: Case, example: _Example, name: str, scale: str) -> dict[str, Case]:
    group = example.groups[name]
    common, smoke = (example.smoke, group.smoke) if scale == "smoke" else ({}, _Changes())
    fixed, sweep = group.set | common | smoke.set, group.sweep | smoke.sweep
    variants = smoke.variants or group.variants or {"": {}}
    points = expand_sweep(sweep) if sweep else {"": {}}
    return {
        "-".join(filter(None, (name, variant, point))): _case(
            base, fixed | variants[variant] | points[point], smoke.steps or group.steps, group.fields
        )
        for variant, point in product(variants, points)
    }


def _runs_of(path: Path, scale: str) -> dict[str, PlannedRun]:
    example, base, runs = _read_example(path), load_case(path.parents[1] / path.name), {}
    for name, group in example.groups.items():
        try:
            cases = _expand(base, example, name, scale)
        except InputError as error:
            raise InputError(f"{path}: groups.{name}: {error}") from None
        for label, case in cases.items():
            key = f"{path.stem.removeprefix('example_')}/{name}"
            threads = group.threads if scale == "paper" else 1
            runs[f"{path.stem}/{label}"] = PlannedRun(case, key, threads, group.timing, group.may_break)
    return runs


def load_plan(config_folder: str | Path, scale: str) -> Plan:
    """`config_folder` holds paper/. Every run's case is validated."""
    if scale not in SCALES:
        raise InputError(f"scale: {scale!r} is unknown; use {' or '.join(SCALES)}")
    folder, runs = Path(config_folder) / "paper" / "runs", {}
    for number in range(1, 10):
        runs |= _runs_of(folder / f"example_4_{number}.yaml", scale)

    def item(kind: Literal["figure", "table", "claims"], groups: tuple[str, ...]) -> Item:
        if missing := set(groups) - {run.group for run in runs.values()}:
            example, group = min(missing).split("/")
            raise InputError(f"{folder}/example_{example}.yaml: a {kind} needs the group {group}; add it")
        names = tuple(name for name, run in runs.items() if run.group in groups)
        return Item(kind, tuple(dict.fromkeys(name.split("/")[0] for name in names)), names)

    items = {name: item("figure", groups) for name, groups in FIGURES.items()}
    items |= {name: item("table", groups) for name, groups in TABLES.items()}
    return Plan(scale, runs, items | {"claims": item("claims", tuple(run.group for run in runs.values()))})
