"""Holds the warnings about time against the true errors of seeded random runs. See docs/accuracy.md."""

import argparse
import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ieq_ngs import Case, run

# Each has its phases near ±1 in v, and a barrier near 1/4.
POTENTIALS = {
    "double well": "(v^2 - 1)^2 / 4",
    "tilted": "(v^2 - 1)^2 / 4 + 0.05 * v + 3",
    "quintic": "(v^2 - 1)^2 / 4 - 0.02 * (15 * v - 10 * v^3 + 3 * v^5) / 8",
    "logarithmic": "2 * ((1 + 0.8*v) * log(1 + 0.8*v) + (1 - 0.8*v) * log(1 - 0.8*v)) - 1.75 * v^2",
}
# With the end times for Allen-Cahn and for Cahn-Hilliard.
STARTS = {
    "noise": ("0.1 + 0.05 * rand()", 12, 0.15),
    "drop": ("0.95 * tanh((0.7 - sqrt(x^2 + 1.5 * y^2)) / 0.085)", 25, 0.3),
    "waves": ("0.3 * cos(2*pi*x) * cos(pi*y) + 0.2 * cos(3*pi*y) - 0.1", 10, 0.2),
    "faint": ("1e-6 * (cos(2*pi*x) * cos(pi*y) + 0.1 * rand())", 22, 0.4),
}
ABOUT_TIME = "steps are too long|drifted|energy rises"


def problem(number: int, rng: np.random.Generator) -> tuple[str, Case]:
    start, potential = list(STARTS)[number // 2 % len(STARTS)], str(rng.choice(list(POTENTIALS)))
    equation, (initial, *ends) = ("allen-cahn", "cahn-hilliard")[number % 2], STARTS[start]
    unit, end = 10.0 ** rng.integers(-6, 7), ends[number % 2] * rng.uniform(0.5, 1.2)
    order = int(rng.integers(1, 3))
    return f"{equation}, {potential}, {start}", Case(
        equation=equation,
        kappa=0.06**2 * unit,
        mobility=1 / unit,
        potential=f"{unit} * ({POTENTIALS[potential].replace('v', 'u')})",
        initial=initial,
        mesh={"box": [[0, 1], [0, 1]], "cells": 24 // order},
        order=order,
        method=int(rng.integers(2, 4)),
        relax=bool(rng.random() < 0.25),
        seed=number,
        end_time=end,
        snapshots=[end / 4, end / 2, end],
        adaptive={"tolerance": 2e-5},
    )


def steps(case: Case, rng: np.random.Generator) -> dict:
    integrator = str(rng.choice(["bdf1", "bdf2", "bdf2", "cn", "radau3", "radau3", "gauss4"]))
    if rng.random() < 0.35:
        return {"integrator": integrator, "adaptive": {"tolerance": 10 ** rng.uniform(-3.5, -1)}}
    count = 4 * round(10 ** (rng.uniform(0.3, 1.2) if len(integrator) > 4 else rng.uniform(0.7, 2.4)))
    stabilization = "auto" if rng.random() < 0.4 else None
    return {
        "integrator": integrator,
        "adaptive": None,
        "dt": case.end_time / count,
        "stabilization": stabilization,
    }


def trials(seed: int, problems: int, each: int) -> Iterator[dict]:
    """The error is the largest over the snapshots, against a run with a far smaller tolerance."""
    rng = np.random.default_rng(seed)
    for number in range(problems):
        name, case = problem(number, rng)
        converged = run(case)
        spreads = np.interp(case.snapshots, converged.history.time, converged.history.spread)
        for _ in range(each):
            tried = case.replace(steps(case, rng))
            result = run(tried, allow_breakdown=True)
            pairs = zip(result.snapshots, converged.snapshots, spreads, strict=False)
            errors = [np.sqrt(np.mean((a.u - b.u) ** 2)) / spread for a, b, spread in pairs]
            yield {
                "problem": name,
                "integrator": tried.integrator,
                "adaptive": bool(tried.adaptive),
                "S": tried.stabilization > 0,
                "steps": result.summary["steps"],
                "error": np.nan if result.summary["breakdown"] else max(errors),
                "last error": np.nan if result.summary["breakdown"] else errors[-1],
                "last estimate": result.summary["time_error"],
                "warned": pd.Series(result.summary["warnings"], dtype=str).str.contains(ABOUT_TIME).any(),
            }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--problems", type=int, default=16, help="each is run in five ways")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    table = pd.DataFrame(trials(options.seed, options.problems, 5))
    print(table.sort_values("error").to_string(index=False, float_format="{:.2g}".format))
    bands = pd.cut(table.error, [-1, 0.01, 0.1, np.inf], labels=["within 1%", "1% to 10%", "beyond 10%"])
    print(
        table.groupby(bands).warned.agg(runs="size", warned="sum"),
        f"{table.error.isna().sum()} broke down",
        sep="\n",
    )
