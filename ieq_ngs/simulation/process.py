"""The settings of the process that bear on a run's speed: the memory allocator's, and the threads of BLAS."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np


@cache
def reuse_freed_memory() -> None:
    """Keeps the C library from handing each vector's pages back to the system, which costs a sixth of a run.

    glibc keeps free memory up to twice the largest block that has been freed, for blocks of up to 32 MB.
    """
    np.empty(2**25 - 2**16, np.uint8)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def one_blas_thread() -> AbstractContextManager:
    """The solver's own threads do the parallel work, and idle BLAS threads would spin against them."""
    return nullcontext() if os.environ.get("OPENBLAS_NUM_THREADS") == "1" else _blas().limit(limits=1)
