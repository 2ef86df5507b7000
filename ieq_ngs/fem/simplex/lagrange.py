"""The Lagrange basis and NGSolve's quadrature rules on the reference simplex, in barycentric coordinates."""

from itertools import permutations, product

import ngsolve
import numpy as np


def lattice(dim: int, order: int) -> np.ndarray:
    """The nodes, times `order`, with the vertices first."""
    leading = order - np.indices((order + 1,) * dim).reshape(dim, (order + 1) ** dim).T
    nodes = np.column_stack([leading, order - leading.sum(axis=1)])
    nodes = nodes[nodes[:, -1] >= 0]
    return nodes[np.argsort(nodes.max(axis=1) < order, kind="stable")]


SHAPES = {1: ngsolve.SEGM, 2: ngsolve.TRIG, 3: ngsolve.TET}


def rule(dim: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points, and weights that add up to one."""
    if dim == 0:
        return np.ones((1, 1)), np.ones(1)
    chosen = ngsolve.IntegrationRule(SHAPES[dim], degree)
    points = np.array(chosen.points)[:, :dim]
    weights = np.array(chosen.weights)
    return np.column_stack([points, 1 - points.sum(axis=1)]), weights / weights.sum()


def values(points: np.ndarray, order: int) -> np.ndarray:
    """(point, node), by Silvester's product formula."""
    nodes = lattice(points.shape[1] - 1, order)
    result = np.ones((len(points), len(nodes)), points.dtype)
    for i, node in enumerate(nodes):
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
    nodes = lattice(dim, order)
    if order == 1:
        return np.arange(len(nodes))[None]
    number = {tuple(np.cumsum(node[:-1])): i for i, node in enumerate(nodes)}
    simplices = []
    for corner, axes in product(product(range(order), repeat=dim), permutations(np.eye(dim, dtype=int))):
        path = [tuple(point) for point in np.cumsum([corner, *axes], axis=0)]
        if all(point in number for point in path):
            simplices.append([number[point] for point in path])
    pieces = np.array(simplices)
    turned = np.linalg.det(nodes[pieces]) < 0
    pieces[turned, -2:] = pieces[turned, :-3:-1]
    return pieces
