"""Takes a given solution to the nodes of another space."""

import ngsolve
import numpy as np

from ..errors import InputError
from ..storage.field import Field
from .meshes import Mesh


def sample(given: np.ndarray | Field | ngsolve.GridFunction, points: np.ndarray) -> np.ndarray:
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
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError("initial: give an array of numbers, a Field or a GridFunction") from None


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
