"""A digest of source files that changes with what they do, and not with how they are commented."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from .cache import cached


def _code(source: bytes) -> bytes:
    """Python source without its comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return ast.dump(tree).encode()


def _joined(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def source_digest(files: Iterable[Path]) -> str:
    """Files other than Python's count with every byte."""
    sources = [(path.suffix, path.read_bytes()) for path in sorted(files)]

    def parsed() -> bytes:
        return _joined(_code(text) if suffix == ".py" else text for suffix, text in sources).encode()

    # Parsing would add a tenth of a second to every job.
    key = _joined([sys.version.encode(), *(text for _, text in sources)])
    return cached(f"digests-1/{key}", parsed).decode()
