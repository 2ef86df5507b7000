"""The runs that reproduce the paper, from config/paper/, and the runs that each figure and table needs."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ..case import Case, Fault, expand_sweep, load_case, located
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
ITEMS = (*FIGURES, *TABLES, "claims")
GROUPS = (
    *dict.fromkeys(group for groups in (FIGURES | TABLES).values() for group in groups),
    *("4_2/logarithm", "4_3/laws", "4_6/laws", "4_9/logarithm"),  # these serve the claims alone
)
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
    kind: str  # figure, table or claims
    examples: tuple[str, ...]
    runs: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    scale: str
    runs: dict[str, PlannedRun]
    items: dict[str, Item]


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


def _runs_of(path: Path, scale: str) -> dict[str, PlannedRun]:
    base, runs = load_case(path.parents[1] / path.name), {}
    with located(path) as keys:
        example = _read_example(keys)
        for name, group in example.groups.items():
            try:
                cases = dict(_expand(base, example, name, scale))
            except InputError as error:
                raise Fault(str(error), "groups", name) from None
            key = f"{path.stem.removeprefix('example_')}/{name}"
            threads = group.threads if scale == "paper" else 1
            for label, case in cases.items():
                runs[f"{path.stem}/{label}"] = PlannedRun(case, key, threads, group.timing, group.may_break)
    return runs


def load_plan(config_folder: str | Path, scale: str, only: Collection[str] = ITEMS) -> Plan:
    """The items `only` and the runs of their examples, all validated. `config_folder` holds paper/."""
    if scale not in SCALES:
        raise InputError(f"scale: {scale!r} is unknown; use {' or '.join(SCALES)}")
    folder, items = Path(config_folder) / "paper" / "runs", {}
    runs: dict[str, PlannedRun] = {}
    needs = {name: (FIGURES | TABLES).get(name, GROUPS) for name in only}
    for example in sorted({group.split("/")[0] for groups in needs.values() for group in groups}):
        runs |= _runs_of(folder / f"example_{example}.yaml", scale)
    for name, groups in needs.items():
        if missing := set(groups) - {run.group for run in runs.values()}:
            example, group = min(missing).split("/")
            raise InputError(f"{folder}/example_{example}.yaml: {name} needs the group {group}; add it")
        names = tuple(key for key, run in runs.items() if run.group in groups or name == "claims")
        examples = tuple(dict.fromkeys(key.split("/")[0] for key in names))
        kind = "figure" if name in FIGURES else "table" if name in TABLES else "claims"
        items[name] = Item(kind, examples, names)
    return Plan(scale, runs, items)
