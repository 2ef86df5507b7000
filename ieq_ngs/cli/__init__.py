"""The `ieq-ngs` command: messages and exit status. Each command is imported only when it is asked for."""

import gc
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from ..errors import BreakdownError, InputError
from ..simulation.running.meter import Meter
from .arguments import parser

log = logging.getLogger("ieq_ngs")
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        with suppress(OSError):  # the log may lie on the disk that has filled up
            # The progress bar swaps sys.stderr while it shows, to keep messages above itself.
            print(label + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def _messages() -> Iterator[None]:
    handler, level = _Messages(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def one_blas_thread() -> None:
    """The solver's own threads do the parallel work, and idle BLAS threads would spin against them."""
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))


def _imported(module: str) -> Any:
    """What is imported stays until the end. Searching it for garbage would take a fifth of a second."""
    if module not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()
    return import_module(module)


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] == ["reproduce"]:  # its arguments are Snakemake's
        from .reproduce import reproduce

        return reproduce(arguments[1:])
    options = parser().parse_args(arguments)
    options.meter = Meter()
    one_blas_thread()
    module = f"{__name__}.{options.command}"
    if "case" in options:
        # A bad case is refused before the solver's slow imports.
        with _imported(f"{__name__}.cases").named_case(options) as case:
            _imported(module).command(options, case)
    else:
        _imported(module).command(options)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 2 bad input, 3 the run broke down, 130 Ctrl-C."""
    with _messages():
        try:
            return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        except InputError as error:
            log.error(error)
            return 2
        except BreakdownError as error:
            log.error(f"the run broke down at {error}")
            return 3
        except OSError as error:
            log.error(error)
            return 2
        except KeyboardInterrupt:
            return 130
