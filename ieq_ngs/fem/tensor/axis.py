"""The finite elements along one axis. Every matrix of the box is a Kronecker product of such 1D ones."""

from functools import cached_property
from itertools import starmap
from math import pi
from typing import NamedTuple

import numpy as np

from ...interpolation.interval import gauss_rule, lagrange_slopes, lagrange_values, lobatto_nodes
from .transform import AxisMap, Fold, dense, folding, unfolding

Ends = tuple[bool, bool]  # whether the low end is held at a Dirichlet value, and whether the high end is

_WORTH_FOLDING = 100  # unknowns; with fewer, the sums and differences cost more than they save
_NEGLIGIBLE = 1e-20  # of a matrix's largest entry. Products of smaller ones would underflow, which is slow.


class Modes(NamedTuple):
    """The solutions of S v = λ M v, where S is the stiffness matrix and M the mass matrix.

    Each has a mean square of 1. For each held end, one mode is 0 everywhere.
    """

    eigenvalues: np.ndarray
    to_modes: AxisMap  # from a load to its values at the modes, in single precision
    from_modes: AxisMap  # from their amplitudes to a function


def _eigenpairs(stiffness: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, and the eigenvectors as columns, among the unknowns that have a mass."""
    free = np.flatnonzero(mass.diagonal())
    among = np.ix_(free, free)
    whitening = np.linalg.inv(np.linalg.cholesky(mass[among]))
    eigenvalues = np.zeros(len(mass))
    vectors = np.zeros_like(mass)
    eigenvalues[free], whitened = np.linalg.eigh(whitening @ stiffness[among] @ whitening.T)
    vectors[among] = whitening.T @ whitened
    return np.maximum(eigenvalues, 0), vectors


def _without_negligible(matrix: np.ndarray) -> np.ndarray:
    return np.where(abs(matrix) > _NEGLIGIBLE * abs(matrix).max(initial=0), matrix, 0.0)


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
        self._periodic = periodic
        self._symmetric = not radial and np.allclose(self.widths, self.widths[::-1], 1e-9, 0)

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

    def _held(self, matrix: np.ndarray, held: Ends) -> np.ndarray:
        """The matrix with zeros in the rows and columns of the held ends."""
        free = np.ones(self.dofs)
        free[[0, -1]] = np.logical_not(held)
        return matrix * np.outer(free, free)

    def inverse_mass(self, held: Ends) -> np.ndarray:
        """The inverse of the mass matrix among the unknowns that are not held. Elsewhere it is 0."""
        mass = self._held(self.mass, held)
        inverse = self._held(np.linalg.inv(mass + np.diag(mass.diagonal() == 0)), held)
        return _without_negligible(inverse)

    def modes(self, held: Ends) -> Modes:
        """The Laplacian's modes, among the functions that vanish at the held ends."""
        matrices = self._held(self.stiffness, held), self._held(self.mass, held) / self.integrals.sum()
        fold = Fold(self.dofs, self._periodic)
        folded = self._symmetric and held[0] == held[1] and self.dofs >= _WORTH_FOLDING
        if folded:
            blocks = [[fold.parts(fold.parts(own)[i].T)[i] for own in matrices] for i in range(2)]
        eigenvalues, vectors = zip(*starmap(_eigenpairs, blocks if folded else [matrices]), strict=True)
        if not any(held):
            eigenvalues[0][0] = 0  # that of the constants
        transposed = [_without_negligible(own.T) for own in vectors]
        vectors = tuple(own.T for own in transposed)
        return Modes(
            np.concatenate(eigenvalues) / self.integrals.sum(),
            folding(fold, transposed, np.float32) if folded else dense(transposed[0], np.float32),
            unfolding(fold, vectors, np.float32) if folded else dense(vectors[0], np.float32),
        )
