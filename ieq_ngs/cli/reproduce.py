"""`ieq-ngs reproduce`: Snakemake on the package's workflow, in the current folder."""

import os
import sys
from pathlib import Path

from .. import PROJECT

_CHOOSES_CORES = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e")
_HELP = """\
usage: ieq-ngs reproduce [TARGET ...] [OPTION ...]

Runs the workflow in this folder, on all cores, and writes into results/.

targets:
  (none)                    the whole paper; open results/paper/index.html
  figure_01 ... figure_15   one figure, with only the runs that it needs
  table_1, table_2, claims  likewise
  example_4_1 ... _4_9      all that belongs to one example
  mesh_check                how far finer meshes move the figures (slow)
  extensions                what the paper leaves as future work; open results/extensions/index.html
  studies                   every file in config/studies/
  study_NAME                config/studies/NAME.yaml alone

options:
  --config scale=smoke      small meshes and few steps; name the targets before it
  --cores N                 use N cores
  --dry-run                 show what would run, and why
  --profile profiles/slurm  submit the runs to a SLURM cluster

Any other option of Snakemake works too, and `snakemake --help` lists them.
To change a parameter, edit config/paper/, or use `ieq-ngs run CASE.yaml --set KEY=VALUE`."""


def _locate_profile(argument: str) -> str:
    """A profile that the current folder lacks is the package's."""
    flag, equals, value = argument.rpartition("=")
    ours = PROJECT / value
    if (
        flag in ("", "--profile")
        and value.startswith("profiles/")
        and not Path(value).exists()
        and ours.exists()
    ):
        return f"{flag}{equals}{ours}"
    return argument


def snakemake_arguments(arguments: list[str]) -> list[str]:
    chosen = any(argument.startswith(_CHOOSES_CORES) for argument in arguments)
    cores = [] if chosen else ["--cores", "all"]
    return [*cores, "--snakefile", str(PROJECT / "Snakefile"), *map(_locate_profile, arguments)]


def reproduce(arguments: list[str]) -> int:
    """Snakemake replaces this process, so that signals reach it and its exit status is ours."""
    if {"-h", "--help"} & set(arguments):
        print(_HELP)
        return 0
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *snakemake_arguments(arguments)])
