"""Finished runs, chosen by group and by the keys of their cases."""

from collections.abc import Callable, Hashable, Iterable
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

import pandas as pd

from ..case import Case
from ..errors import InputError
from ..outputs.field import Field
from ..outputs.folder import RunFolder
from ..planning.plan import Plan

Key = TypeVar("Key", bound=Hashable)


def read_table(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path, dtype={"example": str, "measured": str, "case": str})
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; run `snakemake` to make it") from None
    except ValueError as error:
        raise InputError(f"{path} cannot be read ({error}); make it again") from None


@dataclass(frozen=True)
class Run:
    name: str
    case: Case
    folder: RunFolder
    group: str = ""
    refines: "Run | None" = None

    @property
    def example(self) -> str:
        """Its number, such as "4.3"."""
        return self.group.split("/")[0].replace("_", ".")

    @property
    def history(self) -> pd.DataFrame:
        return self.folder.history

    @property
    def timings(self) -> pd.DataFrame:
        """Of a timed run: a row for each repeat."""
        example = self.name.split("/")[0]
        table = read_table(self.folder.path.parents[2] / "timings" / f"{example}.csv")
        return table[table["run"] == self.name].set_index("repeat")

    @property
    def finished(self) -> bool:
        return self.folder.summary["status"] == "finished"

    @property
    def fields(self) -> list[Field]:
        return [self.folder.snapshot(index) for index in range(len(self.folder.times))]

    @property
    def h(self) -> float:
        """The side of a cell along x."""
        mesh = self.case.mesh
        if mesh.box and mesh.cells:
            return (mesh.box[0][1] - mesh.box[0][0]) / mesh.cells[0]
        return mesh.h or float("nan")

    @property
    def scheme(self) -> str:
        """The paper's name for it."""
        start = " (printed start)" if (self.case.integrator, self.case.start) == ("bdf2", "paper") else ""
        return f"{self.case.integrator.upper()}-IEQ-FEM{self.case.method}{start}"


class Runs:
    """The runs of a plan, in `results`/runs/. `chosen` holds all that calls have returned."""

    def __init__(self, plan: Plan, results: Path) -> None:
        self.plan = plan
        self.chosen: dict[str, Run] = {}
        self._all: dict[str, Run] = {}
        for name, run in plan.runs.items():
            coarser = self._all[run.refines] if run.refines else None
            self._all[name] = Run(name, run.case, RunFolder(results / "runs" / name), run.group, coarser)

    def __call__(self, *groups: str, **keys: object) -> list[Run]:
        """Those of the groups whose cases have these values, as in runs("4_3/constant", method=2)."""
        found = [
            run
            for group in groups
            for run in self._all.values()
            if run.group == group and all(getattr(run.case, key) == value for key, value in keys.items())
        ]
        self.chosen |= {run.name: run for run in found}
        return found

    def with_none_chosen(self) -> Self:
        fresh = copy(self)
        fresh.chosen = {}
        return fresh

    def of_item(self, name: str) -> list[list[Run]]:
        """A list for each of its groups."""
        return [self(group) for group in self.plan.items[name].all_groups]


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups: dict[Key, list[Run]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups
