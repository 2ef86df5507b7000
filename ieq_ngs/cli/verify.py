"""`ieq-ngs verify`."""

from argparse import Namespace

from ..case import Case
from ..report.studies.verification import in_words, write_verification
from ..simulation.running.job import Job
from ..simulation.verification import verify
from .run import perform


def command(options: Namespace, case: Case) -> None:
    table = verify(
        Job(case, options.out, threads=options.threads, overwrite=options.overwrite, progress=True), perform
    )
    write_verification(options.out, table)
    formats = {"time": "{:.6g}".format, "time_error": "{:.2e}".format, "space_error": "{:.2e}".format}
    print(table.to_string(index=False, formatters=formats), *in_words(case, table), sep="\n")
