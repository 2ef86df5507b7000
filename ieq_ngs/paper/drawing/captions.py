"""A figure's caption: what it shows, and all that a reader should know before trusting it."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .. import mesh_check
from ..printed import departures
from ..runs import Run, Runs


def _gist(warning: str) -> str:
    """Its first clause, without the step and the numbers."""
    warning = re.sub(r"^step \d+, time \S+: | \(.*?\)", "", warning)
    return re.split(r"[,:;] ", warning)[0]


def warnings_of(runs: Sequence[Run]) -> str:
    counts = Counter(gist for run in runs for gist in map(_gist, run.folder.summary["warnings"]))
    if not counts:
        return "No run raised a warning."
    parts = (f"{gist} ({count} of {len(runs)} runs)" if runs[1:] else gist for gist, count in counts.items())
    return f"Warnings: {'; '.join(parts)}."


def caption(name: str, runs: Runs, remarks: Sequence[str], *folders: Path) -> str:
    """`remarks` arose in drawing the figure. The `folders` may hold a check of its mesh."""
    shown = [run for group in runs.of_item(name) for run in group]
    sentences = [runs.plan.items[name].caption, *remarks]
    if settings := departures(shown):
        sentences.append(f"Unlike in the paper: {settings}.")
    sentences += filter(None, (mesh_check.sentence(run, runs, *folders) for run in shown))
    return " ".join([*sentences, warnings_of(shown)])
