"""The benchmarks of the manual. Each rewrites its table there. Run them on an idle machine."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from time import perf_counter, process_time

import numpy as np
import pandas as pd
from measure import CONFIG, HERE, ours, python
from tables import ROOT, keep

from ieq_ngs import Case, Simulation, load_case

# The baseline's steps all cost the same, so a few are timed.
BASELINE_STEPS = {"ch2d_p1": 6, "ch2d_p2": 11, "ac2d_p2": 21, "ac3d_p1": 3, "ch3d_p1": 2}
CASES = {name: HERE / "cases" / f"{name}.yaml" for name in BASELINE_STEPS}
EXAMPLE_4_4 = CONFIG / "paper" / "example_4_4.yaml"


def first(steps: int, dt: float) -> dict:
    return {"dt": dt, "end_time": steps * dt, "snapshots": [0, steps * dt]}


def speed() -> None:
    """Our whole process against the textbook script's steps."""
    rows = []
    for name, steps in BASELINE_STEPS.items():
        baseline = python(HERE / "textbook.py", name, steps)
        textbook = json.loads(baseline.output)
        short = ours(CASES[name], **first(steps, load_case(CASES[name]).dt))
        ours(CASES[name], **first(30, load_case(CASES[name]).dt))  # compiles what a long run needs
        run = ours(CASES[name])
        seconds = textbook["seconds_per_step"] * run.summary["steps"]
        rows.append(
            {
                "workload": f"`{name}`",
                "unknowns": run.summary["dofs"],
                "textbook, s": seconds,
                "ours, s": run.seconds,
                "ratio": seconds / run.seconds,
                "textbook, MB": baseline.peak_mb,
                "ours, MB": run.summary["peak_memory_mb"],
                "the energies differ by": abs(short.history.energy.iloc[-1] / textbook["energy"] - 1),
            }
        )
    keep("speed", rows)


def fields() -> None:
    """The cost of an iteration against the number of Allen-Cahn fields, over twenty equal steps."""
    rows = []
    for count in 2, 4, 8, 16:
        names = [f"g{i}" for i in range(count)]
        squares, fourths = (" + ".join(f"{name}^{power}" for name in names) for power in (2, 4))
        case = Case(
            epsilon=1,
            fields={name: {"equation": "allen-cahn", "initial": "0.3 + 0.2*rand()"} for name in names},
            potential=f"({squares} - 1)^2 / 4 + (({squares})^2 - ({fourths})) / 2",
            mesh={"box": [[0, 80], [0, 80]], "cells": 48},
            order=2,
            integrator="radau3",
            dt=0.2,
            end_time=4,
        )
        (simulation := Simulation(case)).step()  # compiles the kernels
        iterations, start = 0, process_time()
        while not simulation.finished:
            simulation.step()
            iterations += simulation.measure()["iterations"]
        rows.append(
            {
                "fields": count,
                "iterations": iterations,
                "ms for each": 1000 * (process_time() - start) / iterations,
            }
        )
    keep("fields", rows)


def agreement() -> None:
    """`auto` against `direct` over five steps, at each workload's dt and at 100 times that."""
    rows = []
    for name, path in CASES.items():
        case = load_case(path)
        volume = math.prod(high - low for low, high in case.mesh.box)
        for factor in (1, 100):
            keys = first(5, factor * case.dt) | {"record_every": 1}
            auto, direct = (ours(path, solver=solver, **keys).history for solver in ("auto", "direct"))
            scale = direct.energy_ieq.abs().max() + 1e-3 * case.model.beta * case.model.B * volume
            drift = (auto.mass - auto.mass[0]).abs().max() / volume
            rows.append(
                {
                    "workload": f"`{name}`",
                    "step, times its own": factor,
                    "the energies differ by": (auto.energy / direct.energy - 1).abs().max(),
                    "drift of the mass": drift if case.equation == "cahn-hilliard" else math.nan,
                    "largest change of `energy_stable`": auto.energy_stable.diff().max() / scale,
                    "most iterations": auto.iterations.max(),
                }
            )
    keep("agreement", rows)


def threads() -> None:
    """A thousand steps of Example 4.4 on 64³ cells, on one thread and on two."""
    dt = load_case(EXAMPLE_4_4).dt
    ours(EXAMPLE_4_4, 2, mesh__cells=40, **first(20, dt))  # compiles
    runs = [
        ours(EXAMPLE_4_4, count, mesh__cells=64, mesh__split="diagonal", **first(1000, dt))
        for count in (1, 2)
    ]
    parts = {
        "the whole process": [run.seconds for run in runs],
        "the steps": [run.summary["stepping_seconds"] for run in runs],
    }
    rows = [
        {"part": part, "one thread, s": one, "two, s": two, "speed-up": one / two}
        for part, (one, two) in parts.items()
    ]
    keep("threads", rows)


def scaling() -> None:
    """Ten times the unknowns: a larger domain with the same cells, then the same domain with finer ones."""
    rows = []
    for name, sizes in (("ch2d_p1", (200, 635)), ("ch3d_p1", (46, 100))):
        case = load_case(CASES[name])
        for cells, stretch in ((sizes[0], 1), (sizes[1], sizes[1] / sizes[0]), (sizes[1], 1)):
            box = (np.array(case.mesh.box) * stretch).tolist()
            summary = ours(CASES[name], mesh__cells=cells, mesh__box=box, **first(60, case.dt)).summary
            rows.append(
                {
                    "workload": f"`{name}`",
                    "mesh": "the first" if cells == sizes[0] else "finer" if stretch == 1 else "larger",
                    "unknowns": summary["dofs"],
                    "set-up, s": summary["setup_seconds"],
                    "ms a step": 1000 * summary["stepping_seconds"] / summary["steps"],
                    "MB": summary["peak_memory_mb"],
                }
            )
    keep("scaling", rows)


def adaptive() -> None:
    """Adapted meshes against uniform ones with the same finest cells.

    The error is that of the fall of the mass or, where that is conserved, of the energy. It is taken against
    cubic elements on an adapted mesh.
    """
    rows = []
    for path in (HERE / "cases" / f"{name}.yaml" for name in ("circle", "drops", "ball")):
        case = load_case(path)
        column, cells = (
            "mass" if case.equation == "allen-cahn" else "energy",
            case.mesh.cells[0] * 2**case.mesh.adapt.levels,
        )
        ours(path, end_time=case.end_time / 20)  # compiles
        runs = {"adapted": ours(path), "uniform": ours(path, mesh__adapt=None, mesh__cells=cells)}
        better = np.ptp(ours(path, order=3).history[column])
        rows += [
            {
                "case": f"`{path.stem}`",
                "mesh": kind,
                "most unknowns": run.history.dofs.max(),
                "seconds": run.seconds,
                "changes of mesh": run.summary["mesh_changes"],
                "remeshing, %": 100 * run.summary["remeshing_seconds"] / run.seconds,
                "error, %": 100 * (np.ptp(run.history[column]) / better - 1),
            }
            for kind, run in runs.items()
        ]
    keep("adaptive", rows)


def tensor() -> None:
    """Tensor elements of order 6 in ever larger boxes, with equal steps of `radau3`. Best of two runs."""
    rows = []
    ours(HERE / "cases" / "cube.yaml", 2, end_time=1, snapshots=[])  # compiles
    for dim, cells, count in (
        (2, 25, 1),
        (2, 79, 1),
        (2, 250, 1),
        (3, 10, 1),
        (3, 22, 1),
        (3, 22, 2),
        (3, 36, 1),
        (3, 36, 2),
    ):
        path = HERE / "cases" / "cube.yaml" if dim == 3 else CONFIG / "studies" / "pfhub_1b.yaml"
        steps = max(1, round(3e5 / (6 * cells) ** dim))
        keys = {"adaptive": None, "integrator": "radau3", "dt": 0.2, "end_time": 0.2 * steps, "snapshots": []}
        keys |= {"mesh__box": [[0, 10 * cells]] * dim, "mesh__cells": cells}
        run = min((ours(path, count, **keys) for _ in range(2)), key=lambda run: run.seconds)
        seconds = run.summary["stepping_seconds"] / run.history.iterations.sum()
        rows.append(
            {
                "nodes": f"{6 * cells + 1}{'²³'[dim - 2]}",
                "threads": count,
                "ms for an iteration": 1000 * seconds,
                "ns for each node": 1e9 * seconds / run.summary["dofs"],
                "MB": run.summary["peak_memory_mb"],
            }
        )
    keep("tensor", rows)


def paper() -> None:
    """`./reproduce --cores 2` in a fresh clone, with an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", ROOT, clone := Path(folder, "clone")], check=True)
        command = ["env", f"IEQ_NGS_CACHE={folder}/cache", clone / "reproduce"]
        subprocess.run([*command, "--version"], check=True)  # installs
        start = perf_counter()
        subprocess.run([*command, "--cores", "2"], check=True)
        keep_paper(clone / "results" / "paper", perf_counter() - start)


def keep_paper(results: Path, seconds: float) -> None:
    """The tables of a finished workflow, which took so many seconds."""
    parts = Counter()
    summaries = {path: json.loads(path.read_text()) for path in sorted(results.glob("runs/*/*/summary.json"))}
    for path, summary in summaries.items():
        example = path.parts[-3].removeprefix("example_").replace("_", ".")
        parts[f"The runs of Example {example}"] += summary["cpu_seconds"]
    for path in results.glob("timings/*.csv"):
        parts["The races of Tables 1 and 2"] += pd.read_csv(path).filter(like="seconds").sum().sum()
    rows = [{"part": part, "minutes": round(own / 60, 1)} for part, own in parts.items()]
    keep("paper", [*rows, {"part": "**The whole workflow on two cores**", "minutes": round(seconds / 60, 1)}])
    files = [path.stat() for path in results.rglob("*") if path.is_file()]
    written = sum({own.st_ino: own.st_size for own in files}.values())  # hard links count once
    largest = max(summary["peak_memory_mb"] for summary in summaries.values())
    keep(
        "paper_needs",
        [{"disk, GB": written / 2**30, "memory of the largest run, GB": largest / 2**10}],
        digits=2,
    )


# Those with a script of their own. Nothing was tuned on the survey's seed.
SCRIPTS = {
    "gallery": [],
    "chosen_meshes": [],
    "ranks": [],
    "survey": ["--seed=2028", "--problems=14", "--keep"],
    "race": [],
    "large_files": [],
    "evidence": [],
    "pfhub": [],
}

if __name__ == "__main__":
    own = {run.__name__: run for run in (speed, fields, agreement, threads, scaling, adaptive, tensor, paper)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", nargs="?", default="speed", choices=[*own, *SCRIPTS, "all"])
    chosen = parser.parse_args().benchmark
    for name in [*own, *SCRIPTS] if chosen == "all" else [chosen]:
        if name in own:
            own[name]()
        else:
            subprocess.run([sys.executable, HERE / f"{name}.py", *SCRIPTS[name]], check=True)
