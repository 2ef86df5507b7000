"""`python -m ieq_ngs.planning.time_runs ORDERS FILE`: times runs against one another, on one thread.

ORDERS is JSON, and gives each run's group, case and number of repeats. A machine's speed wanders by a fifth
within seconds. So the runs that are to be compared take turns, a few steps at a time, and all feel the same.
"""

import csv
import io
import json
import sys
from collections.abc import Iterator, Mapping
from time import process_time
from typing import TYPE_CHECKING, Any

from ..cli import one_blas_thread
from ..errors import exit_status
from ..storage.atomic import write_text

if TYPE_CHECKING:
    from ..case import Case

_TURNS = 40  # for each run; more would leave it too few steps to warm the processor's cache
_WARMING_STEPS = 20  # these need all the kernels that later steps do


def race(cases: Mapping[str, "Case"]) -> Iterator[dict[str, Any]]:
    """Runs the cases in turns, and yields the CPU seconds of each. The first step counts as set-up."""
    from ..simulation.simulation import Simulation

    simulations, setup, stepping = {}, {}, dict.fromkeys(cases, 0.0)
    for name, case in cases.items():
        start = process_time()
        simulations[name] = Simulation(case)
        simulations[name].step()  # it also builds what the others reuse, such as the order of elimination
        setup[name] = process_time() - start
    names = list(cases)
    for turn in range(1, _TURNS + 1):
        names.reverse()  # so that none is always the first
        for name in names:
            simulation, start = simulations[name], process_time()
            while simulation.step_number * _TURNS < turn * simulation.case.steps:
                simulation.step()
            stepping[name] += process_time() - start
    for name, simulation in simulations.items():
        size = {"dofs": simulation.dofs, "steps": simulation.step_number - 1}
        yield {"run": name, **size, "setup_seconds": setup[name], "stepping_seconds": stepping[name]}


def _warming(case: "Case") -> "Case":
    """A start of the run, which loads its libraries and compiles its kernels."""
    # Direct steps are dear, and alike on any mesh. The iterative solver chooses its kernels by the size.
    changes = {"mesh.cells": 8} if case.solver == "direct" and case.mesh.cells else {}
    return case.replace({"snapshots": None, "end_time": min(_WARMING_STEPS, case.steps) * case.dt, **changes})


def timings(orders: Mapping[str, Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """A row for each run and repeat. The runs of a group that have one element are compared."""
    from ..case import Case

    races: dict[tuple[str, int, int], dict[str, Case]] = {}
    for name, order in orders.items():
        case = Case.from_dict(order["case"])
        races.setdefault((order["group"], case.order, order["repeats"]), {})[name] = case
    for (*_, repeats), cases in races.items():
        list(race({name: _warming(case) for name, case in cases.items()}))
        for repeat in range(1, repeats + 1):
            for row in race(cases):
                print(row, flush=True)
                yield {"repeat": repeat, **row}


def main(orders: str, path: str) -> None:
    one_blas_thread()
    rows = list(timings(json.loads(orders)))
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


if __name__ == "__main__":
    sys.exit(exit_status(lambda: main(*sys.argv[1:])))
