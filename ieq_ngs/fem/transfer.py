"""Takes a given solution to the nodes of another space."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..case import Case
from ..errors import InputError
from ..interpolation.tensor_grid import TensorGrid
from ..lazy import is_ngsolve, ngsolve
from ..linalg.ngsolve_threads import ngsolve_threads
from ..storage.snapshot import Snapshot
from .meshes import Mesh
from .meshes.nearest import Uncovered, nearest
from .meshes.structured import tensor_box
from .nodes import Nodes
from .simplex.nodes import SimplexNodes, linear_pieces
from .tensor.nodes import TensorNodes


class Noise(NamedTuple):
    """Asks for the case's own formulas, with these values of `rand()` for each field.

    On simplices they lie at the vertices of a mesh, and are linear in between. With tensor elements they lie
    at all the nodes.
    """

    values: np.ndarray
    where: Mesh | Nodes

    def on(self, nodes: Nodes) -> np.ndarray:
        """The values at those nodes, or at their mesh's vertices."""
        where = self.where
        if where is nodes or where is nodes.mesh:
            return self.values
        if isinstance(where, Nodes):
            return np.array([sample(where.function(row), nodes.points) for row in self.values])
        fields = (Snapshot(where.points, where.cells, row, 0.0) for row in self.values)
        return np.array([sample(field, nodes.mesh.points) for field in fields])


Given: TypeAlias = np.ndarray | Snapshot | Callable[..., Any]  # for one field; a GridFunction is callable too
Initial: TypeAlias = Noise | Given | Mapping[str, Given]
# NGSolve may miss a point on the outline, by rounding or in a curved cell. The point then moves towards the
# centre of its cell, by each of these shares in turn.
_INWARD = (0.0, 1e-6, 1e-3, 0.1, 1.0)


def noise(case: Case, nodes: Nodes) -> Noise:
    """Independent values, uniform in (−1, 1). Tensor elements are wider than the patterns that grow."""
    where = nodes if case.mesh.tensor else nodes.mesh
    count = nodes.count if case.mesh.tensor else len(nodes.mesh.points)
    first, total = nodes.among_all or (0, count)
    # Each value takes one draw. So a rank skips those of the others, and gets what a single process would.
    streams = (np.random.PCG64(case.seed).advance(f * total + first) for f in range(len(case.model.fields)))
    return Noise(np.array([np.random.Generator(own).uniform(-1, 1, count) for own in streams]), where)


def by_field(initial: Initial | None, names: tuple[str, ...]) -> dict[str, Given]:
    """What stands in for the formula of each field, where anything does."""
    if initial is None or isinstance(initial, Noise):
        return {}
    if isinstance(initial, Snapshot) and initial.fields:
        initial = {name: initial.only(name) for name in initial.fields}
    elif not isinstance(initial, Mapping):
        if len(names) > 1:
            raise InputError(
                f"initial: give a mapping with any of the fields {', '.join(names)}, or a Field of them"
            )
        return {names[0]: initial}
    if unknown := [name for name in initial if name not in names]:
        raise InputError(f"initial: the case has no field {unknown[0]}; its fields are {', '.join(names)}")
    return {
        name: given.only(name) if isinstance(given, Snapshot) and name in given.fields else given
        for name, given in initial.items()
    }


def as_function(given: Given, nodes: SimplexNodes) -> Given:
    """Values at these nodes become a function, which a finer mesh can ask too."""
    if isinstance(given, Snapshot):
        return _between_nodes(given)
    return given if callable(given) else nodes.grid_function(nodes.from_points(sample(given, nodes.points)))


def nodes_of(field: Snapshot, axisymmetric: bool = False) -> Nodes:
    """The nodes of a snapshot, whose linear cells are joined into its elements again."""
    if field.grid:
        return TensorNodes(replace(tensor_box(field.grid.ticks), axisymmetric=axisymmetric), field.order)
    dim = field.cells.shape[1] - 1
    pieces = linear_pieces(dim, field.order)
    corners = field.cells.reshape(-1, pieces.size)[:, np.unique(pieces, return_index=True)[1][: dim + 1]]
    return SimplexNodes(
        Mesh(field.points[: corners.max() + 1], corners.astype(np.int32), {}, axisymmetric), field.order
    )


def _between_nodes(field: Snapshot) -> Given:
    """The function of tensor elements is known exactly. Any other is taken to be linear in its cells."""
    if field.grid:
        return partial(_on_grid, field.grid, field.u)
    return SimplexNodes(Mesh(field.points, field.cells, {}), 1).grid_function(field.u)


def _call(function: Callable[..., Any], points: np.ndarray) -> np.ndarray:
    axes = ", ".join("xyz"[: points.shape[1]])
    try:
        return np.broadcast_to(np.asarray(function(*points.T.copy()), float), len(points))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"initial: the function must take the NumPy arrays {axes}, and return one like them ({error})"
        ) from error


def sample(given: Given, points: np.ndarray) -> np.ndarray:
    """The values at `points`. An array is passed on as it is."""
    if isinstance(given, Snapshot):
        if given.points.shape == points.shape and np.allclose(
            given.points, points, 0, 1e-12 * np.ptp(points)
        ):
            return given.u
        given = _between_nodes(given)
    if is_ngsolve(given, "GridFunction"):
        return _evaluate(given, points)
    if callable(given):
        return _call(given, points)
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError("initial: give an array of numbers, a function, a Field or a GridFunction") from None


def _check_axes(given: int, wanted: int) -> None:
    if given != wanted:
        raise InputError(
            f"initial: the given field lies in {given}D, and must be on a {wanted}D mesh like "
            "this one; a slice counts as 2D once it lies in a plane z = constant"
        )


def _not_covered(gap: Uncovered) -> InputError:
    place = ", ".join(f"{x:.6g}" for x in gap.point)
    return InputError(
        f"initial: the given field's mesh does not cover this mesh: it ends {gap.distance:.3g} short of "
        f"({place}); give a field on the whole domain, in the same units, or a smaller mesh"
    )


def _on_grid(grid: TensorGrid, values: np.ndarray, *coordinates: np.ndarray) -> np.ndarray:
    _check_axes(len(grid.ticks), len(coordinates))
    points = np.column_stack(coordinates)
    low, high = np.array([line[[0, -1]] for line in grid.ticks]).T
    gaps = np.linalg.norm(points - np.clip(points, low, high), axis=1)
    if gaps.max() > 1e-6 * (high - low).max():
        raise _not_covered(Uncovered(points[gaps.argmax()], gaps.max()))
    return grid.at(values, points)


@ngsolve_threads(parallel=False)
def _evaluate(function: ngsolve.GridFunction, points: np.ndarray) -> np.ndarray:
    mesh = function.space.mesh
    if function.dim != 1:
        raise InputError(f"initial: the given field must be a scalar on a {points.shape[1]}D mesh")
    _check_axes(mesh.dim, points.shape[1])
    try:
        located = (
            _on_line_or_surface(mesh, points) if mesh.dim == 1 or mesh.ne == 0 else _in_domain(mesh, points)
        )
    except Uncovered as gap:
        raise _not_covered(gap) from None
    return function(located).ravel()


def _on_line_or_surface(mesh: ngsolve.Mesh, points: np.ndarray) -> np.ndarray:
    """NGSolve's mesh points for the nearest places, which it cannot search for here."""
    dim = min(mesh.dim, 2)
    kind = ngsolve.VOL if dim == 1 else ngsolve.BND
    at_corners = mesh.MapToAllElements(ngsolve.IntegrationRule(list(map(tuple, np.eye(dim + 1, dim)))), kind)
    corners = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(at_corners)[:, : mesh.dim]
    found = nearest(corners, np.arange(len(corners)).reshape(-1, dim + 1), points)
    located = at_corners[found.cells * (dim + 1)]
    for axis, column in zip("xy"[:dim], found.weights.T, strict=False):
        located[axis] = column
    return located


def _in_domain(mesh: ngsolve.Mesh, points: np.ndarray) -> np.ndarray:
    """NGSolve's mesh points. Two meshes of a curved domain differ near its boundary, so some must move."""
    located = mesh(*points.T)
    if not len(outside := np.flatnonzero(located["nr"] < 0)):
        return located
    vertices = np.array(mesh.ngmesh.Coordinates())
    cells = _spanning_simplices(mesh)
    found = nearest(vertices, cells, points[outside])
    corners = vertices[cells[found.cells]]
    lost = np.ones(len(outside), bool)
    for share in _INWARD:
        weights = (1 - share) * found.weights[lost] + share / cells.shape[1]
        located[outside[lost]] = mesh(*np.einsum("pj,pji->ip", weights, corners[lost]))
        if not (lost := located["nr"][outside] < 0).any():
            return located
    raise Uncovered(points[outside[lost][0]], found.distances[lost][0])


def _spanning_simplices(mesh: ngsolve.Mesh) -> np.ndarray:
    """The elements' vertices. A user's quadrilateral or hexahedron gives all the simplices of its corners."""
    elements = mesh.ngmesh.Elements2D() if mesh.dim == 2 else mesh.ngmesh.Elements3D()
    nodes = elements.NumPy()["nodes"][:, : 2**mesh.dim] - 1
    simplices = nodes[:, list(combinations(range(nodes.shape[1]), mesh.dim + 1))].reshape(-1, mesh.dim + 1)
    return simplices[simplices.min(axis=1) >= 0]  # Netgen pads the shorter rows of a mixed mesh
