"""NGSolve has one pool of threads for the whole process, and ignores the usual environment variables."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from ..jit.threads import thread_count
from ..lazy import ngsolve

_POOL = threading.RLock()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def ngsolve_threads(parallel: bool = True) -> Iterator[None]:
    """Surround every computation of NGSolve with this, since two Python threads must not share its pool.

    It gets at most one worker for each core, because idle workers spin. The user's own count is put back.
    """
    count = min(thread_count(), _cores()) if parallel else 1
    with _POOL:
        if ngsolve.GetNumThreads() > 1:  # a pool is already running, and cannot be resized
            yield
            return
        users_count = ngsolve.ngsglobals.numthreads
        ngsolve.SetNumThreads(count)  # for one thread too, or `sparsecholesky` starts a pool on every core
        try:
            with ngsolve.TaskManager() if count > 1 else nullcontext():
                yield
        finally:
            ngsolve.SetNumThreads(users_count)
