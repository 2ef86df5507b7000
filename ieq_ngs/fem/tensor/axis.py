"""The finite elements along one axis. Every matrix of the box is a Kronecker product of such 1D ones."""

from functools import cached_property
from math import pi
from typing import NamedTuple

import numpy as np

from ...interpolation.interval import gauss_rule, lagrange_slopes, lagrange_values, lobatto_nodes

Ends = tuple[bool, bool]  # whether the low end is held at a Dirichlet value, and whether the high end is

_NEGLIGIBLE = 1e-30  # of a matrix's largest entry. Products of smaller ones would underflow, which is slow.


class Modes(NamedTuple):
    """The solutions of S v = λ M v, where S is the stiffness matrix and M the mass matrix."""

    eigenvalues: np.ndarray
    vectors: np.ndarray  # (unknown, mode), each with a mean square of 1. For each held end, one is 0.


def _without_negligible(matrix: np.ndarray) -> np.ndarray:
    return np.where(abs(matrix) > _NEGLIGIBLE * abs(matrix).max(), matrix, 0.0)


class Axis:
    """Elements of this `order` between the `ticks`. Along a `radial` axis, integrals have the weight 2πx."""

    def __init__(self, ticks: np.ndarray, order: int, periodic: bool, radial: bool) -> None:
        self.widths = np.diff(ticks)
        nodes = len(self.widths) * order + 1
        self.dofs = nodes - periodic
        self.unknown_of = np.arange(nodes) % self.dofs  # by node
        cell_nodes = np.arange(len(self.widths))[:, None] * order + np.arange(order + 1)
        self.cell_unknowns = self.unknown_of[cell_nodes]
        points, weights = gauss_rule(order + 1)
        weights = np.outer(self.widths, weights)
        if radial:
            weights *= 2 * pi * np.maximum(ticks[:-1, None] + np.outer(self.widths, points), 0)
        self.mass = self._assembled(weights, lagrange_values(lobatto_nodes(order), points))
        self.stiffness = self._assembled(
            weights / self.widths[:, None] ** 2, lagrange_slopes(lobatto_nodes(order), points)
        )
        self._modes: dict[Ends, Modes] = {}
        self._inverse_masses: dict[Ends, np.ndarray] = {}

    def _assembled(self, weights: np.ndarray, table: np.ndarray) -> np.ndarray:
        """`weights` is (cell, point), and `table` is (point, node)."""
        matrix = np.zeros((self.dofs, self.dofs))
        unknowns = self.cell_unknowns
        np.add.at(matrix, (unknowns[:, :, None], unknowns[:, None]), (table.T * weights[:, None]) @ table)
        return matrix

    @cached_property
    def integrals(self) -> np.ndarray:
        """The integral of each basis function."""
        return self.mass.sum(axis=1)

    def _free(self, held: Ends) -> slice:
        return slice(int(held[0]), self.dofs - held[1])

    def inverse_mass(self, held: Ends) -> np.ndarray:
        """The inverse of the mass matrix among the unknowns that are not held. Elsewhere it is 0."""
        if held not in self._inverse_masses:
            free = self._free(held)
            inverse = np.zeros_like(self.mass)
            inverse[free, free] = np.linalg.inv(self.mass[free, free])
            self._inverse_masses[held] = _without_negligible(inverse)
        return self._inverse_masses[held]

    def modes(self, held: Ends) -> Modes:
        """The Laplacian's modes, among the functions that vanish at the held ends."""
        if held not in self._modes:
            free = self._free(held)
            whitening = np.linalg.inv(np.linalg.cholesky(self.mass[free, free]))
            eigenvalues, vectors = np.linalg.eigh(whitening @ self.stiffness[free, free] @ whitening.T)
            if not any(held):
                eigenvalues[0] = 0  # that of the constants
            modes = Modes(np.zeros(self.dofs), np.zeros_like(self.mass))
            modes.eigenvalues[free] = np.maximum(eigenvalues, 0)
            modes.vectors[free, free] = whitening.T @ vectors * self.integrals.sum() ** 0.5
            self._modes[held] = modes
        return self._modes[held]
