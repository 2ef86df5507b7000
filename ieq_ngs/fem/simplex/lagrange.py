"""The Lagrange basis and NGSolve's quadrature rules on the reference simplex, in barycentric coordinates."""

from __future__ import annotations

from functools import cache
from importlib.metadata import version
from itertools import permutations, product

import numpy as np

from ...interpolation.interval import lagrange_values, lobatto_nodes
from ...lazy import ngsolve
from ...storage.cache import cached


def lattice(dim: int, order: int) -> np.ndarray:
    """The nodes, times `order`, with the vertices first."""
    leading = order - np.indices((order + 1,) * dim).reshape(dim, (order + 1) ** dim).T
    places = np.column_stack([leading, order - leading.sum(axis=1)])
    places = places[places[:, -1] >= 0]
    return places[np.argsort(places.max(axis=1) < order, kind="stable")]


def _has_lobatto_nodes(dim: int, order: int) -> bool:
    """Only a line takes orders beyond 3, at which equally spaced nodes would overshoot."""
    return dim == 1 and order > 3


def nodes(dim: int, order: int) -> np.ndarray:
    """The nodes' barycentric coordinates, in the order of `lattice`."""
    places = lattice(dim, order)
    return lobatto_nodes(order)[places] if _has_lobatto_nodes(dim, order) else places / order


def shape(dim: int) -> ngsolve.ET:
    """NGSolve's name for the simplex."""
    return (ngsolve.SEGM, ngsolve.TRIG, ngsolve.TET)[dim - 1]


def _ngsolves_rule(dim: int, degree: int) -> bytes:
    chosen = ngsolve.IntegrationRule(shape(dim), degree)
    return np.column_stack([np.array(chosen.points)[:, :dim], chosen.weights]).tobytes()


@cache
def rule(dim: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and weights that add up to one. They are kept on disk, so most runs need not load NGSolve."""
    if dim == 0:
        return np.ones((1, 1)), np.ones(1)
    name = f"rules-1/{version('ngsolve')}_{dim}_{degree}"
    table = np.frombuffer(cached(name, lambda: _ngsolves_rule(dim, degree))).reshape(-1, dim + 1)
    points = table[:, :dim]
    weights = table[:, dim]
    return np.column_stack([points, 1 - points.sum(axis=1)]), weights / weights.sum()


def values(points: np.ndarray, order: int) -> np.ndarray:
    """(point, node), by Silvester's product formula."""
    dim = points.shape[1] - 1
    if _has_lobatto_nodes(dim, order):
        return lagrange_values(nodes(dim, order)[:, 0], points[:, 0])
    places = lattice(dim, order)
    result = np.ones((len(points), len(places)), points.dtype)
    for i, node in enumerate(places):
        for axis, power in enumerate(node):
            for k in range(power):
                result[:, i] *= (order * points[:, axis] - k) / (k + 1)
    return result


def gradients(points: np.ndarray, order: int) -> np.ndarray:
    """(point, direction, node), along the edges from the last vertex. A complex step is exact to rounding."""
    unit = np.eye(points.shape[1])
    step = 1e-30
    return np.stack(
        [values(points + 1j * step * edge, order).imag / step for edge in unit[:-1] - unit[-1]], 1
    )


def subdivision(dim: int, order: int) -> np.ndarray:
    """Freudenthal's linear simplices that fill the element, by local node numbers and oriented as it is."""
    places = lattice(dim, order)
    if order == 1:
        return np.arange(len(places))[None]
    number = {tuple(np.cumsum(node[:-1])): i for i, node in enumerate(places)}
    simplices = []
    for corner, axes in product(product(range(order), repeat=dim), permutations(np.eye(dim, dtype=int))):
        path = [tuple(point) for point in np.cumsum([corner, *axes], axis=0)]
        if all(point in number for point in path):
            simplices.append([number[point] for point in path])
    pieces = np.array(simplices)
    turned = np.linalg.det(places[pieces]) < 0
    pieces[turned, -2:] = pieces[turned, :-3:-1]
    return pieces
