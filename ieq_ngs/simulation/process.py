"""The settings of the process that bear on a run's speed: the memory allocator's, and the threads of BLAS."""

import ctypes
import os
import platform
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np

# From glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_MAX = -4
_LARGEST_REUSED = 2**25 - 2**16  # bytes, unless glibc is told otherwise


@cache
def reuse_freed_memory(large_vectors: bool = False) -> None:
    """Keeps glibc from handing each vector's pages back to the system, which costs up to a third of a run.

    By itself it keeps twice the largest block that has been freed, but no block of over 32 MB. For
    `large_vectors` it is told to keep everything, until the process ends.
    """
    np.empty(_LARGEST_REUSED, np.uint8)
    if large_vectors and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, -1)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager:
    """The solver's own threads do the parallel work, and idle BLAS threads would spin against them."""
    return nullcontext() if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else _blas().limit(limits=1)
