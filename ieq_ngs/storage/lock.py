"""One run at a time in a folder."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

log = logging.getLogger("ieq_ngs")


def _take(descriptor: int, folder: Path, wait: bool) -> None:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        if not wait:
            os.close(descriptor)
            fix = "wait for it to end, or choose another folder"
            raise InputError(f"{folder} is in use by another run; {fix}") from None
        log.info(f"{folder} is in use by another run; waiting for it to end")
        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _acquire(path: Path, wait: bool) -> int:
    """The system releases the lock when its process dies, so none is ever stale."""
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _take(descriptor, path.parent, wait)
        except (ImportError, OSError) as error:
            log.warning(f"{path.parent} cannot be locked ({error}); see to it that no second run uses it")
        if os.fstat(descriptor).st_nlink:  # or else the last holder has just removed this file
            return descriptor
        os.close(descriptor)


@contextmanager
def locked(folder: Path, wait: bool = False) -> Iterator[None]:
    """Makes the folder if need be, and removes it again if nothing was put there."""
    path = folder / ".ieq-ngs.lock"
    try:
        new = not folder.exists()
        descriptor = _acquire(path, wait)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the folder {folder}: {cause}; choose another") from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
            if new:
                folder.rmdir()
        os.close(descriptor)
