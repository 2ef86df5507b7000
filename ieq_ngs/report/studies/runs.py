"""A study's runs, as their folders hold them."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from typing import Any

import pandas as pd

from ...case import Case, Study
from ...drawing.style import plain
from ...outputs.folder import RunFolder
from ...planning.studies import STEPS


@dataclass(frozen=True)
class Member:
    """One run of a study, with the folder that it wrote."""

    name: str
    case: Case
    overrides: dict[str, Any]
    folder: RunFolder

    @property
    def finished(self) -> bool:
        return self.folder.summary["status"] == "finished"

    @property
    def error(self) -> float:
        return self.folder.history["l2_error"].iloc[-1]

    @property
    def settings(self) -> dict[str, Any]:
        """The swept values, each as a number or as one piece of text."""
        return {
            k: json.dumps(v) if isinstance(v, list | dict | None) else v for k, v in self.overrides.items()
        }

    def label(self, without: Collection[str] = (), separator: str = ", ") -> str:
        words = (f"{key} = {value}" for key, value in self.settings.items() if key not in without)
        return plain(separator.join(shorten(word, 36, placeholder=" …") for word in words))

    def step(self, kind: str) -> float:
        """dt, or h: the size of the cells, at the finest level if they adapt."""
        mesh = self.case.mesh
        if kind == "dt":
            return self.case.dt or float("nan")
        levels = self.folder.summary["case"]["mesh"]["adapt"]["levels"] if mesh.adapt else 0
        return (mesh.size or float("nan")) / 2**levels


def runs_of(study: Study, folder: Path) -> list[Member]:
    """Those in `folder`/runs/."""
    return [
        Member(name, run.case, run.overrides, RunFolder(folder / "runs" / name))
        for name, run in study.runs.items()
    ]


def refinements(runs: Sequence[Member]) -> dict[str, dict[str, pd.Series]]:
    """For "h" and "dt", where swept: the final errors by step, for each choice of the other swept keys."""
    found: dict[str, dict[str, dict[float, float]]] = {}
    for run in runs:
        if run.finished and "l2_error" in run.folder.history:
            for key in (key for key in STEPS if key in run.overrides):
                errors = found.setdefault(STEPS[key], {}).setdefault(run.label(without=[key]), {})
                errors[run.step(STEPS[key])] = run.error
    return {
        step: {label: pd.Series(errors) for label, errors in series.items()}
        for step, series in found.items()
        if any(len(errors) > 1 for errors in series.values())
    }
