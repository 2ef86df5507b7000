"""Turns sets and surfaces into named boundaries."""

import logging
from collections.abc import Iterator

import numpy as np

from .....errors import InputError
from ...assemble import SHAPES, Block, row_classes
from .model import Group, Model

log = logging.getLogger("ieq_ngs")

# The corners of the faces S1, S2, …, which on a shell are the edges E1, E2, … and on a line END1 and END2.
_FACES = {
    "line": [[0], [1]],
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quadrilateral": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetrahedron": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
}
_FACET_SHAPES = {1: "point", 2: "line", 3: "triangle"}  # by the dimension of the mesh


def named_facets(model: Model, blocks: list[Block]) -> Iterator[Block]:
    """The facets in each set and surface. A set of the mesh's own cells is a region, and has none."""
    blocks = [block for block in blocks if block.shape in _FACES]
    if not blocks:
        return
    dim = max(SHAPES[block.shape][0] for block in blocks)
    cells = [block for block in blocks if SHAPES[block.shape][0] == dim]
    quadrilaterals = any(block.shape == "quadrilateral" for block in cells)
    outline = _outline(cells, dim)
    in_mesh = np.zeros(len(model.points), bool)
    for block in cells:
        in_mesh[block.corners] = True
    found = set()
    sought = []
    for names, group in _named_groups(model):
        if group.kind == "nset":
            chosen = np.zeros(len(model.points), bool)
            chosen[group.members[""]] = True
            if chosen.any() and not chosen[in_mesh].any():  # a reference point
                continue
            # A set of all nodes is a region. A listed one of simplices stays a boundary, as in stored runs.
            if chosen[in_mesh].all() and (group.implied or quadrilaterals or group.name not in names):
                continue
            facets = [Block(_FACET_SHAPES[dim], outline[chosen[outline].all(axis=1)])]
        else:
            facets = _of_elements(model, group, dim, outline)
        if group.kind != "elset":
            sought.append(names[0])
        if any(len(block.corners) for block in facets):
            found.add(names[0])
            yield from (block._replace(names=names) for block in facets)
    if lost := [name for name in dict.fromkeys(sought) if name not in found]:
        log.warning(f"These sets hold no whole side of the outline, and name no boundary: {', '.join(lost)}.")


def _named_groups(model: Model) -> Iterator[tuple[tuple[str, ...], Group]]:
    """A part's set is called `instance.name` where the name alone could mean something else."""
    of_assembly = {name for _, name in model.scopes[""].groups}
    instances = len(model.scopes) - 1
    for scope in model.scopes.values():
        for group in scope.groups.values():
            qualified = f"{scope.name}.{group.name}"
            if scope.name and group.name.lower() in of_assembly:
                yield (qualified,), group
            elif scope.name and instances > 1:
                yield (group.name, qualified), group
            else:
                yield (group.name,), group


def _outline(cells: list[Block], dim: int) -> np.ndarray:
    """The facets that belong to only one cell."""
    facets = np.concatenate([block.corners[:, _FACES[block.shape]].reshape(-1, dim) for block in cells])
    facets = facets[(facets[:, :1] != facets[:, 1:]).all(axis=1)]  # not the side of a collapsed quadrilateral
    classes = row_classes(np.sort(facets, axis=1))
    return facets[np.bincount(classes)[classes] == 1]


def _of_elements(model: Model, group: Group, dim: int, outline: np.ndarray) -> list[Block]:
    """An element below the cells is a facet itself. A surface that names no face takes the free ones."""
    rows: dict[str, list[list[int]]] = {shape: [] for shape in SHAPES}
    candidates = []
    for face, members in group.members.items():
        for element in (model.elements[member] for member in members):
            own = SHAPES[element.shape][0]
            if own == dim - 1 and not face[-1:].isdecimal():
                rows[element.shape].append(element.corners)
            elif own == dim and group.kind == "surface" and element.shape in _FACES:
                facets = [[element.corners[corner] for corner in side] for side in _FACES[element.shape]]
                if face in ("", "EDGE"):
                    candidates += facets
                elif face[-1].isdecimal():
                    if not 1 <= int(face[-1]) <= len(facets):
                        raise InputError(
                            f"the surface {group.name} lists {face} of a {element.shape}; correct it"
                        )
                    rows[_FACET_SHAPES[dim]].append(facets[int(face[-1]) - 1])
    if candidates:
        free = set(map(frozenset, outline.tolist()))
        rows[_FACET_SHAPES[dim]] += [facet for facet in candidates if frozenset(facet) in free]
    return [Block(shape, np.array(corners)) for shape, corners in rows.items() if corners]
