"""Error against time on PFHub 1 and on a cube, for this solver and for others. It draws docs/race.png.

Each run is a whole process on one core. The other solvers come with `pip install '.[benchmark]'`.
"""

import argparse
import json
import os
import sys

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from measure import CONFIG, HERE, ours, python, show
from peers.problems import PROBLEMS
from tables import keep

from ieq_ngs.drawing.style import COLOURS, MARKERS, new_figure, save
from ieq_ngs.report.studies.pfhub import upload

TABLE = HERE / "results/race_points.csv"
CASES = {name: CONFIG / "studies" / f"pfhub_{name}.yaml" for name in ("1a", "1b")}
CASES["cube"] = HERE / "cases" / "cube.yaml"
CUBE = 1242.66, 1019.23, 899.71, 819.50  # the energies with 48³ cosine modes
SCRIPTS = {
    "cosine ETDRK4": "etdrk4",
    "exponax": "with_exponax",
    "evoxels": "with_evoxels",
    "py-pde": "with_py_pde",
}
# By solver and problem: the cells along an axis, with our tolerance or another solver's step.
SETTINGS = {
    "ieq-ngs": {
        "1b": [(14, 5e-2), (17, 2e-2), (20, 1e-2), (26, 2e-3)],
        "1a": [(17, 2e-2), (28, 2e-3)],
        "cube": [(4, 5e-2), (5, 2e-2), (6, 1.2e-2), (8, 3e-3)],
    },
    "cosine ETDRK4": {
        "1b": [(80, 2), (96, 2), (128, 1), (160, 0.5)],
        "cube": [(20, 2), (24, 1), (32, 0.5), (40, 0.25)],
    },
    "exponax": {"1a": [(96, 2), (128, 1), (160, 0.5), (192, 0.25)], "cube": [(20, 2), (24, 1), (32, 0.5)]},
    "evoxels": {"1a": [(128, 0.5), (200, 0.25), (320, 0.125)], "cube": [(24, 0.5), (32, 0.25), (48, 0.2)]},
    "py-pde": {"1b": [(100, 0.025), (200, 0.0025)], "cube": [(30, 0.0125), (40, 0.005)]},
}


def converged(problem: str) -> np.ndarray:
    if problem == "cube":
        return np.array(CUBE)
    table = upload.reference("energies")
    return (
        table[table.benchmark == problem]
        .set_index("time")
        .converged[list(PROBLEMS[problem].times)]
        .to_numpy()
    )


def measured(solver: str, problem: str, cells: int, step: float, peers: str) -> dict[str, object]:
    if solver == "ieq-ngs":
        seconds, _, history = ours(CASES[problem], mesh__cells=cells, adaptive__tolerance=step)
        energies = history.set_index("time").energy[list(PROBLEMS[problem].times)].to_numpy()
    else:
        script = HERE / "peers" / f"{SCRIPTS[solver]}.py"
        seconds, _, output = python(script, problem, cells, step, executable=peers)
        energies = json.loads(output)
    off = 100 * abs(energies / converged(problem) - 1).max()
    return {
        "solver": solver,
        "problem": problem,
        "cells": cells,
        "step": step,
        "seconds": seconds,
        "percent_off": off,
    }


def draw(table: pd.DataFrame) -> None:
    figure = new_figure(3.0)
    square, cube = figure.subplots(1, 2, sharey=True)
    styles = {solver: {"color": COLOURS[i], "marker": MARKERS[i]} for i, solver in enumerate(SETTINGS)}
    hollow = {"linestyle": "dashed", "markerfacecolor": "white"}
    for (solver, problem), runs in table.groupby(["solver", "problem"]):
        style = styles[solver] | (hollow if problem == "1a" else {})
        (cube if problem == "cube" else square).loglog(runs.seconds, runs.percent_off, **style)
    for axes, title in (square, "PFHub 1b, to $t = 1000$"), (cube, "A cube, to $t = 100$"):
        axes.set(title=title, xlabel="whole process on one core, s", xlim=(0.2, 200))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(linewidth=0.3)
    square.set_ylabel("largest error of the energy, %")
    square.yaxis.set_major_formatter("{x:g}")
    lines = [Line2D([], [], label=solver, **style) for solver, style in styles.items()]
    lines.append(Line2D([], [], label="on the periodic 1a", color="grey", marker="o", **hollow))
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines))
    save(figure, HERE.parent / "docs" / "race", ("png",))


def best(table: pd.DataFrame) -> pd.DataFrame:
    """For each solver and problem: its quickest run within 0.1%, or else its most accurate one."""
    cells: dict[str, dict[str, str]] = {}
    for (solver, problem), runs in table.groupby(["solver", "problem"]):
        good = runs[runs.percent_off <= 0.1]
        run = good.nsmallest(1, "seconds") if len(good) else runs.nsmallest(1, "percent_off")
        cells.setdefault(problem, {})[solver] = f"{run.percent_off.item():.2g}% in {run.seconds.item():.2g} s"
    return pd.DataFrame(cells).sort_index(axis=1).rename_axis("solver").reset_index()


def main(solvers: list[str], peers: str) -> None:
    if hasattr(os, "sched_setaffinity"):  # JAX would use every core that it may
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for path in CASES.values() if "ieq-ngs" in solvers else ():
        ours(path, end_time=20)  # compiles our kernels, once for all later runs
    new = show(
        [
            measured(solver, problem, *setting, peers)
            for solver in solvers
            for problem, settings in SETTINGS[solver].items()
            for setting in settings
        ]
    )
    kept = [pd.read_csv(TABLE).query("solver not in @solvers")] if TABLE.exists() else []
    table = pd.concat([*kept, new]).sort_values(["solver", "problem", "cells"])
    table.to_csv(TABLE, index=False, float_format="%.3g")
    draw(table)
    keep("race", best(table))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", action="append", choices=SETTINGS, help="measure only this one anew")
    parser.add_argument(
        "--peers", default=sys.executable, metavar="PYTHON", help="the one that has the others"
    )
    options = parser.parse_args()
    main(options.solver or list(SETTINGS), options.peers)
