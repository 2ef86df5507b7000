"""`ieq-ngs reproduce`: Snakemake on the package's workflow, in the current folder."""

import os
import sys
from pathlib import Path
from typing import NoReturn

_PACKAGE = Path(__file__).resolve().parents[1]
_CHOOSES_CORES = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e")


def workflow_folder() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it beside the package."""
    return bundle if (bundle := _PACKAGE / "bundle").is_dir() else _PACKAGE.parent


def _locate_profile(argument: str) -> str:
    """A profile that the current folder lacks is the package's."""
    flag, equals, value = argument.rpartition("=")
    ours = workflow_folder() / value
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
    return [*cores, "--snakefile", str(workflow_folder() / "Snakefile"), *map(_locate_profile, arguments)]


def reproduce(arguments: list[str]) -> NoReturn:
    """Snakemake replaces this process, so that signals reach it and its exit status is ours."""
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *snakemake_arguments(arguments)])
