"""The studies in config/studies/, and the files that those of PFHub add."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..case import Study, expand_sweep, load_study, read_yaml, suggestion
from ..case.keys.schema import PFHUB
from ..case.keys.values import squeezed
from ..errors import InputError
from .settings import configured

# The keys whose sweep is a refinement, and the step that each sets.
STEPS = {"mesh.cells": "h", "mesh.h": "h", "dt": "dt"}
UPLOAD_COLUMNS = {"h": "mesh_size", "dt": "time_step"}
# By the benchmark's number: the tables that PFHub takes of each run, where the free energy is not all.
_TABLES = {
    "3": ("free_energy", "solid_fraction", "tip_position", "phase_field"),
    "4": ("all_data", "contour"),
    "6": ("free_energy", "along_x", "along_y"),
    "8": ("solid_fraction",),
}


def is_plain(name: str) -> bool:
    """Whether a shell takes the name as it stands."""
    return bool(re.fullmatch(r"[\w.+-]+", name))


def study_paths() -> list[Path]:
    return [p for p in sorted(configured("studies").glob("[!.]*")) if p.suffix.lower() in (".yaml", ".yml")]


def study_files(on_cluster: bool) -> dict[str, Path]:
    """By name. A name that Snakemake would misread is refused."""
    studies: dict[str, Path] = {}
    for path in study_paths():
        # Snakemake reads braces in a path as wildcards.
        if not path.stem.isprintable() or path.stem != path.stem.strip() or {"{", "}"} & set(path.stem):
            raise InputError(f"{path}: rename it without braces, control characters or spaces at its ends")
        # Its cluster executors put a job's name into a shell command unescaped.
        if on_cluster and not is_plain(path.stem):
            raise InputError(f"{path}: for a cluster, rename it with only letters, digits and _ . + -")
        if path.stem in studies:
            raise InputError(f"{path} and {studies[path.stem]} would share their results; rename one")
        studies[path.stem] = path
    return studies


def study_file(name: str, on_cluster: bool) -> Path:
    if name not in (files := study_files(on_cluster)):
        raise InputError(f"{configured('studies')} holds no study {name}; {suggestion(name, files)}")
    return files[name]


def _benchmark(name: str, key: str | None) -> str | None:
    """The first release had no key `pfhub`, and knew four benchmarks by the start of the file's name."""
    match = re.match(r"pfhub_(1[abc]|7a)", name)
    return key or (match[1] if match else None)


def benchmark_of(study: Study) -> str | None:
    """The PFHub benchmark that the study is."""
    return _benchmark(study.name, next(iter(study.runs.values())).case.pfhub)


def _by_sweep(benchmark: str, sweep: Mapping[str, Mapping]) -> dict[str, list[str]]:
    if benchmark == "7b":
        return {"cost_7b.csv": list(sweep)}
    return {
        f"{stem}_{benchmark}{f'_{label}' if changes else ''}.csv": [label]
        for label, changes in sweep.items()
        for stem in _TABLES.get(benchmark[0], ("free_energy",))
    }


def _series(study: Study, key: str) -> list[list[str]]:
    """The labels of the runs that have errors, gathered so that in each list only `key` varies."""
    series: dict[str, list[str]] = {}
    for label, run in study.runs.items():
        if key in run.overrides and run.case.model.exact is not None:
            series.setdefault(repr(run.overrides | {key: None}), []).append(label)
    return list(series.values()) if any(len(labels) > 1 for labels in series.values()) else []


def uploads(study: Study) -> dict[str, list[str]]:
    """The files that PFHub takes from a study, each with the labels of its runs."""
    if (benchmark := benchmark_of(study)) is None:
        return {}
    if benchmark != "7a":
        return _by_sweep(benchmark, {label: run.overrides for label, run in study.runs.items()})
    files = {}
    for key, step in STEPS.items():
        series = _series(study, key)
        for place, labels in enumerate(series, 1):
            files[f"{UPLOAD_COLUMNS[step]}_7a{f'_{place}' if len(series) > 1 else ''}.csv"] = labels
    return files


def nucleus_files(number: int) -> tuple[str, str]:
    """The names under which PFHub takes the history and the last field of this run of benchmark 8a."""
    return f"data_{number}.csv", f"phase_field_{number}.csv"


def upload_names(path: Path) -> list[str]:
    """The names of a study's uploads. Every reading of the workflow asks, so only 7a loads its cases."""
    if not (path.is_file() and (path.stem.startswith("pfhub_") or b"pfhub" in path.read_bytes())):
        return []
    keys = read_yaml(path)
    benchmark = _benchmark(
        path.stem, next((name for name in PFHUB if name == squeezed(keys.get("pfhub"))), None)
    )
    if benchmark == "7a":
        return list(uploads(load_study(path)))
    if benchmark is None:
        return []
    sweep = expand_sweep(keys.get("sweep"))
    names = list(_by_sweep(benchmark, sweep))
    if benchmark == "8a":
        names += [name for number in range(1, len(sweep) + 1) for name in nucleus_files(number)]
    return names
