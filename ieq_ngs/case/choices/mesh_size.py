"""Chooses the elements, their order and their size for a case that gives neither `cells` nor `h`.

The aim is an error in space of about 1% of the field's spread. docs/automatic.md has the measurements.
"""

import math
from typing import Any

from ..faults import Fault
from ..keys.mesh import MOST_ELEMENTS, MeshSpec
from ..keys.reach import simplex_only
from ..keys.schema import Keys

# By order, from 1: the spacings of the nodes across an interface's width. From order 4 on, only tensor
# elements are meant.
_SPACINGS = (14, 6.5, 6, 5.3, 5.1, 5, 5, 5, 5, 5)
_TENSOR_ORDER = 6  # a higher one saves no nodes, and each costs more
_SIMPLEX_ORDER = 2  # cubics need nearly as many nodes, and their longer edges miss more of a curved shape
# By dimension: the least spacings along the domain. So few cost next to nothing, and serve whatever varies on
# the scale of the domain itself.
_LEAST_SPACINGS = (400, 48, 18)
_CURVED_CELLS = 10  # along a radius, so that straight edges miss a circle's area by 0.2% at most
_COARSEST_CELLS = 8  # along the domain, on the mesh that `adapt` starts from


def _order(keys: Keys, tensor: bool) -> int:
    order = _TENSOR_ORDER if tensor else _SIMPLEX_ORDER
    if keys.quadrature:
        return max(min(order, (keys.quadrature - bool(keys.mesh.axisymmetric)) // 2), 1)
    return order


def _side(mesh: MeshSpec, order: int, width: float) -> float:
    """The length of a cell's side."""
    side = width * order / _SPACINGS[order - 1]
    if not mesh.bounds:
        return side * (8 if mesh.adapt else 1)
    extent = max(high - low for low, high in mesh.fine or mesh.bounds)
    side = min(side, extent * order / _LEAST_SPACINGS[(mesh.dim or 3) - 1])
    if mesh.adapt:
        side = min(max(side, extent / _COARSEST_CELLS), 64 * side)
    if ball := mesh.disk or mesh.ball or mesh.sphere:
        side = min(side, ball.radius / _CURVED_CELLS)
    return side


def chosen_mesh(keys: Keys, order: int | None, width: float | None) -> tuple[dict[str, Any], int]:
    """The keys to add to `mesh`, and the order. `order` is the stated one, and `width` the interfaces'."""
    mesh = keys.mesh
    if not width:
        size = f"{'cells, such as cells: 64, or ' * bool(mesh.box)}an element size, such as h: 0.05"
        raise Fault(
            f"needs {size}, since no field has two phases and a gradient energy, and so no interface", "mesh"
        )
    elements = mesh.elements or ("tensor" if mesh.box and not simplex_only(keys) else "simplex")
    order = order or _order(keys, elements == "tensor")
    side = _side(mesh, order, width)
    lengths = [high - low for low, high in mesh.fine or mesh.bounds or ()]
    if (cells := math.prod(max(length / side, 1) for length in lengths)) > MOST_ELEMENTS / 6:
        problem = f"interfaces {width:.3g} wide need about {cells:.2g} cells here, too many for memory"
        fix = "widen the interfaces" + ", or add `adapt: true` for cells that follow them" * (not mesh.adapt)
        raise Fault(
            f"{problem}; see that `mesh` and `kappa` have the same unit of length, or else {fix}", "mesh"
        )
    if mesh.box:
        return {"elements": elements, "cells": [math.ceil(length / side) for length in lengths]}, order
    return {"elements": elements, "h": float(f"{side:.3g}")}, order


def mesh_keys(keys: Keys) -> str:
    """The keys with which a user would state the same mesh, for messages."""
    mesh = keys.mesh
    size = f"mesh.cells: {list(mesh.cells)}" if mesh.cells else f"mesh.h: {mesh.h:g}"
    return f"`mesh.elements: {mesh.elements}`, `{size}`, `order: {keys.order}`"


def mesh_options(keys: Keys) -> str:
    """The same as options of a command."""
    mesh = keys.mesh
    size = f"'mesh.cells={list(mesh.cells)}'" if mesh.cells else f"mesh.h={mesh.h:g}"
    return f"--set mesh.elements={mesh.elements} --set {size} --set order={keys.order}"
