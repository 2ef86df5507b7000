"""Finished runs, chosen by group and by the keys of their cases."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pandas as pd

from ..case import Case
from ..storage.field import Field
from ..storage.results import RunFolder
from .plan import Plan

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Run:
    name: str
    case: Case
    folder: RunFolder

    @property
    def history(self) -> pd.DataFrame:
        return self.folder.history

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
    """The runs of a plan, in `results`/runs/."""

    def __init__(self, plan: Plan, results: Path) -> None:
        self.plan = plan
        self.all = [
            Run(name, run.case, RunFolder(results / "runs" / name)) for name, run in plan.runs.items()
        ]

    def __call__(self, *groups: str, **keys: object) -> list[Run]:
        """Those of the groups whose cases have these values, as in runs("4_3/constant", method=2)."""
        return [
            run
            for group in groups
            for run in self.all
            if self.plan.runs[run.name].group == group
            and all(getattr(run.case, key) == value for key, value in keys.items())
        ]


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups: dict[Key, list[Run]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups
