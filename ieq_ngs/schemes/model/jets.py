"""Inside a kernel, a field is a number, or with its gradient a *jet*: a number and a tuple of numbers.

The schemes treat both alike, as a list of components: the value, and then any derivatives.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from ...fem.quantities import Load

Components = Sequence[Any]


def components(jet: Any) -> Components:
    """The value, followed by the derivatives if there are any."""
    return (jet[0], *jet[1]) if isinstance(jet, tuple) else (jet,)


def jet(parts: Components) -> Any:
    """The inverse of `components`."""
    return (parts[0], tuple(parts[1:])) if len(parts) > 1 else parts[0]


def grouped(values: Iterable, widths: Iterable[int]) -> list[Components]:
    """Cuts the values into groups of these sizes."""
    remaining = iter(values)
    return [tuple(islice(remaining, width)) for width in widths]


def tested(parts: Components) -> Load:
    """The first component is tested with φ, and the others with ∇φ."""
    return Load(parts[0], tuple(parts[1:]))
