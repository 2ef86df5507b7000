"""Starts ranks for the tests, on loopback and under a time limit. Run as a program, it is those ranks."""

import json
import os
import subprocess
import sys
from pathlib import Path

import yaml

SECONDS = 300
MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))
LOOPBACK = {"HYDRA_IFACE": "lo" if sys.platform == "linux" else "lo0", "UCX_TLS": "self,sm"}


def start(ranks, *arguments, **options):
    """`arguments` are those of Python."""
    return subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)],
        **{"env": os.environ | LOOPBACK, "stdin": subprocess.DEVNULL} | options,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def ended(process):
    """The exit status and the lines of output."""
    try:
        output, _ = process.communicate(timeout=SECONDS)
    finally:
        process.kill()
    return process.returncode, output.splitlines()


def perform(ranks, commands):
    """Runs these commands of `ieq-ngs` in turn. Starting the ranks only once saves most of the time."""
    status, lines = ended(start(ranks, __file__, json.dumps([list(map(str, own)) for own in commands])))
    assert status == 0, "\n".join(lines)


def written(path, keys):
    path.write_text(yaml.safe_dump(keys, sort_keys=False))
    return path


if __name__ == "__main__":
    from ieq_ngs.cli import main

    sys.exit(any(map(main, json.loads(sys.argv[1]))))
