"""`ieq-ngs converge`."""

import logging
import math
from argparse import Namespace
from collections import defaultdict
from typing import Any

from ..case import Case
from ..case.size import check_fits
from ..errors import InputError
from ..fem.meshes.structured import halved
from ..fem.transfer import nodes_of
from ..report.studies import write_convergence
from ..simulation.distance import distance
from ..simulation.meshing import mesh_for
from ..simulation.refinement import refined
from ..simulation.resolution import cell_size, with_levels
from ..simulation.running.job import Job
from ..simulation.running.resume import final_time
from .run import perform

log = logging.getLogger("ieq_ngs")


def _measure(cases: list[Case], options: Namespace) -> dict[str, list[float]]:
    """For each level. With adaptive steps dt is their mean."""
    columns: dict[str, list[float]] = defaultdict(list)
    coarser: dict[str, Any] = {}
    graded = mesh_for(cases[0]) if cases[0].mesh.fine else None
    for level, case in enumerate(cases, 1):
        if graded and level > 1 and options.vary == "cells":  # so that the cells beyond `fine` shrink too
            graded = halved(graded)
        log.info(f"level {level} of {len(cases)}")
        folder = options.out / f"level_{level}"
        result = perform(
            Job(
                case, folder, threads=options.threads, overwrite=options.overwrite, progress=True, mesh=graded
            )
        )
        simulation = result.simulation
        if simulation.time > final_time(case):
            raise InputError(f"{folder} has run past end_time; choose another folder, or give --overwrite")
        if case.model.exact is not None:
            error = result.history.l2_error.iloc[-1]
        else:
            error = (
                math.hypot(*(distance(u, simulation, name) for name, u in coarser.items()))
                if coarser
                else math.nan
            )
            field = simulation.field()
            coarser = {name: nodes_of(field).function(field[name]) for name in case.model.names}
        columns["dt"].append(simulation.time / simulation.step_number if case.adaptive else case.dt)
        columns["h"].append(
            cell_size(case, mesh_for(case) if case.mesh.adapt and case.mesh.file else simulation.mesh)
        )
        columns["l2_error"].append(error)
        columns["cpu_seconds"].append(result.summary["cpu_seconds"])
        if case.adaptive and options.vary == "tolerance":
            columns["tolerance"].append(case.adaptive.tolerance)
    return columns


def command(options: Namespace, case: Case) -> None:
    if case.mesh.adapt:  # chosen afresh for each mesh, the levels would undo its refinement
        case = with_levels(case, mesh_for(case))
    cases = refined(case, options.vary, options.levels)
    check_fits(cases[-1])
    found, exact = _measure(cases, options), case.model.exact is not None
    dt, h, errors = (found.pop(name) for name in ("dt", "h", "l2_error"))
    table = write_convergence(options.out, options.vary, dt, h, errors, exact=exact, **found)
    formats = {
        "dt": "{:.4g}".format,
        "h": "{:.4g}".format,
        "l2_error": "{:.4e}".format,
        "order": "{:.2f}".format,
        "cpu_seconds": "{:.1f}".format,
        "tolerance": "{:.3g}".format,
    }
    print(table.to_string(index=False, na_rep="", formatters=formats))
