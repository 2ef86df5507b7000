"""The names of a case's fields, constants and definitions. They may use one another in any order."""

import math
import re
from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, cast

from ..faults import Fault, Place, shown, under
from ..formulas.formula import Formula
from ..formulas.parser import FUNCTIONS, NAME, tidy
from .parts import read_kappa
from .values import Context, formula, identifier, number

_MOST = {"fields": 64, "constants": 200, "definitions": 200}
_EXAMPLES = {
    "fields": "keys, as in {c: {equation: cahn-hilliard, kappa: 2, initial: 0.5}}",
    "constants": "numbers, as in {r: 0.2}",
    "definitions": 'formulas, as in {r: "sqrt(x^2 + y^2)"}',
}
_RESERVED = {*"xyzt", "pi", "and", "or", *FUNCTIONS}
_NAMED_KEYS = ("epsilon", "kappa", "beta")  # they are constants too
any_formula = formula(*"uxyzt", "∇u", "u_t", "w", "rand")
_Sources = dict[str, tuple[Place, Any]]  # by name: where it is written, and what stands there


def _declared(keys: dict[str, Any], section: str, taken: Collection[str]) -> _Sources:
    given = keys.get(section) or {}
    if not isinstance(given, dict):
        raise Fault(f"must give names their {_EXAMPLES[section]}, not {shown(given)}", section)
    if len(given) > _MOST[section]:
        raise Fault(f"has {len(given):,} names, and the limit is {_MOST[section]}; use fewer", section)
    sources: _Sources = {}
    for written, value in given.items():
        with under(section, written):
            name = identifier(written)
            if name in _RESERVED or name in taken or name in sources:
                raise Fault("this name has a meaning in formulas already; choose another")
            if section == "fields" and (name == "U" or name.startswith("w_")):
                raise Fault("snapshots use this name for what `save` adds; choose another")
        sources[name] = (section, written), value
    return sources


def _words(place: Place, value: Any) -> list[str]:
    """The names in a formula, without those of functions."""
    with under(*place):
        return (
            re.findall(rf"(?<![\w.]){NAME.pattern}(?!\w| ?\()", tidy(value)) if isinstance(value, str) else []
        )


def _in_order(sources: _Sources) -> Iterator[str]:
    """Each name comes after those that it uses."""
    uses = {name: [word for word in _words(*own) if word in sources] for name, own in sources.items()}
    try:
        return iter(list(TopologicalSorter(uses).static_order()))
    except CycleError as error:
        circle = error.args[1]
        problem = (
            f"is defined by itself ({shown(' → '.join(circle), quote=False)}); give one of these a number"
        )
        raise Fault(problem, *sources[circle[0]][0]) from None


def context_of(keys: dict[str, Any], folder: Path) -> Context:
    stated: _Sources = {key: ((key,), keys[key]) for key in _NAMED_KEYS if keys.get(key) is not None}
    fields = tuple(_declared(keys, "fields", stated)) or ("u",)
    constants = _declared(keys, "constants", fields)
    varying: _Sources = {}
    if "kappa" in stated and not set(_words(*stated["kappa"])) <= {"pi", *stated, *constants}:
        varying["kappa"] = stated.pop("kappa")  # it is then a definition, and no constant
    sources = stated | constants
    numbers = dict.fromkeys(sources, math.nan)
    formulas: dict[str, Formula] = {}
    context = Context(numbers, folder, fields, formulas)
    for name in _in_order(sources):
        with under(*sources[name][0]):
            read = read_kappa if sources[name][0] == ("kappa",) else number
            numbers[name] = cast(float, read(sources[name][1], context))
    for key in stated:
        with under(key):
            if number(keys[key], context) != numbers[key]:
                raise Fault(f"differs from the constant {key}; take that out of `constants`, or rename it")
    sources = varying | _declared(keys, "definitions", [*fields, *numbers, *varying])
    for name in _in_order(sources):
        with under(*sources[name][0]):
            formulas[name] = any_formula(sources[name][1], context)
    return context
