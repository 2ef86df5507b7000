"""`python benchmarks/ranks.py`: the figures of docs/cluster.md. Run it on an idle machine with two cores.

It times a cube on one rank and on two, counts the messages of an iteration, and calculates from both what a
far larger cube would cost on a cluster.
"""

import json
import math
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import pandas as pd
from measure import HERE, python, show
from tables import keep

from ieq_ngs import Simulation, load_case
from ieq_ngs.case.size import estimate
from ieq_ngs.fem.meshes import build_mesh

CUBE = HERE / "cases" / "cube.yaml"
STEPS = 3
ROUNDS = 3
# The cluster is supposed, and not measured: the seconds that a message takes, and each rank's bytes a second.
LATENCY = 5e-6
BANDWIDTH = 0.4e9
LARGE_CELLS = 167  # along each axis, which gives 1003³ nodes
LARGE_RANKS = 128, 167


def keys(cells: int, steps: int = STEPS) -> dict:
    """Equal steps of `radau3`, with cells of the same size however many there are."""
    mesh = {"mesh.box": [[0, 10 * cells]] * 3, "mesh.cells": cells}
    return mesh | {
        "adaptive": None,
        "integrator": "radau3",
        "dt": 0.2,
        "end_time": 0.2 * steps,
        "snapshots": [],
    }


def timed(cells: int, ranks: int) -> dict:
    settings = [f"--set={key}={json.dumps(value)}" for key, value in keys(cells).items()]
    with tempfile.TemporaryDirectory() as folder:
        process = python("-m", "ieq_ngs", "run", CUBE, "--out", folder, "--ranks", ranks, *settings)
        summary = json.loads(Path(folder, "summary.json").read_text())
        iterations = pd.read_csv(Path(folder, "history.csv")).iterations.sum()
    return {
        "ranks": ranks,
        "whole run, s": process.seconds,
        "the steps, s": summary["stepping_seconds"],
        "iterations": iterations,
        "memory of a rank, MB": summary["peak_memory_mb"],
    }


def count_messages() -> None:
    """One of several ranks. It prints the calls of an iteration, and the doubles that they send."""
    from ieq_ngs.ranks.mpi import MpiRanks

    calls = Counter()
    sent = Counter()

    class Counting(MpiRanks):
        def allgather(self, numbers):
            calls["sums"] += 1
            return super().allgather(numbers)

        def sendrecv(self, values, to, origin):
            calls["planes"] += 1
            sent["planes"] += len(values)
            return super().sendrecv(values, to, origin)

        def alltoall(self, values, given, taken):
            calls["transposes"] += 1
            sent["transposes"] += values.itemsize / 8
            return super().alltoall(values, given, taken)

    case = load_case(CUBE, keys(6))
    simulation = Simulation(case, mesh=replace(build_mesh(case.mesh), ranks=(ranks := Counting())))
    calls.clear()
    sent.clear()
    iterations = 0
    while not simulation.finished:
        simulation.step()
        iterations += simulation.measure()["iterations"]
    if ranks.first:
        print(json.dumps([{name: n / iterations for name, n in own.items()} for own in (calls, sent)]))


def modelled(alone: dict, calls: dict, sent: dict, ranks: int) -> dict:
    """The seconds of an iteration on the large cube, by their causes. The thickest slab sets the pace."""
    small = estimate(load_case(CUBE, keys(24, 1)))
    case = load_case(CUBE, keys(LARGE_CELLS, 1))
    large = estimate(case)
    share = math.ceil(LARGE_CELLS / ranks) / LARGE_CELLS
    # A longer axis makes the dense transforms dearer for each node, and `estimate` has that growth.
    work = alone["the steps, s"] / alone["iterations"] * (large.seconds - 1) / (small.seconds - 1)
    messages = calls["transposes"] * ranks + calls["planes"] + calls["sums"] * math.log2(ranks)
    return {
        "ranks": ranks,
        "layers of the thickest slab": math.ceil(LARGE_CELLS / ranks),
        "computing, s": share * work,
        "all to all, s": 8 * sent["transposes"] * share * large.dofs / BANDWIDTH,
        "neighbours, s": 8 * sent["planes"] * large.dofs ** (2 / 3) / BANDWIDTH,
        "latency, s": LATENCY * messages,
        "memory of a rank, GB": estimate(case.replace(ranks=ranks)).memory_mb / 1024,
    }


def main() -> None:
    timed(12, 2)  # compiles
    # Single runs scatter by up to a factor of two, so they take turns, and the quickest counts.
    rounds = [[timed(24, ranks) for ranks in (1, 2)] for _ in range(ROUNDS)]
    show([row for own in rounds for row in own])
    keep("ranks", rows := [min(own, key=itemgetter("whole run, s")) for own in zip(*rounds, strict=True)])
    mpiexec = str(Path(sys.executable).with_name("mpiexec"))
    calls, sent = json.loads(python("-n", 2, sys.executable, __file__, "--count", executable=mpiexec).output)
    exchanges = {
        "transposes": (
            "All to all, for the preconditioner's transforms",
            "bytes for each of a field's unknowns",
            8,
        ),
        "planes": ("With its two neighbours, round each pass over the cells", "planes of doubles", 1),
    }
    messages = [
        {
            "exchange": what,
            "calls": calls[name],
            "data sent by each rank": f"{factor * sent[name]:.0f} {unit}",
        }
        for name, (what, unit, factor) in exchanges.items()
    ]
    sums = {
        "exchange": "Sums and maxima",
        "calls": calls["sums"],
        "data sent by each rank": "A few numbers a call",
    }
    keep("messages", [*messages, sums])
    keep("cluster", [modelled(rows[0], calls, sent, ranks) for ranks in LARGE_RANKS])


if __name__ == "__main__":
    count_messages() if "--count" in sys.argv else main()
