"""Finds the formulas among a case's keys."""

from collections.abc import Iterator

from ..formulas.formula import Formula
from .section import Section


def formulas_in(value: object, *place: str) -> Iterator[tuple[tuple[str, ...], Formula]]:
    """Every formula of a case, with its place. The items of a list share the list's place."""
    if isinstance(value, Formula):
        yield place, value
    elif isinstance(value, Section | dict):
        for key, item in dict(value).items():
            yield from formulas_in(item, *place, key)
    elif isinstance(value, tuple):
        for item in value:
            yield from formulas_in(item, *place)
