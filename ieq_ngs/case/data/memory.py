"""How much memory this process may use, and whether a file's data fit into it."""

import math
import os
import resource
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..faults import Fault

IMPORTS = 250 * 2**20  # bytes: the resident size of a run on a tiny mesh
# `ulimit -v` also counts addresses that libraries reserve and never touch: so many bytes in a serial run.
_IDLE_ADDRESSES = 550 * 2**20


def _cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """The memory limits in bytes of this process's control group, and of all the groups that hold it."""
    groups = {"": "/", "memory": "/"}  # by controller: none in version 2, and its own in version 1
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        own = Path(groups[controller].lstrip("/"))
        for folder in own, *own.parents:
            with suppress(ValueError, OSError):  # a group without a limit says "max"
                yield int((root / "sys/fs/cgroup" / controller / folder / name).read_text())


def physical_memory() -> float:
    """The machine's bytes, or infinity if the system does not tell."""
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def memory_limit() -> float:
    """The bytes that we may use: the machine's, or what a container, a job or `ulimit -v` leaves of them."""
    limits = [physical_memory(), *_cgroup_limits()]
    addresses, _ = resource.getrlimit(resource.RLIMIT_AS)
    if addresses != resource.RLIM_INFINITY:
        limits.append(max(addresses - _IDLE_ADDRESSES, 0))
    return min(limits)


@contextmanager
def room_for(shape: Sequence[int], memory: int) -> Iterator[None]:
    """Guards the reading of pixels of this shape, which takes so many bytes. Too many are refused at once."""
    size = " × ".join(f"{length:,}" for length in shape if length > 1)
    need = f"has {size} pixels, which need about {(IMPORTS + memory) / 2**30:,.1f} GB of memory"
    fix = "crop it, scale it down or use a larger machine"
    if IMPORTS + memory > (limit := memory_limit()):
        raise Fault(f"{need}, and this machine allows {limit / 2**30:.1f} GB; {fix}", "file")
    try:
        yield
    except MemoryError:
        raise Fault(f"{need}, and the system refused that; {fix}", "file") from None
