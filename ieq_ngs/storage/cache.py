"""Results that are slow to make and safe to lose, kept on disk under a digest of what they come from."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def _folder() -> Path:
    if chosen := os.environ.get("IEQ_NGS_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "ieq-ngs"


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """A file is a checksum and the content, since damaged machine code must never run."""
    path = _folder() / name
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    content = make()
    # Renaming is atomic, so jobs that start together need no lock. Without a cache we only lose time.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(content).digest() + content)
        os.replace(file.name, path)
    return content
