"""`python benchmarks/chosen_meshes.py [NAME ...]`: verifies cases that leave their mesh to be chosen.

The gallery's cases lose their sizes and orders. Where noise would be magnified, waves stand in for it.
"""

import logging
import sys
import tempfile
from pathlib import Path

from measure import CONFIG, show
from tables import keep

from ieq_ngs import Case, RunFolder, load_case, run
from ieq_ngs.simulation.running.job import Job
from ieq_ngs.simulation.verification import verify

UNSIZED = {"mesh.cells": None, "mesh.h": None, "mesh.split": None, "mesh.elements": None, "order": None}
SMOOTH = {
    "dish": "-0.2 + 0.05 * (cos(9*x + 1) * cos(6*y) + sin(3*x - 11*y))",
    "block_copolymer": "0.1 * (cos(pi*x/5) + 0.5 * cos(pi*(3*x + 8*y)/40) + 0.3 * sin(pi*(x - y)/8))",
}
OTHERS = {
    "logarithm": {
        "equation": "cahn-hilliard",
        "epsilon": 0.03,
        "potential": "0.35 * ((1 + u)*log(1 + u) + (1 - u)*log(1 - u)) - u^2 / 2",
        "initial": "0.1 + 0.3 * cos(2*pi*x) * cos(3*pi*y) + 0.1 * cos(pi*x)",
        "mesh": {"box": [[0, 1], [0, 1]]},
        "end_time": 1,
    },
    "degenerate": {
        "equation": "cahn-hilliard",
        "epsilon": 0.03,
        "mobility": "1 - u^2",
        "initial": "tanh((0.25 - sqrt((x/2)^2 + y^2)) / (sqrt(2) * epsilon))",
        "mesh": {"box": [[0, 0.8], [0, 0.6]]},
        "end_time": 1,
    },
    "corner": {
        "equation": "allen-cahn",
        "epsilon": 0.05,
        "initial": "tanh((0.7 - sqrt((x - 0.8)^2 + (y - 0.7)^2)) / (sqrt(2) * epsilon))",
        "mesh": {"polygon": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]},
        "end_time": 40,
    },
    "ball": {
        "equation": "allen-cahn",
        "epsilon": 0.15,
        "initial": "tanh((0.9 - sqrt((x - 0.5)^2 + y^2 + z^2)) / (sqrt(2) * epsilon))",
        "mesh": {"ball": {"center": [0, 0, 0], "radius": 1}},
        "end_time": 3,
    },
    "brick": {
        "equation": "cahn-hilliard",
        "epsilon": 0.05,
        "initial": "tanh((0.35 - (x^4 + y^4 + (z/1.5)^4)^0.25) / (sqrt(2) * epsilon))",
        "mesh": {"box": [[0, 0.7], [0, 0.7], [0, 0.9]]},
        "end_time": 0.5,
    },
}


def cases() -> dict[str, Case]:
    paths = [*sorted((CONFIG / "examples").glob("*.yaml")), CONFIG / "studies" / "pfhub_1b.yaml"]
    found = {path.stem: load_case(path).replace(UNSIZED) for path in paths}
    found |= {name: found[name].replace(initial=initial) for name, initial in SMOOTH.items()}
    found["pfhub_1b"] = found["pfhub_1b"].replace(adaptive=True)
    return found | {name: Case(**keys) for name, keys in OTHERS.items()}


def row(name: str, case: Case) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        errors = verify(Job(case, Path(folder)), Job.run)
        summary = RunFolder(Path(folder, "as_written")).summary
    # `verify` states the mesh, and so its runs lack the warnings about a chosen one.
    at_start = run(case, callback=lambda _: True).summary["warnings"]
    return {
        "case": f"`{name}`",
        "elements": f"{'Q' if case.mesh.tensor else 'P'}{case.order}",
        "unknowns": summary["dofs"],
        "error in space, %": 100 * errors.space_error.max(),
        "error in time, %": 100 * errors.time_error.max(),
        "warnings": len({*summary["warnings"], *at_start}),
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    known = cases()
    rows = [row(name, known[name]) for name in sys.argv[1:] or known]
    if sys.argv[1:]:
        show(rows)
    else:
        keep("chosen_meshes", sorted(rows, key=lambda own: own["error in space, %"]))
