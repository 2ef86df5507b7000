"""NGSolve has one pool of threads for the whole process, and ignores the usual environment variables."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..jit.threads import thread_count
from ..lazy import ngsolve

_POOL = threading.RLock()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def ngsolve_threads(parallel: bool = True) -> Iterator[None]:
    """Surround every computation of NGSolve with this, since two Python threads must not share its pool.

    Its workers spin, so there are never more than cores. The user's own setting is put back.
    """
    count = min(thread_count(), _cores()) if parallel else 1
    with _POOL:
        if count == 1:
            yield
            return
        theirs = ngsolve.ngsglobals.numthreads
        ngsolve.SetNumThreads(count)
        try:
            with ngsolve.TaskManager():
                yield
        finally:
            ngsolve.SetNumThreads(theirs)
