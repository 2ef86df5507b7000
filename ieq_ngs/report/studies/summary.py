"""What a study leaves behind: a table with a row for each run, and pictures."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from ...case import Study
from ...drawing.style import save
from ...storage.atomic import write_text
from ...storage.history import column_of
from .comparison import comparison
from .pfhub import write_pfhub
from .runs import Member, runs_of

_FINAL = ("time", "energy", "energy_ieq")
_OF_EACH_FIELD = ("mass", "u_min", "u_max", "l2_error")


def _row(run: Member) -> dict[str, Any]:
    summary, history = run.folder.summary, run.folder.history
    row = {"run": run.name, **run.settings, **{key: summary[key] for key in ("status", "dofs", "steps")}}
    if len(history):
        own = [column_of(stem, label) for label in run.case.labels for stem in _OF_EACH_FIELD]
        row |= (
            history.iloc[-1]
            .filter(dict.fromkeys([*_FINAL, *own, "l2_error", *(run.case.integrals or ())]))
            .to_dict()
        )
        for label in run.case.labels:
            masses = history[column_of("mass", label)]
            row[column_of("mass_change", label)] = (masses - masses.iloc[0]).abs().max()
    return (
        row
        | {key: summary[key] for key in ("cpu_seconds", "peak_memory_mb", "breakdown")}
        | {"warnings": " | ".join(summary["warnings"])}
    )


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from evaluating a formula such as -x."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


def write_summary(study: Study, folder: Path) -> None:
    runs = runs_of(study, folder)
    table = pd.DataFrame([{key: _as_text(value) for key, value in _row(run).items()} for run in runs])
    write_text(folder / "summary.csv", table.to_csv(index=False))
    save(comparison(study.name, runs), folder / "comparison", ("png",))
    for line in warnings_of(study, folder):
        print(line, file=sys.stderr)


def warnings_of(study: Study, folder: Path) -> list[str]:
    """A line for each warning, and for each breakdown."""
    return [
        f"warning: {study.name}, {run.name}: {text}"
        for run in runs_of(study, folder)
        for text in (*run.folder.summary["warnings"], run.folder.summary["breakdown"])
        if text
    ]


def write_study(study: Study, folder: Path) -> None:
    """Read folder/runs/, and write summary.csv, comparison.png and what a PFHub benchmark asks for."""
    write_summary(study, folder)
    write_pfhub(study, folder)
