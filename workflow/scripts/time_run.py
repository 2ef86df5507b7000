"""`ieq-ngs run` on a case in JSON: afresh and on one thread, with its imports and kernels warm."""

import json
import sys
import tempfile
from pathlib import Path

from ieq_ngs.cli import main as ieq_ngs
from ieq_ngs.cli.arguments import parser


def warm_up(case: Path) -> None:
    """The start of a run needs the kernels that the rest does."""
    keys = json.loads(case.read_bytes())
    changes = ["snapshots=null", f"end_time={min(20 * keys['dt'], keys['end_time'])}"]
    # Direct steps are dear, and alike on any mesh. The iterative solver chooses its kernels by the size.
    if keys["solver"] == "direct" and "cells" in keys["mesh"]:
        changes.append("mesh.cells=8")
    print("warming up", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        ieq_ngs(["run", str(case), "--out", folder, *(f"--set={change}" for change in changes)])


def main(*options: str) -> int:
    arguments = ["run", *options, "--overwrite", "--threads", "1"]
    warm_up(parser().parse_args(arguments).case)
    print("timing", file=sys.stderr)
    return ieq_ngs(arguments)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
