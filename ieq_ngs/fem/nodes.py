"""The nodes of a space: where its values lie, and how they reach NGSolve and the snapshots."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..interpolation.tensor_grid import TensorGrid
from ..lazy import ngsolve
from .meshes import Mesh


class Nodes(ABC):
    """The Lagrange nodes of elements of this `order` on a `mesh`. No kernel runs here."""

    mesh: Mesh
    order: int
    count: int
    points: np.ndarray  # (node, axis)
    among_all: tuple[int, int] | None = None  # of a rank's slab: its first node's number, and the box's count
    grid: TensorGrid | None = None  # if the elements are rectangles or bricks

    @abstractmethod
    def interpolated(self, at_vertices: np.ndarray) -> np.ndarray:
        """The values at the nodes of the function that is linear between these values at the vertices."""

    @abstractmethod
    def at_vertices(self, values: np.ndarray) -> np.ndarray:
        """Those of the values at the nodes that lie at the mesh's vertices."""

    @property
    @abstractmethod
    def linear_cells(self) -> np.ndarray:
        """Simplices through all the nodes, for pictures."""

    @abstractmethod
    def grid_function(self, values: np.ndarray, name: str = "u") -> ngsolve.GridFunction:
        """NGSolve's function with these values at the nodes."""

    def function(self, values: np.ndarray) -> ngsolve.GridFunction | Callable[..., np.ndarray]:
        """The function with these values at the nodes, in the form that `transfer.sample` evaluates best."""
        return self.grid_function(values)

    @abstractmethod
    def moments(self, values: np.ndarray) -> tuple[float, float, float]:
        """∫1, ∫u and ∫u², for the function u with these values at the nodes."""

    def from_points(self, values: np.ndarray) -> np.ndarray:
        """The values at the nodes. If only the vertices have values, the function is linear in between."""
        vertices = len(self.mesh.points)
        if values.shape not in ((self.count,), (vertices,)):
            raise InputError(
                f"initial: the array has shape {values.shape}; give one value for each of the mesh's "
                f"{vertices} vertices or of its {self.count} nodes"
            )
        return (values if len(values) == self.count else self.interpolated(values)).astype(float)
