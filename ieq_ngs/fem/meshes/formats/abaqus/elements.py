"""The shape of an element, from the name of its type."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...assemble import SHAPES, unusable
from .cards import Card, Line

_LINES = {2: "line", 3: "line"}
_FACES = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
_SOLIDS = {
    **{4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "prism", 15: "prism"},
    **{8: "hexahedron", 20: "hexahedron", 27: "hexahedron"},
}
# How the names of each family begin. The number of nodes follows, and then letters for variants.
_FAMILIES = {
    r"[A-Z]*C3D|Q3D|COH3D|SC|CSS": _SOLIDS,
    r"[A-Z]*C(2D|AX)|CP[ES]G?|CGAX|COH(2D|AX)|WARPF?2D|D?S|STRI|(M|SFM|R|F|ASI)3D": _FACES,
    r"T[23]D|[A-Z]*C1D|DCC?AX|(R|RB|F|ASI)(2D|AX)|RB3D": _LINES,
}
# Beams and axisymmetric shells end in their order. Only the second has a middle node.
_BY_ORDER = re.compile(r"(?:(?:B|PIPE|ELBOW)[23]|D?SAX|(?:SF)?MG?AX)([123])[A-Z]*")
_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN[23]D|DCOUP|D?GAP|JOINT|ITS")


class Element(NamedTuple):
    shape: str
    corners: list[int]
    curved: bool
    cohesive: bool


def listed_elements(card: Card) -> Iterator[tuple[Line, int, Element]]:
    """Each element's last line, its number, and the element with the numbers of its corner nodes."""
    name = card.option("type").upper()
    if _WITHOUT_EXTENT.match(name):
        return
    shape, count = _shape(name, card.line)
    corners = SHAPES[shape][1]
    places = slice(1, 4, 2) if (shape, count) == ("line", 3) else slice(1, 1 + corners)
    numbers: list[int] = []
    for line in card.data:
        numbers += line.integers()
        # A beam may list one more node, which orients its section.
        if len(numbers) == 1 + count or (shape == "line" and len(numbers) == 2 + count):
            yield line, numbers[0], Element(shape, numbers[places], count > corners, name.startswith("COH"))
            numbers = []
        elif len(numbers) > count or line is card.data[-1]:
            raise line.error(f"element {numbers[0]} does not have the {count} nodes of a {name}; correct it")


def _shape(name: str, line: Line) -> tuple[str, int]:
    """The shape and the number of nodes."""
    if match := _BY_ORDER.fullmatch(name):
        return "line", 3 if match[1] == "2" else 2
    for family, shapes in _FAMILIES.items():
        match = re.fullmatch(rf"(?:{family})(?P<nodes>\d+)([A-Z]+\d?)?", name.replace("STRI65", "STRI6"))
        if match and (shape := shapes.get(int(match["nodes"]))):
            if shape not in SHAPES:
                raise line.error(f"{unusable(shape)} ({name})")
            return shape, int(match["nodes"])
    raise line.error(
        f"the shape of the element type {name} is not known; "
        "write a type of the same shape, such as CPS3, CPS4 or C3D4, or remove these elements"
    )
