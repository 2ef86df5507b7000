"""Starts ranks on this machine, and finds out whether this process is one of several."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError
from . import ONE, Ranks

# The variables in which MPICH, Open MPI and srun give a process its number, and the number of all.
_VARIABLES = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_INSTALL = 'install it with `pip install "ieq-ngs[mpi]"`'
# These keep MPICH's ranks on this machine and off its network, even inside a cluster's job.
_LOCAL = {"HYDRA_LAUNCHER": "fork", "HYDRA_RMK": "user", "UCX_TLS": "self,sm"}
_ENDING = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h


@dataclass(frozen=True)
class Launch:
    """What a launcher has told this process."""

    number: int = 0
    count: int = 1


def launched() -> Launch:
    """It reads the environment alone, and so needs no MPI."""
    for number, count in _VARIABLES:
        if os.environ.get(number, "").isdecimal() and os.environ.get(count, "").isdecimal():
            return Launch(int(os.environ[number]), int(os.environ[count]))
    return Launch()


def joined(launch: Launch) -> Ranks:
    """The ranks that were launched together with this process."""
    if launch.count == 1:
        return ONE
    try:
        from .mpi import MpiRanks
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library
        cause = str(error).partition("\n")[0]
        raise InputError(f"a run on {launch.count} ranks needs mpi4py ({cause}); {_INSTALL}") from None
    if (ranks := MpiRanks()).count != launch.count:
        raise InputError(
            f"{launch.count} processes were started, but mpi4py's MPI does not see them; start them with the "
            "mpiexec of that MPI, or give srun the option --mpi that suits it (see docs/cluster.md)"
        )
    return ranks


def _mpiexec() -> str:
    """The launcher beside this Python belongs to the MPI that pip has installed."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if not (found := find_spec("mpi4py") and shutil.which("mpiexec", path=folders)):
        raise InputError(f"--ranks needs mpi4py and mpiexec; {_INSTALL}")
    return found


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def start_ranks(count: int, arguments: Sequence[str]) -> int:
    """Runs `ieq-ngs` with these arguments on so many ranks, and returns their exit status."""
    command = [_mpiexec(), "-n", str(count), sys.executable, "-P", "-m", "ieq_ngs", *arguments]
    loopback = {"HYDRA_IFACE": "lo" if sys.platform == "linux" else "lo0"}
    # In a session of its own, the launcher gets each signal once, and from this process.
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        env=_LOCAL | loopback | dict(os.environ),
        start_new_session=True,
        preexec_fn=_end_with_parent,
    ) as launcher:
        received: list[int] = []

        def pass_on(number: int, frame: object) -> None:
            """The launcher would answer Ctrl-C with messages of its own. A second one does not wait."""
            launcher.send_signal(signal.SIGKILL if number == signal.SIGINT and received else signal.SIGTERM)
            received.append(number)

        before = {n: signal.signal(n, pass_on) for n in _ENDING if signal.getsignal(n) != signal.SIG_IGN}
        try:
            status = launcher.wait()
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
    if status and received:
        return 128 + received[0]
    return 128 - status if status < 0 else status
