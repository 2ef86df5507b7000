"""Takes a given solution to the nodes of another space."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import ngsolve
import numpy as np

from ..errors import InputError
from ..linalg.ngsolve_threads import ngsolve_threads
from ..storage.field import Field
from .meshes import Mesh
from .nodes import Nodes, linear_pieces


class Noise(NamedTuple):
    """Asks for the case's own formulas, with these values of `rand()`: (field, vertex)."""

    values: np.ndarray
    mesh: Mesh  # between whose vertices they are linear

    def on(self, mesh: Mesh) -> np.ndarray:
        if mesh is self.mesh:
            return self.values
        return np.array(
            [sample(Field(self.mesh.points, self.mesh.cells, row, 0.0), mesh.points) for row in self.values]
        )


Given: TypeAlias = np.ndarray | Field | ngsolve.GridFunction | Callable[..., Any]  # for one field
Initial: TypeAlias = Noise | Given | Mapping[str, Given]
_UNCOVERED = "initial: the given field's mesh does not cover this mesh"


def noise(seed: int, mesh: Mesh, fields: int = 1) -> Noise:
    return Noise(np.random.default_rng(seed).uniform(-1, 1, (fields, len(mesh.points))), mesh)


def by_field(initial: Initial | None, names: tuple[str, ...]) -> dict[str, Given]:
    """What stands in for the formula of each field, where anything does."""
    if initial is None or isinstance(initial, Noise):
        return {}
    if isinstance(initial, Field) and initial.fields:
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
        name: given.only(name) if isinstance(given, Field) and name in given.fields else given
        for name, given in initial.items()
    }


def as_function(given: Given, nodes: Nodes) -> Given:
    """Values at these nodes become a function, which a finer mesh can ask too."""
    if isinstance(given, Field):
        return _linear(given)
    return given if callable(given) else nodes.grid_function(nodes.from_points(sample(given, nodes.points)))


def nodes_of(field: Field, axisymmetric: bool = False) -> Nodes:
    """Those of a snapshot, whose linear cells are joined into its elements again."""
    dim = field.cells.shape[1] - 1
    pieces = linear_pieces(dim, field.order)
    corners = field.cells.reshape(-1, pieces.size)[:, np.unique(pieces, return_index=True)[1][: dim + 1]]
    return Nodes(
        Mesh(field.points[: corners.max() + 1], corners.astype(np.int32), {}, axisymmetric), field.order
    )


def _linear(field: Field) -> ngsolve.GridFunction:
    return Nodes(Mesh(field.points, field.cells, {}), 1).grid_function(field.u)


def _call(function: Callable[..., Any], points: np.ndarray) -> np.ndarray:
    axes = ", ".join("xyz"[: points.shape[1]])
    try:
        return np.broadcast_to(np.asarray(function(*points.T.copy()), float), len(points))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"initial: the function must take the NumPy arrays {axes}, and return one like them ({error})"
        ) from error


@ngsolve_threads(parallel=False)
def sample(given: Given, points: np.ndarray) -> np.ndarray:
    """The values at `points`. An array is passed on as it is."""
    if isinstance(given, Field):
        if given.points.shape == points.shape and np.allclose(
            given.points, points, 0, 1e-12 * np.ptp(points)
        ):
            return given.u
        given = _linear(given)
    if isinstance(given, ngsolve.GridFunction):
        return _evaluate(given, points)
    if callable(given):
        return _call(given, points)
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError("initial: give an array of numbers, a function, a Field or a GridFunction") from None


def _on_simplices(function: ngsolve.GridFunction, points: np.ndarray) -> np.ndarray:
    """On a line or a surface: at the nearest point of the few cells whose centres are nearest."""
    from scipy.spatial import KDTree

    mesh = function.space.mesh
    dim, cells = (1, ngsolve.VOL) if mesh.dim == 1 else (2, ngsolve.BND)
    at_corners = mesh.MapToAllElements(
        ngsolve.IntegrationRule(list(map(tuple, np.eye(dim + 1)[:, :dim]))), cells
    )
    corners = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(at_corners).reshape(-1, dim + 1, 3)[
        ..., : mesh.dim
    ]
    duals = np.linalg.pinv(corners[:, :-1] - corners[:, -1:])
    located, misses = at_corners[np.zeros(len(points), int)], np.full(len(points), np.inf)
    for near in KDTree(corners.mean(axis=1)).query(points, k=list(range(1, min(16, len(corners)) + 1)))[1].T:
        weights = np.einsum("pi,pij->pj", points - corners[near, -1], duals[near])
        weights = np.maximum(np.column_stack([weights, 1 - weights.sum(axis=1)]), 0)
        weights /= weights.sum(axis=1, keepdims=True)
        miss = np.linalg.norm(np.einsum("pj,pji->pi", weights, corners[near]) - points, axis=1)
        better, misses = miss < misses, np.minimum(miss, misses)
        located["nr"][better] = near[better]
        for axis, column in zip("xy"[:dim], weights.T, strict=False):
            located[axis][better] = column[better]
    if (misses > np.ptp(corners, axis=1).max(axis=1)[located["nr"]]).any():
        raise InputError(_UNCOVERED)
    return function(located).ravel()


def _evaluate(function: ngsolve.GridFunction, points: np.ndarray) -> np.ndarray:
    mesh = function.space.mesh
    if mesh.dim != points.shape[1] or function.dim != 1:
        raise InputError(f"initial: the given field must be a scalar on a {points.shape[1]}D mesh")
    if mesh.dim == 1 or mesh.ne == 0:
        return _on_simplices(function, points)
    located = mesh(*points.T)
    inside = located["nr"] >= 0
    values = np.empty(len(points))
    values[inside] = function(located[inside]).ravel()
    if not inside.all():
        # Two meshes of a curved domain differ near its boundary, by less than a cell.
        from scipy.spatial import KDTree

        vertices = np.array(mesh.ngmesh.Coordinates())
        tree = KDTree(vertices)
        distances, nearest = tree.query(points[~inside])
        if (distances > 2 * tree.query(vertices[nearest], k=2)[0][:, 1]).any():
            raise InputError(_UNCOVERED)
        values[~inside] = function(mesh(*vertices[nearest].T)).ravel()
    return values
