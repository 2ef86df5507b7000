"""`ieq-ngs converge`."""

import logging
import math
from argparse import Namespace

from ..case import Case
from ..errors import InputError
from ..report.studies import write_convergence
from ..simulation.advice import cell_size
from ..simulation.job import Job
from ..simulation.refinement import distance, refined
from ..simulation.resume import final_time
from ..simulation.size import check_fits
from .run import perform

log = logging.getLogger("ieq_ngs")


def _measure(cases: list[Case], options: Namespace) -> tuple[list[float], list[float]]:
    """Each level's cell size and error."""
    sizes, errors, coarser = [], [], None
    for level, case in enumerate(cases, 1):
        log.info(f"level {level} of {len(cases)}")
        folder = options.out / f"level_{level}"
        result = perform(
            Job(case, folder, threads=options.threads, overwrite=options.overwrite, progress=True)
        )
        simulation = result.simulation
        if simulation.time > final_time(case):
            raise InputError(f"{folder} has run past end_time; choose another folder, or give --overwrite")
        if case.model.exact is not None:
            error = result.history.l2_error.iloc[-1]
        else:
            error = math.nan if coarser is None else distance(coarser, simulation)
            coarser = simulation.u
        sizes.append(cell_size(case, simulation.mesh))
        errors.append(error)
    return sizes, errors


def command(options: Namespace, case: Case) -> None:
    cases = refined(case, options.vary, options.levels)
    check_fits(cases[-1])
    sizes, errors = _measure(cases, options)
    steps, exact = [level.dt for level in cases], case.model.exact is not None
    table = write_convergence(options.out, options.vary, steps, sizes, errors, exact=exact)
    formats = {
        "dt": "{:.4g}".format,
        "h": "{:.4g}".format,
        "l2_error": "{:.4e}".format,
        "order": "{:.2f}".format,
    }
    print(table.to_string(index=False, na_rep="", formatters=formats))
