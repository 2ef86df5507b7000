"""The kinds of value that keys take, read as people write them. The context holds the case's names."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import PlainValidator

from ..faults import Fault, closest, shown, suggestion, under
from ..formulas.formula import Formula
from ..formulas.lacking import lacking
from ..formulas.parser import NAME, parse, tidy
from ..formulas.variables import chemical_potential, normals, rate, slopes


@dataclass(frozen=True)
class Context:
    constants: Mapping[str, float]
    folder: Path
    fields: tuple[str, ...] = ("u",)
    definitions: Mapping[str, Formula] = field(default_factory=dict)


Reader = Callable[[Any, Context], Any]


def read_by(reader: Reader) -> PlainValidator:
    def validate(value: Any, info: Any) -> Any:
        return reader(value, info.context)

    return PlainValidator(offering(validate, **vars(reader)))


def offering(reader: Callable[..., Any], **facts: Any) -> Callable[..., Any]:
    """Notes for the JSON Schema: the reader's `options`, and whether an item may stand `alone` for a list."""
    vars(reader).update(facts)
    return reader


def squeezed(word: object) -> str:
    """Cahn–Hilliard, cahn_hilliard and CahnHilliard are one word."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(word)).casefold())


def number(value: Any, context: Context) -> float:
    if isinstance(value, str):
        return float(parse(value, (), context.constants, context.definitions)())
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise Fault(f"must be a number, not {shown(value)}")
    if not abs(value) < 1e308:
        raise Fault("must be a finite number")
    return float(value)


def at_least_zero(value: Any, context: Context) -> float:
    if (found := number(value, context)) < 0:
        raise Fault(f"must be 0 or more, not {found:g}")
    return found


def positive(value: Any, context: Context) -> float:
    if (found := number(value, context)) <= 0:
        raise Fault(f"must be greater than 0, not {found:g}")
    if not 1e-100 <= found <= 1e100:
        raise Fault(f"must lie between 1e-100 and 1e100, not at {found:g}; choose other units")
    return found


def whole(least: int, most: float = math.inf, prefix: str = "") -> Reader:
    """`prefix` may stand before the number, as in P2."""

    def read(value: Any, context: Context) -> int:
        if isinstance(value, str) and (
            digits := re.fullmatch(rf"(?i)\s*(?:{prefix})? ?([0-9]{{1,40}})\s*", value)
        ):
            value = int(digits[1])
        found = number(value, context)
        if abs(found - round(found)) > 1e-9 or not least <= round(found) <= most:
            span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
            raise Fault(f"must be a whole number {span}, not {found:.12g}")
        return value if isinstance(value, int) else round(found)

    return offering(read, options=tuple(range(least, int(most) + 1))) if prefix else read


def choice(*options: str, **synonyms: str) -> Reader:
    known = {squeezed(option): option for option in options} | synonyms

    def read(value: Any, context: Context) -> str:
        if not isinstance(value, str) or squeezed(value) not in known:
            if missing := lacking(value):
                raise Fault(missing)
            raise Fault(f"{shown(value)} is not known; {suggestion(str(value), options)}")
        return known[squeezed(value)]

    return offering(read, options=options)


def or_auto(reader: Reader) -> Reader:
    return lambda value, context: "auto" if squeezed(value) == "auto" else reader(value, context)


def truth(value: Any) -> bool | None:
    words = dict.fromkeys(("true", "yes", "on", "y", "1"), True) | dict.fromkeys(
        ("false", "no", "off", "n", "0"), False
    )
    return words.get(str(value).strip().lower())


def switch(value: Any, context: Context) -> bool:
    if (found := truth(value)) is None:
        raise Fault(f"must be true or false, not {shown(value)}")
    return found


def text(value: Any, context: Context) -> str:
    if isinstance(value, list | dict):
        raise Fault(f"must be text, not {shown(value)}; put it in quotes")
    return str(value)


_OF_EACH_FIELD: dict[str, Callable[[str], tuple[str, ...]]] = {
    "u": lambda field: (field,),
    "∇u": lambda field: (*slopes(field), *normals(field)),
    "u_t": lambda field: (rate(field),),
    "w": lambda field: (chemical_potential(field),),
}


def _spelt_out(variable: str, fields: tuple[str, ...]) -> list[str]:
    if variable not in _OF_EACH_FIELD:
        return [variable]
    return [name for field in fields for name in _OF_EACH_FIELD[variable](field)]


def formula(*variables: str) -> Reader:
    """Among the variables, u, ∇u, u_t and w stand for those of all the fields."""

    def read(value: Any, context: Context) -> Formula:
        if isinstance(value, list | dict | bool):
            raise Fault(f"must be a number or a formula in quotes, not {shown(value)}")
        written = value if isinstance(value, str) else repr(number(value, context)).removesuffix(".0")
        names = [name for variable in variables for name in _spelt_out(variable, context.fields)]
        return parse(written, names, context.constants, context.definitions)

    return read


def several(reader: Reader, example: str, counts: tuple[int, ...] = ()) -> Reader:
    """A list with one of these lengths, if any is named."""

    def read(value: Any, context: Context) -> tuple:
        if not isinstance(value, list) or (counts and len(value) not in counts):
            raise Fault(f"must be a list such as {example}, not {shown(value)}")
        items = []
        for position, item in enumerate(value):
            with under(position):
                items.append(reader(item, context))
        return tuple(items)

    return read


def one_or_several(reader: Reader, example: str) -> Reader:
    def read(value: Any, context: Context) -> tuple:
        if isinstance(value, list) or re.fullmatch(r"\w+(, \w+)+", str(value)):
            return several(reader, example)(value, context)
        return (reader(value, context),)

    return offering(read, alone=True, **vars(reader))


def named(reader: Reader, what: str, identifiers: bool = False) -> Reader:
    """A mapping. `identifiers` says that its names are used in formulas, and so are spelt as there."""

    def read(value: Any, context: Context) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise Fault(f"must give names their {what}, not {shown(value)}")
        items = {}
        for name, item in value.items():
            with under(name):
                items[identifier(name) if identifiers else name] = reader(item, context)
        return items

    return read


def identifier(written: str) -> str:
    if not NAME.fullmatch(name := tidy(written)):
        raise Fault("a name is a letter followed by letters, digits or _, and a colon and a space end it")
    return name


def existing_file(value: Any, context: Context) -> Path:
    name = text(value, context).strip()
    if not name.isprintable():
        raise Fault(f"{shown(name)} holds a control character; write / between folders, not \\")
    # Windows has its own separator, and macOS stores accents apart from their letters.
    forms = [name, *(unicodedata.normalize(form, name.replace("\\", "/")) for form in ("NFC", "NFD"))]
    paths = [context.folder / os.path.expanduser(form) for form in forms]
    if found := next(filter(os.path.isfile, paths), None):
        return found.parent.resolve() / found.name
    path = paths[1]
    near = closest(path.name, next(os.walk(path.parent), ("", [], []))[2])
    fix = f"did you mean {near}?" if near else "give its path from the case file's folder"
    raise Fault(f"there is no file {path}; {fix}")
