"""The kinds of value that keys take, read as people write them. The context holds the constants."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import PlainValidator

from .faults import Fault, shown, suggestion, under
from .formula import Formula
from .parser import FUNCTIONS, NAME, parse, tidy

MOST_CONSTANTS = 200
_RESERVED = {*"xyztu", "pi", "and", "or", *FUNCTIONS}
_NAMED_KEYS = ("epsilon", "kappa", "beta")  # they are constants too


@dataclass(frozen=True)
class Context:
    constants: Mapping[str, float]
    folder: Path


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
        return float(parse(value, (), context.constants)())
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


def formula(*variables: str) -> Reader:
    def read(value: Any, context: Context) -> Formula:
        if isinstance(value, list | dict | bool):
            raise Fault(f"must be a number or a formula in quotes, not {shown(value)}")
        written = value if isinstance(value, str) else repr(number(value, context)).removesuffix(".0")
        return parse(written, variables, context.constants)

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


def named_numbers(value: Any, context: Context) -> dict[str, float]:
    if not isinstance(value, dict):
        raise Fault(f"must give names their numbers, as in {{name: 1}}, not {shown(value)}")
    numbers = {}
    for name, item in value.items():
        with under(name):
            numbers[name] = number(item, context)
    return numbers


def constants_of(keys: dict[str, Any], folder: Path) -> Context:
    """Constants may use one another in any order."""
    given = keys.get("constants") or {}
    if not isinstance(given, dict):
        raise Fault(f"must give names their numbers, as in {{r: 0.2}}, not {shown(given)}", "constants")
    if len(given) > MOST_CONSTANTS:
        raise Fault(f"has {len(given):,} names, and the limit is {MOST_CONSTANTS}; use fewer", "constants")
    sources: dict[str, tuple[tuple[str, ...], Any]] = {}
    for written, value in given.items():
        with under("constants", written):
            name = tidy(written)
            if not NAME.fullmatch(name):
                raise Fault(
                    "a name is a letter followed by letters, digits or _, and a colon and a space end it"
                )
            if name in _RESERVED or name in sources:
                raise Fault("this name has a meaning in formulas already; choose another")
        sources[name] = ("constants", written), value
    sources = {key: ((key,), keys[key]) for key in _NAMED_KEYS if keys.get(key) is not None} | sources
    uses = {}
    for name, (place, value) in sources.items():
        with under(*place):
            words = re.findall(rf"(?<![\w.]){NAME.pattern}", tidy(value)) if isinstance(value, str) else []
        uses[name] = [word for word in words if word in sources]
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1]
        problem = (
            f"is defined by itself ({shown(' → '.join(circle), quote=False)}); give one of these a number"
        )
        raise Fault(problem, *sources[circle[0]][0]) from None
    numbers = dict.fromkeys(sources, math.nan)
    context = Context(numbers, folder)
    for name in order:
        with under(*sources[name][0]):
            numbers[name] = number(sources[name][1], context)
    for key in _NAMED_KEYS:
        with under(key):
            if keys.get(key) is not None and number(keys[key], context) != numbers[key]:
                raise Fault(f"differs from the constant {key}; take that out of `constants`, or rename it")
    return context
