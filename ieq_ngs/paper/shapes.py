"""Numbers drawn from stored fields: integrals of piecewise linear functions, and the shapes of phases."""

import math

import numpy as np
from scipy import ndimage

from ..drawing.lattice import resample
from ..outputs.field import Field
from .runs import Run


class Linear:
    """Exact integrals of functions that are linear on the cells of a field."""

    def __init__(self, field: Field) -> None:
        self._cells = field.cells
        edges = field.points[field.cells[:, 1:]] - field.points[field.cells[:, :1]]
        self._sizes = np.abs(np.linalg.det(edges)) / math.factorial(edges.shape[1])
        self._inverses = np.linalg.inv(edges)

    def square(self, values: np.ndarray) -> float:
        """∫v²"""
        v, corners = values[self._cells], self._cells.shape[1]
        return float(self._sizes @ (v.sum(axis=1) ** 2 + (v**2).sum(axis=1))) / (corners * (corners + 1))

    def gradient_square(self, values: np.ndarray) -> float:
        """∫|∇v|²"""
        v = values[self._cells]
        gradients = np.einsum("cij,cj->ci", self._inverses, v[:, 1:] - v[:, :1])
        return float(self._sizes @ (gradients**2).sum(axis=1))


def interpolated_energy(run: Run) -> np.ndarray:
    """E(u, IU) at each step of a BDF1 Method 2 run with P1, where I interpolates at the vertices.

    Method 2 updates U point by point, so its values at the vertices follow from those of u.
    """
    model, fields = run.case.model, run.fields
    linear, before = Linear(fields[0]), fields[0].u
    U = np.sqrt(model.F(u=model.initial(**dict(zip("xyz", fields[0].points.T, strict=False)))) + model.B)
    constant, energies = model.B * linear.square(np.ones_like(before)), []
    for field in fields:
        U = U + model.dF(u=before) / np.sqrt(model.F(u=before) + model.B) * (field.u - before) / 2
        bulk = linear.square(U) - constant
        energies.append(model.kappa / 2 * linear.gradient_square(field.u) + model.beta * bulk)
        before = field.u
    return np.array(energies)


def particles(field: Field) -> list[np.ndarray]:
    """The connected pieces of u > 0, each as the coordinates of its nodes."""
    axes, u = resample(field)
    labels, count = ndimage.label(u > 0)
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return [nodes[labels == label] for label in range(1, count + 1)]


def roundness(particle: np.ndarray) -> float:
    """The shortest principal axis over the longest: 1 for a disk."""
    if len(particle) <= particle.shape[1]:
        return math.nan
    moments = np.linalg.eigvalsh(np.cov(particle.T))
    return math.sqrt(max(moments[0], 0) / moments[-1])


def crossings(field: Field) -> int:
    """The edges of the lattice on which u changes sign: a measure of the interface's size."""
    phase = resample(field).u > 0
    return sum(int(np.count_nonzero(np.diff(phase, axis=axis))) for axis in range(phase.ndim))


def separated(field: Field) -> float:
    """The share of nodes that are nearer to a phase of the double well than to 0."""
    return float(np.mean(np.abs(field.u) > 0.5))


def disagreement(first: Field, second: Field, level: float) -> float:
    """The share of nodes at which two fields lie on different sides of `level`."""
    return float(np.mean((first.u > level) != (second.u > level)))
