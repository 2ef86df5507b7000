"""The case that a command names."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from ..case import Case, Fault, load_case, located, parse_overrides
from ..errors import InputError


@contextmanager
def named_case(options: Namespace) -> Iterator[Case]:
    """Faults that show only on the mesh or in the folder get the file's name too."""
    overrides = parse_overrides(options.set)
    case = load_case(options.case, overrides)
    try:
        yield case
    except Fault:
        with located(options.case, overrides):
            raise
    except InputError as error:
        raise InputError(f"{options.case}: {error}") from None
