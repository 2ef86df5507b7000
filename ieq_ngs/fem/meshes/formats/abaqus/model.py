"""The nodes, elements and sets of all instances, numbered through."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from ...assemble import Block
from .cards import Card, Line
from .elements import Element, listed_elements
from .placement import node_positions

log = logging.getLogger("ieq_ngs")


@dataclass
class Group:
    """A set or a surface. `members` lists its nodes or elements by their face, which is empty in a set."""

    name: str
    kind: str  # "nset", "elset" or "surface"
    members: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    implied: bool = False  # only a *NODE or an *ELEMENT names it


@dataclass
class Scope:
    """An instance, or all that is outside the instances. Each has its own numbers and names."""

    name: str
    numbered: dict[str, dict[int, list[int]]] = field(default_factory=lambda: {"nset": {}, "elset": {}})
    groups: dict[tuple[str, str], Group] = field(default_factory=dict)  # by keyword and lower-case name

    def group(self, keyword: str, name: str, kind: str) -> Group:
        """A name that comes again adds to its group."""
        return self.groups.setdefault((keyword, name.lower()), Group(name, kind))


class Model:
    def __init__(self) -> None:
        self.points = np.empty((0, 3))
        self.elements: list[Element] = []
        self.scopes: dict[str, Scope] = {}

    def read(self, name: str, cards: list[Card]) -> None:
        """Adds a scope. Its nodes are read first and its surfaces last, wherever they stand."""
        scope = Scope(name)
        self.scopes[name.lower()] = scope
        system = None
        for card in cards:
            if card.keyword == "system":
                system = card
            elif card.keyword == "node":
                self._read_nodes(scope, card, system)
        for keywords, reader in (
            (["element"], self._read_elements),
            (["nset", "elset"], self._read_set),
            (["surface"], self._read_surface),
        ):
            for card in cards:
                if card.keyword in keywords:
                    reader(scope, card)

    def blocks(self) -> Iterator[Block]:
        """The elements in the order of the file."""
        elements = (element for element in self.elements if not self._is_seam(element))
        for (shape, curved), run in groupby(elements, lambda element: (element.shape, element.curved)):
            yield Block(shape, np.array([element.corners for element in run]), curved=curved)

    def _is_seam(self, element: Element) -> bool:
        """A cohesive element of no thickness holds no part of the domain."""
        if not element.cohesive or element.shape != "quadrilateral":
            return False
        return np.array_equal(self.points[element.corners[:2]], self.points[element.corners[:1:-1]])

    def _read_nodes(self, scope: Scope, card: Card, system: Card | None) -> None:
        # Missing coordinates are zero, and a normal may follow them.
        table = np.array([[*line.reals(), 0, 0, 0][:4] for line in card.data], float).reshape(-1, 4)
        first = len(self.points)
        self.points = np.vstack([self.points, node_positions(card, table[:, 1:], system)])
        nodes = scope.numbered["nset"]
        for index, (number, line) in enumerate(zip(table[:, 0].tolist(), card.data, strict=True), first):
            if number in nodes and (self.points[nodes[number]] != self.points[index]).any():
                raise line.error(f"node {number:.0f} is already defined in another place; renumber it")
            nodes[number] = [index]
        self._imply(scope, card, "nset", range(first, len(self.points)))

    def _read_elements(self, scope: Scope, card: Card) -> None:
        first = len(self.elements)
        nodes = scope.numbered["nset"]
        for line, number, element in listed_elements(card):
            try:
                element.corners[:] = [nodes[node][0] for node in element.corners]
            except KeyError as error:
                raise line.error(
                    f"element {number} uses node {error}, which is not defined; add it"
                ) from None
            scope.numbered["elset"].setdefault(number, []).append(len(self.elements))
            self.elements.append(element)
        self._imply(scope, card, "elset", range(first, len(self.elements)))

    def _imply(self, scope: Scope, card: Card, kind: str, members: range) -> None:
        if name := card.options.get(kind):
            group = scope.group(kind, name, kind)
            group.members[""] += members
            group.implied = True

    def _read_set(self, scope: Scope, card: Card) -> None:
        kind = card.keyword
        source = self._source(scope, card)
        members = []
        if kind == "nset" and "elset" in card.options:
            elements = self._members(source, "elset", card.option("elset"), card.line)
            members += [node for element in elements for node in self.elements[element].corners]
        for line in card.data:
            if "generate" in card.options:
                members += _generated(source.numbered[kind], line)
            else:
                for entry in filter(None, line.fields()):
                    members += self._members(source, kind, entry, line)
        group = scope.group(kind, card.option(kind), kind)
        group.members[""] += members
        group.implied = False

    def _source(self, scope: Scope, card: Card) -> Scope:
        """The scope whose numbers a set lists. Only a set of the assembly can name another than its own."""
        if scope.name or len(self.scopes) == 1:
            return scope
        if "instance" not in card.options:
            # People leave out the name of a sole instance, where numbers can mean nothing else.
            sole = len(self.scopes) == 2 and not scope.numbered[card.keyword]
            numbers = all(line.text[0].isdecimal() for line in card.data)
            return next(iter(self.scopes.values())) if sole and numbers and card.data else scope
        if (name := card.option("instance")).lower() not in self.scopes:
            raise card.line.error(f"the instance {name} is not defined; correct the name")
        return self.scopes[name.lower()]

    def _read_surface(self, scope: Scope, card: Card) -> None:
        name = card.option("name")
        kind = card.options.get("type", "element").lower()
        if kind not in ("element", "node") or card.options.keys() & {"combine", "crop"}:
            log.warning(f"The surface '{name}' lists neither faces of elements nor nodes, and is left out.")
            return
        group = scope.group("surface", name, "nset" if kind == "node" else "surface")
        for line in card.data:
            entry, face, *_ = [*line.fields(), ""]
            if kind == "node":
                group.members[""] += self._members(scope, "nset", entry, line)
            else:
                group.members[face.upper()] += self._members(scope, "elset", entry, line)

    def _members(self, scope: Scope, kind: str, entry: str, line: Line) -> list[int]:
        """The nodes or elements that a number or a set's name stands for. `instance.` may precede either."""
        name = entry.replace('"', "").lower()
        candidates = [(scope, name)]
        if "." in name:
            candidates += [
                (other, name.removeprefix(f"{key}."))
                for key, other in self.scopes.items()
                if name.startswith(f"{key}.")
            ]
        for owner, local in candidates:
            if local.isdecimal() and '"' not in entry.rpartition(".")[2]:
                return owner.numbered[kind].get(int(local), [])
            if group := owner.groups.get((kind, local)):
                return group.members[""]
        raise line.error(f"the {kind.upper()} {entry[:80]} is not defined; define it above this line")


def _generated(numbered: dict[int, list[int]], line: Line) -> list[int]:
    """The line gives the first number, the last, and perhaps a step. Numbers that nothing has are skipped."""
    bounds = line.integers()
    if len(bounds) not in (2, 3):
        raise line.error("GENERATE takes the first number, the last and a step; correct the line")
    numbers = range(bounds[0], bounds[1] + 1, (bounds[2:] or [1])[0] or 1)
    found = (
        numbers if len(numbers) < len(numbered) else (number for number in numbered if int(number) in numbers)
    )
    return [index for number in found for index in numbered.get(number, [])]
