"""The runs that a set of figures and tables needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .groups import PlannedRun, runs_of_example

SCALES = "paper", "smoke"


@dataclass(frozen=True)
class Item:
    """A figure, a table or the claims. "4_1/time" is the group `time` of runs/example_4_1.yaml."""

    kind: str
    groups: tuple[str, ...]
    optional: tuple[str, ...] = ()  # groups that a configuration from an earlier release may lack
    recipe: str = ""  # the name of the function that makes it
    caption: str = ""
    on_request: bool = False  # it is no part of the default target
    unstable: bool = False  # some of its runs are, so rounding decides how often and when their energy rises
    timed: tuple[str, ...] = ()  # the groups of which it reads only the timings, and no run's folder

    @property
    def all_groups(self) -> tuple[str, ...]:
        return *self.groups, *self.optional


@dataclass(frozen=True)
class Plan:
    scale: str
    runs: dict[str, PlannedRun]
    items: dict[str, Item]

    def runs_of(self, item: str) -> list[str]:
        """With a run on a finer mesh comes the one that it refines."""
        groups = self.items[item].all_groups
        chosen = {name: run for name, run in self.runs.items() if run.group in groups}
        return [*chosen, *(run.refines for run in chosen.values() if run.refines)]

    def stored_for(self, item: str) -> list[str]:
        """Those of its runs whose folders it reads."""
        return [name for name in self.runs_of(item) if self.runs[name].group not in self.items[item].timed]

    def examples_of(self, item: str, timed: bool = False) -> list[str]:
        """Such as "example_4_2". `timed` leaves out those of which the item needs no timings."""
        names = (name for name in self.runs_of(item) if self.runs[name].timing or not timed)
        return list(dict.fromkeys(name.split("/")[0] for name in names))


def load_plan(config_folder: str | Path, scale: str, items: Mapping[str, Item]) -> Plan:
    """The items and all the runs of their examples, validated. `config_folder` holds paper/."""
    if scale not in SCALES:
        raise InputError(f"scale: {scale!r} is unknown; use {' or '.join(SCALES)}")
    folder = Path(config_folder) / "paper" / "runs"
    runs: dict[str, PlannedRun] = {}
    for example in sorted({group.split("/")[0] for item in items.values() for group in item.all_groups}):
        runs |= runs_of_example(folder / f"example_{example}.yaml", scale)
    present = {run.group for run in runs.values()}
    for name, item in items.items():
        if missing := set(item.groups) - present:
            example, group = min(missing).split("/")
            raise InputError(f"{folder}/example_{example}.yaml: {name} needs the group {group}; add it")
    return Plan(scale, runs, {name: item for name, item in items.items() if present & set(item.all_groups)})
