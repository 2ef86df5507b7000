"""The time and memory that a run has taken."""

import sys
from time import perf_counter, process_time

from ...ranks import ONE, Ranks
from .provenance import system_fact

Costs = dict[str, float]


def peak_memory_mb() -> float:
    # On Linux ru_maxrss survives fork and exec, so it may be the peak of whoever started us.
    if peak := system_fact("/proc/self/status", "VmHWM"):
        return int(peak.split()[0]) / 1024
    if sys.platform == "win32":
        return 0.0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


class Meter:
    """Counts from its creation, on top of what a resumed run had cost up to its checkpoint."""

    def __init__(self) -> None:
        self._start = self._stepping = perf_counter()
        self._cpu = process_time()
        self._earlier: Costs = {}
        self._ranks = ONE

    def start_stepping(self, earlier: Costs, ranks: Ranks = ONE) -> None:
        self._ranks = ranks
        self._stepping = perf_counter()
        self._earlier = earlier

    def read(self) -> Costs:
        """The CPU time is that of all ranks, and the memory is that of the rank with the most."""
        seconds = {
            "setup_seconds": self._stepping - self._start,
            "stepping_seconds": perf_counter() - self._stepping,
            "cpu_seconds": self._ranks.sum(process_time() - self._cpu),
        }
        peak = max(self._ranks.greatest(peak_memory_mb()), self._earlier.get("peak_memory_mb", 0))
        return {name: self._earlier.get(name, 0) + now for name, now in seconds.items()} | {
            "peak_memory_mb": peak
        }
