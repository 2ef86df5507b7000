"""Makes an experiment's runs, and measures each."""

import json
import logging
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from ..case import Case
from ..paper.histories import ROUNDING
from ..planning.experiments import Series
from ..simulation.distance import distance
from ..simulation.resolution import levels_of
from ..simulation.running.job import run
from ..simulation.running.result import Result
from ..simulation.running.resume import snapshot_times
from ..storage.history import energy_scale


def _distance(result: Result, better: Result) -> float:
    """At the end, in L2 and over the spread."""
    if result.summary["breakdown"] or better.summary["breakdown"]:
        return math.nan
    return distance(result.u, better.simulation) / better.history["spread"].iloc[-1]


def _energy_error(result: Result, better: Result) -> float:
    """The most at any snapshot, over the initial energy."""
    if result.summary["breakdown"] or better.summary["breakdown"]:
        return math.nan
    times = snapshot_times(result.simulation.case)
    own, theirs = (np.interp(times, r.history["time"], r.history["energy"]) for r in (result, better))
    return float(abs(own - theirs).max() / abs(theirs[0]))


def _mesh(case: Case) -> str:
    adapt = case.mesh.adapt
    return "adapted" if adapt and (adapt.min_levels or 0) < levels_of(case) else "uniform"


def _timed(case: Case, folder: Path | None) -> tuple[Result, float]:
    start = process_time()
    return run(case, folder, overwrite=True, allow_breakdown=True), process_time() - start


def _row(result: Result) -> dict[str, Any]:
    case, history, volume = result.simulation.case, result.history, result.simulation.mesh.volumes().sum()
    scale = energy_scale(history)  # without a term in B, so that a large B loosens nothing
    return {
        **{key: getattr(case, key) for key in ("equation", "integrator", "method", "corrections", "solver")},
        "dt": None if case.adaptive else case.dt,
        "tolerance": case.adaptive.tolerance if case.adaptive else None,
        "status": result.summary["status"],
        "steps": result.summary["steps"],
        "mesh": _mesh(case),
        "most_dofs": history["dofs"].max(),
        "mesh_changes": result.summary["mesh_changes"],
        "law_residual": history["law_residual"].abs().max() / scale,
        "rises": int((history["energy_stable"].diff() > ROUNDING * scale).sum()),
        "mass_drift": (history["mass"] - history["mass"][0]).abs().max() / volume,
        "warned": bool(result.simulation.accuracy.excess.step),
        "case": json.dumps(case.resolved()),
    }


def _rows(experiment: list[Series], folder: Path | None) -> Iterator[dict[str, Any]]:
    reference_run = cache(run)
    for number, (problem, levels, reference) in enumerate(experiment):
        logging.getLogger("ieq_ngs").info(f"series {number + 1} of {len(experiment)}")
        if reference and len(levels) > 1:  # these times are compared, so the kernels are loaded first
            run(levels[0], allow_breakdown=True)
        results, seconds = zip(*(_timed(case, folder and folder / problem) for case in levels), strict=True)
        for level, result in enumerate(results):
            better = reference_run(reference) if reference else next(iter(results[level + 1 :]), None)
            error = _distance(result, better) if better else math.nan
            yield {
                "problem": problem,
                "series": number,
                "error": error,
                "energy_error": _energy_error(result, better) if better else math.nan,
                "cpu_seconds": seconds[level],
            } | _row(result)


def measure(experiment: list[Series], folder: Path | None = None) -> pd.DataFrame:
    """A row for each run. `order` is that of the error since the level before.

    `folder` keeps the last run of each problem.
    """
    table = pd.DataFrame(_rows(experiment, folder))
    logarithms = table[["error", "dt"]].astype(float).map(lambda x: math.log(x) if x > 0 else math.nan)
    changes = logarithms.groupby(table["series"]).diff()
    table.insert(3, "order", changes["error"] / changes["dt"])
    return table
