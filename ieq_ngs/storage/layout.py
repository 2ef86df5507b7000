"""The names of a run folder's files, and the check of their format."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from . import FORMAT

HISTORY = "history.csv"
SUMMARY = "summary.json"
INDEX = "fields.pvd"
OWNER = "run.json"


def refuse_newer(path: Path, record: dict[str, Any]) -> None:
    if record["format"] > FORMAT:
        raise InputError(
            f"{path} has format {record['format']}, and this release reads {FORMAT}; upgrade ieq-ngs"
        )
