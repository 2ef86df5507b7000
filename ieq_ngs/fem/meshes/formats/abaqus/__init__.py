"""Abaqus's input files, flat or with an assembly of parts.

meshio is not used: it knows few element types, ignores instances and surfaces, and ends a list at a comment.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .....errors import InputError
from ...assemble import Block
from .boundaries import named_facets
from .cards import Card, read_cards
from .model import Model
from .placement import placed

log = logging.getLogger("ieq_ngs")

_GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import", "symmetricmodelgeneration")
_CONSTRAINTS = ("tie", "mpc", "equation")


class _Instance(NamedTuple):
    name: str
    cards: list[Card]  # those of its part, and its own
    opening: Card  # its data lines move the instance


def read_abaqus(path: Path) -> tuple[np.ndarray, list[Block]]:
    cards = read_cards(path)
    _check_keywords(cards)
    model = Model()
    instances, outside = _instances(cards)
    for instance in instances:
        first = len(model.points)
        model.read(instance.name, instance.cards)
        model.points[first:] = placed(model.points[first:], instance.opening)
    model.read("", outside)
    blocks = list(model.blocks())
    return model.points, [*blocks, *named_facets(model, blocks)]


def _check_keywords(cards: list[Card]) -> None:
    for card in cards:
        if card.keyword in _GENERATORS or (card.keyword == "instance" and "part" not in card.options):
            raise card.line.error(
                f"*{card.keyword.upper()} generates or imports a part of the mesh; "
                "import the file into Abaqus/CAE and write it again, which lists every node and element"
            )
    keywords = {card.keyword for card in cards}
    if not {"node", "element"} <= keywords:
        raise InputError("it has no *NODE or no *ELEMENT; give an Abaqus input file that holds a mesh")
    for keyword in sorted(keywords.intersection(_CONSTRAINTS)):
        log.warning(f"The mesh's *{keyword.upper()} is ignored; only shared nodes join its elements.")


def _until(end: str, cards: Iterator[Card]) -> list[Card]:
    """Takes the cards up to this keyword."""
    taken: list[Card] = []
    for card in cards:
        if card.keyword == f"end{end}":
            return taken
        taken.append(card)
    raise InputError(
        f"an *{end.upper()} has no *END {end.upper()}, so the file may be cut short; export it again"
    )


def _instances(cards: list[Card]) -> tuple[list[_Instance], list[Card]]:
    """The instances, and the cards outside them. Without any instance, each part stands where it is."""
    if [card.keyword for card in cards if card.keyword in ("part", "instance")] in ([], ["part"]):
        return [], cards
    parts: dict[str, _Instance] = {}
    instances = []
    outside = []
    for card in (stream := iter(cards)):
        if card.keyword == "part":
            parts[card.option("name").lower()] = _Instance(card.option("name"), _until("part", stream), card)
        elif card.keyword == "instance":
            if (part := parts.get(card.option("part").lower())) is None:
                raise card.line.error(f"the part {card.option('part')} is not defined; add or *INCLUDE it")
            instances.append(_Instance(card.option("name"), part.cards + _until("instance", stream), card))
        else:
            outside.append(card)
    used = {instance.opening.option("part").lower() for instance in instances}
    for name in sorted(parts.keys() - used) if instances else ():
        log.warning(f"The part '{parts[name].name}' has no instance, and is left out.")
    return instances or list(parts.values()), outside
