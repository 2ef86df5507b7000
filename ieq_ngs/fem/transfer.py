"""Takes a given solution to the nodes of another space."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import ngsolve
import numpy as np

from ..errors import InputError
from ..linalg.ngsolve_threads import ngsolve_threads
from ..storage.field import Field
from .meshes import Mesh


class Noise(NamedTuple):
    """Asks for the case's own formula, with these values of `rand()` at the vertices."""

    values: np.ndarray


Initial: TypeAlias = Noise | np.ndarray | Field | ngsolve.GridFunction | Callable[..., Any]


def noise(seed: int, mesh: Mesh) -> Noise:
    return Noise(np.random.default_rng(seed).uniform(-1, 1, len(mesh.points)))


def _call(function: Callable[..., Any], points: np.ndarray) -> np.ndarray:
    axes = ", ".join("xyz"[: points.shape[1]])
    try:
        return np.broadcast_to(np.asarray(function(*points.T.copy()), float), len(points))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"initial: the function must take the NumPy arrays {axes}, and return one like them ({error})"
        ) from error


@ngsolve_threads(parallel=False)
def sample(given: Initial, points: np.ndarray) -> np.ndarray:
    """The values at `points`. An array is passed on as it is."""
    if isinstance(given, Field):
        if given.points.shape == points.shape and np.allclose(
            given.points, points, 0, 1e-12 * np.ptp(points)
        ):
            return given.u
        linear = ngsolve.GridFunction(ngsolve.H1(Mesh(given.points, given.cells, {}).to_ngsolve()))
        linear.vec.FV().NumPy()[:] = given.u
        given = linear
    if isinstance(given, ngsolve.GridFunction):
        return _evaluate(given, points)
    if callable(given):
        return _call(given, points)
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError("initial: give an array of numbers, a function, a Field or a GridFunction") from None


def _evaluate(function: ngsolve.GridFunction, points: np.ndarray) -> np.ndarray:
    mesh = function.space.mesh
    if mesh.dim != points.shape[1] or function.dim != 1:
        raise InputError(f"initial: the given field must be a scalar on a {points.shape[1]}D mesh")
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
            raise InputError("initial: the given field's mesh does not cover this mesh")
        values[~inside] = function(mesh(*vertices[nearest].T)).ravel()
    return values
