"""The nodes of tensor-product elements, and their passage to NGSolve's quadrilaterals and hexahedra."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from ...case.keys.mesh import SIDES
from ...interpolation.interval import lobatto_nodes
from ...interpolation.tensor_grid import TensorGrid, grid_points
from ...lazy import ngsolve
from ...linalg.ngsolve_threads import ngsolve_threads
from ..meshes import Mesh
from ..nodes import Nodes
from .axis import Axis
from .transform import Kronecker

# By dimension: a cell's corners in the order of NGSolve's reference element, counted along x first.
_CORNERS = {1: [0, 1], 2: [0, 1, 3, 2], 3: [0, 1, 3, 2, 4, 5, 7, 6]}


class Side(NamedTuple):
    """One side of a box."""

    axis: int
    end: int  # 0 for the low end of that axis, and −1 for the high end


def _by_cell(numbers: np.ndarray, order: int) -> np.ndarray:
    """(cell, node), from an array (z, y, x) of the nodes of cells with this order."""
    dim = numbers.ndim
    windows = np.lib.stride_tricks.sliding_window_view(numbers, (order + 1,) * dim)
    return windows[(slice(None, None, order),) * dim].reshape(-1, (order + 1) ** dim)


class TensorNodes(Nodes):
    """The Gauss-Lobatto nodes of the cells between the mesh's `ticks`, counted along x first."""

    grid: TensorGrid

    def __init__(self, mesh: Mesh, order: int) -> None:
        assert mesh.ticks
        self.mesh = mesh
        self.order = order
        self.grid = TensorGrid(mesh.ticks, order)
        self._vertices = TensorGrid(mesh.ticks, 1)
        self.count = prod(self.grid.shape)

    @property
    def points(self) -> np.ndarray:  # type: ignore[override]
        """(node, axis)"""
        return self.grid.points

    @property
    def linear_cells(self) -> np.ndarray:
        return self.grid.simplices

    def side(self, name: str) -> Side:
        """The side of that name."""
        pairs = SIDES[self.mesh.dim]
        return next(Side(axis, -pair.index(name)) for axis, pair in enumerate(pairs) if name in pair)

    def interpolated(self, at_vertices: np.ndarray) -> np.ndarray:
        return self._vertices.on_lines(at_vertices, self.grid.lines).ravel()

    def at_vertices(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self.grid.shape)[(slice(None, None, self.order),) * self.mesh.dim].ravel()

    def function(self, values: np.ndarray) -> Callable[..., np.ndarray]:
        return lambda *coordinates: self.grid.at(values, np.column_stack(coordinates))

    def axes(self, periodic: tuple[str, ...] = ()) -> list[Axis]:
        """The elements along each axis."""
        return [
            Axis(ticks, self.order, name in periodic, self.mesh.axisymmetric and name == "x")
            for name, ticks in zip("xyz", self.grid.ticks, strict=False)
        ]

    @cached_property
    def _mass(self) -> Kronecker:
        return Kronecker.of([axis.mass for axis in self.axes()])

    def moments(self, values: np.ndarray) -> tuple[float, float, float]:
        load = self._mass(values)
        return self.mesh.measure(), float(load.sum()), float(load @ values)

    @cached_property
    def h1(self) -> ngsolve.H1:
        """NGSolve's space of the same functions. In its hierarchical basis, coefficients are not values."""
        import netgen.meshing

        dim = self.mesh.dim
        numbers = np.arange(len(self.mesh.points), dtype=np.int32).reshape(self._vertices.shape)
        regions = {"domain": numbers}
        for name in self.mesh.boundaries:
            side = self.side(name)
            regions[name] = np.moveaxis(numbers, -1 - side.axis, 0)[side.end]
        mesh = netgen.meshing.Mesh(dim=dim)
        mesh.AddPoints(np.pad(self.mesh.points, ((0, 0), (0, 3 - dim))))
        for name, own in regions.items():
            corners = _by_cell(own, 1)[:, _CORNERS[own.ndim]]
            if own.ndim < dim and not self._faces_outward(name):
                corners = corners[:, ::-1]
            index = mesh.AddRegion(name, dim=own.ndim)
            for row in (corners + 1).tolist() if own.ndim == 3 else ():
                mesh.Add(netgen.meshing.Element3D(index, list(map(netgen.meshing.PointId, row))))
            if own.ndim < 3:
                mesh.AddElements(dim=own.ndim, index=index, data=np.ascontiguousarray(corners), base=0)
        with ngsolve_threads():
            return ngsolve.H1(ngsolve.Mesh(mesh), order=self.order)

    def _faces_outward(self, name: str) -> bool:
        """Whether a side's facets do so, if their corners follow the axes."""
        side = self.side(name)
        return (side.axis + side.end) % 2 == 1

    @cached_property
    def _to_coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's coefficients in `h1`, and the matrix (node, coefficient) that gives them from values.

        All cells number their corners alike, so they have the same shape functions.
        """
        h1 = self.h1
        first = ngsolve.ElementId(ngsolve.VOL, 0)
        ticks = self.grid.ticks
        nodes = grid_points([own[0] + (own[1] - own[0]) * lobatto_nodes(self.order) for own in ticks])
        # The map from NGSolve's reference cell is affine, and is found from the corners on its axes.
        mapping = h1.mesh.GetTrafo(first)
        origin, *ends = (np.array(mapping(*corner).point) for corner in np.eye(len(ticks) + 1, 3, -1))
        places = (nodes - origin) @ np.linalg.inv(np.array(ends) - origin)
        shapes = np.array([h1.GetFE(first).CalcShape(*place) for place in places])
        return np.array([element.dofs for element in h1.Elements()]), np.linalg.inv(shapes).T

    def grid_function(self, values: np.ndarray, name: str = "u") -> ngsolve.GridFunction:
        numbers, matrix = self._to_coefficients
        result = ngsolve.GridFunction(self.h1, name=name)
        result.vec.FV().NumPy()[numbers] = _by_cell(values.reshape(self.grid.shape), self.order) @ matrix
        return result
