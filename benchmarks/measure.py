"""Runs whole processes for the benchmarks, and prints their tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

HERE = Path(__file__).parent
CONFIG = HERE.parent / "config"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Process(NamedTuple):
    seconds: float
    peak_mb: float
    output: str


class Run(NamedTuple):
    seconds: float
    summary: dict[str, Any]
    history: pd.DataFrame


def python(*arguments: object, executable: str = sys.executable) -> Process:
    command, start = [executable, *map(str, arguments)], time.perf_counter()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=os.environ | ONE_THREAD)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()}")
        return Process(
            seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read()
        )


def ours(case: Path, threads: int = 1, **overrides: object) -> Run:
    """`ieq-ngs run`, from the start of the process to its end. In keys, `__` stands for a dot."""
    settings = [f"--set={key.replace('__', '.')}={json.dumps(value)}" for key, value in overrides.items()]
    with tempfile.TemporaryDirectory() as folder:
        process = python("-m", "ieq_ngs", "run", case, "--out", folder, "--threads", threads, *settings)
        summary = json.loads(Path(folder, "summary.json").read_text())
        return Run(process.seconds, summary, pd.read_csv(Path(folder, "history.csv")))


def workflow(target: str) -> None:
    """Brings a target of this checkout's workflow up to date."""
    command = [sys.executable, "-m", "ieq_ngs", "reproduce", target, "--cores", "2"]
    subprocess.run(command, cwd=HERE.parent, check=True)


def show(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    print(table.to_string(index=False, float_format=lambda x: f"{x:.0f}" if abs(x) >= 100 else f"{x:.3g}"))
    return table
