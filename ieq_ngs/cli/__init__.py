"""The `ieq-ngs` command: messages and exit status. Each command is imported only when it is asked for."""

import gc
import io
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr, suppress
from importlib import import_module
from typing import Any

from ..errors import BreakdownError, InputError
from ..ranks import ONE
from ..ranks.launch import joined, launched, start_ranks
from ..simulation.running.meter import Meter
from .arguments import parser
from .together import Terminated, crashed, starting_mpi, stop_after_failure, wait_for_first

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
        log.disabled = False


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


class _Command:
    """One call of `ieq-ngs`, which may be one of several `ranks`."""

    def __init__(self, arguments: list[str]) -> None:
        self._arguments = arguments
        self._launch = launched()
        self.ranks = ONE

    def _join(self, options: Namespace) -> None:
        """Only the first rank speaks. Processes that were given different runs each make their own."""
        count = self._launch.count
        log.disabled = bool(self._launch.number)
        try:
            with starting_mpi():
                self.ranks = ranks = joined(self._launch)
        except InputError:
            if self._launch.number:
                wait_for_first()
            raise
        run = options.case.resolve(), options.out.resolve(), options.set
        if ranks.greatest(ranks.broadcast(run) != run):
            log.warning(f"the {count} processes differ in their case, --out or --set, so each runs alone")
            log.disabled = False
            self.ranks = ONE
        elif options.ranks not in (None, count):
            raise InputError(f"--ranks is {options.ranks}, but {count} ranks were started; leave --ranks out")

    def perform(self) -> int:
        if self._arguments[:1] == ["reproduce"]:  # its arguments are Snakemake's
            from .reproduce import reproduce

            return reproduce(self._arguments[1:])
        with redirect_stderr(io.StringIO()) if self._launch.number else nullcontext():
            options = parser().parse_args(self._arguments)
        options.meter = Meter()
        one_blas_thread()
        if options.command == "run" and self._launch.count > 1:
            self._join(options)
        elif options.command == "run" and (options.ranks or 1) > 1:
            return start_ranks(options.ranks, self._arguments)
        options.together = self.ranks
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
    command = _Command(list(sys.argv[1:] if arguments is None else arguments))
    with _messages():
        try:
            return command.perform()
        except (InputError, OSError) as error:
            return stop_after_failure(command.ranks, 2, str(error))
        except BreakdownError as error:
            return stop_after_failure(command.ranks, 3, f"the run broke down at {error}")
        except KeyboardInterrupt as signal:
            return stop_after_failure(command.ranks, 143 if isinstance(signal, Terminated) else 130, None)
        except Exception:
            if command.ranks.count == 1:
                raise
            return crashed(command.ranks)
