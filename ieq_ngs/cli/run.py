"""`ieq-ngs run`."""

import logging
from argparse import Namespace

from ..case import Case
from ..errors import BreakdownError, InputError
from ..fem.meshes import load_mesh
from ..simulation.running.job import Job
from ..simulation.running.result import Result

log = logging.getLogger("ieq_ngs")


def perform(job: Job) -> Result:
    """A full disk or memory ends the command as a breakdown does, but is no result: the run can go on."""
    try:
        return job.run()
    except OSError as error:
        cause = f"cannot write {error.filename or job.checkpoints or job.out}: {error.strerror}"
        raise BreakdownError(
            f"{job.position}: {cause}; fix that, and repeat the command to carry on"
        ) from None
    except MemoryError:
        raise BreakdownError(f"{job.position}: out of memory; `ieq-ngs check` estimates the need") from None


def command(options: Namespace, case: Case) -> None:
    if options.checkpoints and options.checkpoints.resolve() == options.out.resolve():
        raise InputError("--checkpoints and --out name the same folder; leave --checkpoints out")
    if options.together.count == 1 and (case.ranks or 1) > 1 and not options.ranks:
        log.info(f"note: only the workflow reads the key `ranks`; for this run, give --ranks {case.ranks}")
    job = Job(
        case,
        options.out,
        threads=options.threads,
        overwrite=options.overwrite,
        progress=options.together.first,
        allow_breakdown=options.allow_breakdown,
        mesh=options.mesh and load_mesh(options.mesh),
        checkpoints=options.checkpoints,
        wait=options.wait,
        meter=options.meter,
        ranks=options.together,
    )
    summary = perform(job).summary
    if summary["breakdown"]:
        log.warning(f"the run broke down at {summary['breakdown']}")
    else:
        seconds = summary["setup_seconds"] + summary["stepping_seconds"]
        log.info(f"finished at {job.position}, after {seconds:.1f} s; the results are in {options.out}")
