"""Gmsh's MSH 2.2 and 4.1, text and binary.

meshio is not used: it fails on files saved with `Mesh.SaveAll` or `Mesh.SaveParametric`, and turns a
missing node into another one.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ....errors import InputError
from ..assemble import SHAPES, Block, row_classes, unusable

# Gmsh's type numbers and their numbers of nodes, to order 5. The corners come first.
_USABLE = {
    "point": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quadrilateral": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tetrahedron": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    "prism": {6: 6, 13: 18, 18: 15},  # only those of no thickness
}
_TYPES = {number: (shape, nodes) for shape, types in _USABLE.items() for number, nodes in types.items()}
_REFUSED = {"hexahedron": (5, 12, 17, 92, 93), "prism": (90, 91), "pyramid": (7, 14, 19, 118, 119)}

# Elements of one type: the type, their physical groups, and a row of node tags for each.
Elements = tuple[int, list[int], np.ndarray]


class _Section:
    """The numbers between $Name and $EndName, taken in turn."""

    def __init__(self, body: bytes, binary: bool) -> None:
        self.binary = binary
        self._at = 0
        self._body = body
        self._numbers = np.empty(0) if binary else np.loadtxt(body.split(), ndmin=1)

    def take(self, kind: str | np.dtype, count: int) -> np.ndarray:
        left = len(self._body if self.binary else self._numbers) - self._at
        size = count * np.dtype(kind).itemsize if self.binary else count
        if not 0 <= size <= left:
            raise ValueError("a section is shorter than it says")
        start = self._at
        self._at = self._at + size
        if self.binary:
            return np.frombuffer(self._body, kind, count, start)
        return self._numbers[start : self._at]

    def integers(self, kind: str, count: int) -> list[int]:
        return [int(number) for number in self.take(kind, count)]

    def counted(self) -> list[int]:
        return self.integers("<i4", *self.integers("<i8", 1))

    def close(self) -> None:
        if self._body[self._at :].strip() if self.binary else self._at < len(self._numbers):
            raise ValueError("a section is longer than it says")


def read_msh(data: bytes) -> tuple[np.ndarray, list[Block]]:
    written, mode, size, *one = _body(data, "MeshFormat").split(maxsplit=3)
    if (version := float(written)) not in (2.0, 2.1, 2.2, 4.1):
        raise InputError(f"it is in Gmsh's format {version:.1f}; save it as version 2.2 or 4.1")
    binary = mode == b"1"
    if binary and (size != b"8" or not one[0].startswith(b"\1\0\0\0")):
        raise InputError("it is a binary file of a big-endian or 32-bit machine; save it as text")
    if b"$ParametricNodes" in data:
        raise InputError("it has parametric nodes; save it as version 4.1, or without Mesh.SaveParametric")
    if version == 4.1:
        tags, points = _nodes_4(_Section(_body(data, "Nodes"), binary))
        elements = list(_elements_4(_Section(_body(data, "Elements"), binary), _groups_4(data, binary)))
    else:
        tags, points = _nodes_2(_body(data, "Nodes"), binary)
        elements = list(_elements_2(_body(data, "Elements"), binary))

    order = np.argsort(tags)
    tags = tags[order]
    if (np.diff(tags) == 0).any():
        raise ValueError("two nodes have the same number")
    names = _names(data)
    blocks = []
    for number, groups, nodes in elements:
        shape, count = _type(number)
        dim, corners = SHAPES[shape]
        place = np.searchsorted(tags, nodes[:, :corners]).clip(max=len(tags) - 1)
        rows = np.where(tags[place] == nodes[:, :corners], order[place], -1)
        labels = [names.get((dim, abs(group)), str(abs(group))) for group in groups if group]
        blocks.append(Block(shape, rows, tuple(labels), count > corners))
    return points, blocks


def _body(data: bytes, name: str) -> bytes:
    opening = re.search(rb"\$%b[ \t]*\r?\n" % name.encode(), data)
    end = data.find(b"$End" + name.encode(), opening.end()) if opening else -1
    if not opening or end < 0:
        raise ValueError(f"it has no complete ${name} section")
    return data[opening.end() : end]


def _type(number: int) -> tuple[str, int]:
    if number not in _TYPES:
        raise unusable(next((s for s, types in _REFUSED.items() if number in types), f"Gmsh type {number}"))
    return _TYPES[number]


def _names(data: bytes) -> dict[tuple[int, int], str]:
    if b"$PhysicalNames" not in data:
        return {}
    rows = re.findall(r'(\d+)\s+(\d+)\s+"(.*)"', _body(data, "PhysicalNames").decode(errors="replace"))
    return {(int(dim), int(tag)): name.strip() for dim, tag, name in rows if name.strip()}


def _groups_4(data: bytes, binary: bool) -> dict[tuple[int, int], list[int]]:
    """The physical groups of each entity."""
    groups: dict[tuple[int, int], list[int]] = {}
    for name in ("Entities", "PartitionedEntities"):
        if b"$" + name.encode() not in data:
            continue
        section = _Section(_body(data, name), binary)
        partitioned = name != "Entities"
        if partitioned:
            section.take("<i4", 2 * section.integers("<i8", 2)[1])  # ghost entities
        for dim, count in enumerate(section.integers("<i8", 4)):
            for _ in range(count):
                (tag,) = section.integers("<i4", 1)
                parent_dim = dim
                if partitioned:
                    parent_dim, _parent = section.integers("<i4", 2)
                    section.counted()
                section.take("<f8", 6 if dim else 3)
                physical = section.counted()
                # A cut between partitions inherits the groups of the region that it crosses.
                groups[dim, tag] = physical if parent_dim == dim else []
                if dim:
                    section.counted()
    return groups


def _nodes_4(section: _Section) -> tuple[np.ndarray, np.ndarray]:
    tags = [np.empty(0)]
    points = [np.empty((0, 3))]
    for _ in range(section.integers("<i8", 4)[0]):
        dim, _entity, parametric = section.integers("<i4", 3)
        (count,) = section.integers("<i8", 1)
        width = 3 + dim * parametric
        tags.append(section.take("<i8", count))
        points.append(section.take("<f8", count * width).reshape(count, width)[:, :3])
    section.close()
    return np.concatenate(tags), np.concatenate(points)


def _elements_4(section: _Section, groups: dict[tuple[int, int], list[int]]) -> Iterator[Elements]:
    for _ in range(section.integers("<i8", 4)[0]):
        dim, entity, number = section.integers("<i4", 3)
        (count,) = section.integers("<i8", 1)
        width = 1 + _type(number)[1]
        rows = section.take("<i8", count * width).reshape(count, width)
        yield number, groups.get((dim, entity), []), rows[:, 1:]
    section.close()


def _nodes_2(body: bytes, binary: bool) -> tuple[np.ndarray, np.ndarray]:
    count, body = body.split(b"\n", 1)
    section = _Section(body, binary)
    if binary:
        records = section.take(np.dtype([("tag", "<i4"), ("x", "<f8", 3)]), int(count))
        table = np.column_stack([records["tag"], records["x"]])
    else:
        table = section.take("<f8", 4 * int(count)).reshape(-1, 4)
    section.close()
    return table[:, 0], table[:, 1:]


def _elements_2(body: bytes, binary: bool) -> Iterator[Elements]:
    count, body = body.split(b"\n", 1)
    words = np.frombuffer(body, "<i4", len(body) // 4).tolist() if binary else list(map(int, body.split()))
    rows = defaultdict(list)  # for each type: the physical group, then the nodes
    at = 0
    while at < len(words):
        # A binary header serves a run of elements; a line of text has its own, after the element's tag.
        number, run, tags = words[at : at + 3] if binary else (words[at + 1], 1, words[at + 2])
        at += 3 if binary else 2
        nodes = _type(number)[1]
        if min(run, tags) < 0 or at + run * (1 + tags + nodes) > len(words):
            raise ValueError("its list of elements is cut short")
        for _ in range(run):
            first = at + 1 + tags
            rows[number].append([words[at + 1] if tags else 0, *words[first : first + nodes]])
            at = first + nodes
    if sum(map(len, rows.values())) != int(count):
        raise ValueError("it does not hold as many elements as it says")
    for number, listed in rows.items():
        yield from _regrouped(number, np.array(listed))


def _regrouped(number: int, table: np.ndarray) -> Iterator[Elements]:
    """Undo the way in which MSH 2.2 repeats an element for each of its physical groups."""
    groups, group = np.unique(table[:, 0], return_inverse=True)
    nodes = table[:, 1:]
    element = row_classes(np.sort(nodes, axis=1))
    member = np.zeros((element.max() + 1, len(groups)), bool)
    member[element, group] = True
    kept = group == member.argmax(axis=1)[element]  # a repeat within one group stays, to be refused
    combination = row_classes(member)[element]
    for which in range(combination.max() + 1):
        chosen = np.flatnonzero(kept & (combination == which))
        yield number, groups[member[element[chosen[0]]]].tolist(), nodes[chosen]
