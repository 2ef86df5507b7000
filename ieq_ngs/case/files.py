"""Cases from files and from the command line."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from .case import Case, overridden
from .faults import Fault, Place, shown
from .reader import Document, read_document

log = logging.getLogger("ieq_ngs")


def _where(path: Path | str, lines: Mapping[Place, int], place: Place, overrides: Collection[str]) -> str:
    for key in overrides:
        parts = tuple(key.split("."))
        if place and (place[: len(parts)] == parts or (parts[: len(place)] == place and place not in lines)):
            return f"{path}, with {shown(key, quote=False)} overridden"
    while place and place not in lines:
        place = place[:-1]
    return f"{path}, line {lines[place]}" if place else str(path)


@contextmanager
def located(path: Path | str, overrides: Collection[str] = ()) -> Iterator[dict[str, Any]]:
    """Yields the keys of a YAML file. A `Fault` raised meanwhile gets the file's name and its key's line."""
    document = read_document(path)
    try:
        yield document.value
    except Fault as fault:
        raise InputError(f"{_where(path, document.lines, fault.place, overrides)}: {fault}") from None
    for place in document.blanks:
        blank = Fault("has no value, so its default is used; give it one, or take it out", *place)
        log.warning(f"{path}, line {document.lines[place]}: {blank}")


def load_case(path: Path | str, overrides: Mapping[str, object] | None = None) -> Case:
    """The case in a YAML file. `overrides` has dotted keys, as in {"mesh.cells": 64}."""
    with located(path, overrides or ()) as keys:
        return Case.from_dict(overridden(keys, overrides or {}), Path(path).parent)


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from texts such as "mesh.cells=64", in which the value is YAML."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        name = f"--set {shown(setting, quote=False)}"
        if not (value and all(key.split("."))):
            raise InputError(f"{name}: write KEY=VALUE, as in mesh.cells=64, or KEY=null to take a key out")
        overrides.pop(key, None)  # the last one counts, and in its place
        overrides[key] = Document(value, name, numbered=False).value
    return overrides
