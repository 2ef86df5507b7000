"""Nodes, quadrature points and Lagrange polynomials on the interval [0, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre


@cache
def lobatto_nodes(order: int) -> np.ndarray:
    """The order + 1 Gauss-Lobatto nodes. Between equally spaced ones a high order would overshoot."""
    nodes = np.array([-1, *legendre.Legendre.basis(order).deriv().roots(), 1])
    return 0.5 + (nodes - nodes[::-1]) / 4


@cache
def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """So many Gauss points, and their weights. The rule is exact up to degree 2·count − 1."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def lagrange_values(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(point, node): the polynomials that are 1 at one node and 0 at the others."""
    values = np.ones((len(points), len(nodes)), points.dtype)
    for k, node in enumerate(nodes):
        others = np.arange(len(nodes)) != k
        values[:, others] *= (points[:, None] - node) / (nodes[others] - node)
    return values


def lagrange_slopes(nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(point, node): their derivatives. A complex step is exact to rounding."""
    step = 1e-30
    return lagrange_values(nodes, points + 1j * step).imag / step
