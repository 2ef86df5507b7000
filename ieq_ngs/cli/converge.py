"""`ieq-ngs converge`."""

import logging
import math
from argparse import Namespace

import numpy as np
import pandas as pd

from ..case import Case
from ..errors import InputError
from ..report.studies import write_convergence
from ..simulation.advice import cell_size
from ..simulation.job import Job
from ..simulation.refinement import distance, refined
from ..simulation.resume import final_time
from .cases import naming, read_case
from .run import perform

log = logging.getLogger("ieq_ngs")


def _measure(cases: list[Case], options: Namespace) -> pd.DataFrame:
    rows, coarser = [], None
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
        rows.append({"dt": case.dt, "h": cell_size(case, simulation.mesh), "l2_error": error})
    table = pd.DataFrame(rows)
    return table.assign(order=-np.log2(table.l2_error.where(table.l2_error > 0)).diff())


def command(options: Namespace) -> None:
    case = read_case(options)
    with naming(options.case):
        table = _measure(refined(case, options.vary, options.levels), options)
    write_convergence(table, options.out, options.vary, exact=case.model.exact is not None)
    formats = {
        "dt": "{:.4g}".format,
        "h": "{:.4g}".format,
        "l2_error": "{:.4e}".format,
        "order": "{:.2f}".format,
    }
    print(table.to_string(index=False, na_rep="", formatters=formats))
