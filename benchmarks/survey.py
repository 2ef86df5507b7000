"""Holds the warnings against the true errors of seeded random runs. See docs/error-control.md."""

import argparse
import logging
from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from survey_problems import FAMILIES
from tables import keep

from ieq_ngs import Case, Result, run
from ieq_ngs.simulation.distance import distances

# The other warnings are about the mesh, which a run shares with its reference.
COUNTED = "steps are too long|drifted|energy rises|may miss|switches at"
WAYS = 5  # in which each problem is run


def settings(case: Case, rng: np.random.Generator, forced: bool) -> dict:
    """A random way to run it. A `forced` problem has events, which only many fixed steps can resolve."""
    integrator = str(rng.choice(["bdf1", "bdf2", "bdf2", "cn", "radau3", "radau3", "gauss4"]))
    keys: dict = {"integrator": integrator}
    if case.mesh.adapt and rng.random() < 0.5:
        keys = {"integrator": str(rng.choice(["radau3", "radau3", "radau5"])), "mesh.adapt.min_levels": None}
    elif case.mesh.adapt and len(integrator) <= 4:  # the multistep schemes get the same cells on a fixed mesh
        cells = [n * 2**case.mesh.adapt.levels for n in case.mesh.cells]
        keys |= {"mesh.adapt": None, "mesh.cells": cells, "mesh.split": "mirrored"}
    if rng.random() < (0.6 if forced else 0.35):
        return keys | {"adaptive": {"tolerance": 10 ** rng.uniform(-3.5, -1)}}
    exponent = rng.uniform(0.3, 1.2) if len(keys["integrator"]) > 4 else rng.uniform(0.7, 2.4)
    return keys | {
        "adaptive": None,
        "dt": case.end_time / (4 * round(10 ** (exponent + 0.7 * forced))),
        "stabilization": "auto" if rng.random() < 0.4 else None,
    }


def error_on_the_way(result: Result, reference: Result) -> float:
    """A lower bound on a driven field's error at any step, from its mass. A pulse's trace may soon fade."""
    if not result.simulation.case.model.driven:
        return 0.0
    own, right = result.history, reference.history
    miss = abs(own.mass - PchipInterpolator(right.time, right.mass)(own.time)).max()
    return miss / np.sqrt(result.simulation.mesh.volumes().sum()) / right.spread.max()


def trials(seed: int, problems: int) -> Iterator[dict]:
    """The errors are the largest against a run that cannot miss anything."""
    rng = np.random.default_rng(seed)
    for number, family in zip(range(problems), cycle(FAMILIES)):
        name, case = family(rng)
        case = case.replace(seed=number, snapshots=[case.end_time / 4, case.end_time / 2, case.end_time])
        reference = run(case)
        for _ in range(WAYS):
            tried = case.replace(settings(case, rng, case.model.driven))
            result = run(tried, allow_breakdown=True)
            at_snapshots = np.nan if result.summary["breakdown"] else distances(result, reference).max()
            yield {
                "problem": name,
                "integrator": tried.integrator,
                "adaptive": bool(tried.adaptive),
                "adapted": bool(tried.mesh.adapt and not tried.mesh.adapt.min_levels),
                "steps": result.summary["steps"],
                "at snapshots": at_snapshots,
                "error": np.maximum(at_snapshots, error_on_the_way(result, reference)),
                "last estimate": result.summary["time_error"],
                "warned": pd.Series(result.summary["warnings"], dtype=str).str.contains(COUNTED).any(),
            }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--problems", type=int, default=3 * len(FAMILIES), help=f"each is run in {WAYS} ways")
    parser.add_argument("--keep", action="store_true", help="rewrite the manual's table")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    table = pd.DataFrame(trials(options.seed, options.problems))
    print(table.sort_values("error").to_string(index=False, float_format="{:.2g}".format))
    for column in "at snapshots", "error":
        bands = pd.cut(
            table[column], [-1, 0.01, 0.1, np.inf], labels=["within 1%", "1% to 10%", "beyond 10%"]
        )
        print(counts := table.groupby(bands).warned.agg(runs="size", warned="sum"))
    if options.keep:
        keep("survey", counts.rename_axis("true error").reset_index())
    print(f"{table.error.isna().sum()} broke down")
