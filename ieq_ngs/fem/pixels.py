"""An array of pixels as a function on a mesh."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from .meshes import Mesh


def stretched(array: np.ndarray, mesh: Mesh, nodes: int) -> Callable[..., np.ndarray]:
    """The function of pixels that fill the mesh's bounding box, averaged to suit so many `nodes`."""
    from scipy.ndimage import map_coordinates, uniform_filter

    low, size = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)
    if array.ndim != mesh.axes and np.squeeze(array).ndim != mesh.axes:
        raise InputError(f"initial: the file's data have {array.ndim} axes, and the mesh has {mesh.axes}")
    array = array if array.ndim == mesh.axes else np.squeeze(array)
    pixel, spacing = size / array.shape, (mesh.volumes().sum() / nodes) ** (1 / mesh.dim)
    smooth = uniform_filter(array, 2 * (spacing / pixel // 2).astype(int) + 1, mode="nearest")

    def function(*coordinates: np.ndarray) -> np.ndarray:
        return map_coordinates(
            smooth, ((np.column_stack(coordinates) - low) / pixel - 0.5).T, order=1, mode="nearest"
        )

    return function
