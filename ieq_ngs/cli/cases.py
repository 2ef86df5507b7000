"""The case that a command names."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..case import Case, load_case, parse_overrides
from ..errors import InputError


def read_case(options: Namespace) -> Case:
    return load_case(options.case, parse_overrides(options.set))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Some faults of a case show only on its mesh, where nobody knows the file any more."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
