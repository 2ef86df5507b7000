"""One run at a time in a folder."""

import errno
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

log = logging.getLogger("ieq_ngs")


def _acquire(path: Path) -> int:
    """The system releases the lock when its process dies, so none is ever stale."""
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (ImportError, OSError) as error:
            if getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                raise InputError(
                    f"{path.parent} is in use by another run; wait for it to end, or choose another folder"
                ) from None
            log.warning(f"{path.parent} cannot be locked ({error}); see to it that no second run uses it")
        if os.fstat(descriptor).st_nlink:  # or else the last holder has just removed this file
            return descriptor
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder if need be, and removes it again if nothing was put there."""
    path = folder / ".ieq-ngs.lock"
    try:
        new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = _acquire(path)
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
