"""What a result was computed with: versions, commit, machine and the solver's source."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from ...storage.digest import source_digest

_PACKAGE = Path(__file__).resolve().parents[2]
_SOLVER_PACKAGES = (
    "case",
    "fem",
    "interpolation",
    "jit",
    "linalg",
    "ranks",
    "schemes",
    "simulation",
    "storage",
)
# With the names of their distributions, whose records are read so that an unused library need not load.
_LIBRARIES = {"ngsolve": "ngsolve", "netgen": "netgen-mesher"} | {
    name: name for name in ("numpy", "scipy", "llvmlite")
}
# These modules of those packages change no number that a run computes.
_WITHOUT_EFFECT = {
    "case": ("json_schema", "size", "study"),
    "ranks": ("launch",),
    "running": ("meter", "progress", "provenance", "result", "signals"),
    "simulation": ("process", "refinement", "verification"),
    "storage": ("atomic", "cache", "digest", "layout", "lock"),
}


def solver_sources() -> list[Path]:
    """The source files on which a run's numbers depend."""
    sources = (path for name in _SOLVER_PACKAGES for path in (_PACKAGE / name).rglob("*.py"))
    return [path for path in sources if path.stem not in _WITHOUT_EFFECT.get(path.parent.name, ())]


def solver_digest() -> str:
    return source_digest(solver_sources())


def versions() -> dict[str, str]:
    from ... import __version__

    own = {"ieq-ngs": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(distribution) for name, distribution in _LIBRARIES.items()}


def commit() -> str | None:
    """The commit of the checkout that the package runs from, or that pip installed it from."""
    if (_PACKAGE.parent / ".git").exists():
        command = [
            "git",
            "--no-optional-locks",
            "status",
            "--porcelain=v2",
            "--branch",
            "--untracked-files=no",
        ]
        with suppress(OSError, subprocess.SubprocessError):
            lines = subprocess.check_output(
                command, cwd=_PACKAGE, stderr=subprocess.DEVNULL, timeout=5
            ).splitlines()
            changed = any(not line.startswith(b"#") for line in lines)
            return lines[0].split()[-1].decode() + ("+changes" if changed else "")
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = metadata.distribution("ieq-ngs").read_text("direct_url.json")
        return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return None


def system_fact(path: str, name: str) -> str | None:
    """An entry of one of Linux's `name: value` files."""
    with suppress(OSError), open(path) as lines:
        return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)
    return None


def machine() -> dict[str, Any]:
    memory = (
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 20 if hasattr(os, "sysconf") else None
    )
    return {
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        "processor": system_fact("/proc/cpuinfo", "model name") or platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "memory_mb": memory,
    }
