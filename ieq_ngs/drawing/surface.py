"""A field on a surface, as shaded triangles drawn from the back to the front. Needs no display."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection

from ..storage.snapshot import Snapshot
from .volume import EYE, LIGHT, SCREEN

_SMOOTH = 30_000  # with fewer triangles than this, their flat colours would show
_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


def shaded_surface(ax: Axes, field: Snapshot, colours: ScalarMappable) -> None:
    """Seen from the same side as a solid."""
    corners = np.column_stack([field.points, field.u])[field.cells]
    while len(corners) < _SMOOTH:
        nodes = np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)
        corners = nodes[:, _QUARTERS].reshape(-1, 3, 4)
    corners = corners[np.argsort(corners[..., :3].mean(axis=1) @ EYE)]
    places, values = corners[..., :3], corners[..., 3].mean(axis=1)
    normals = np.cross(places[:, 1] - places[:, 0], places[:, 2] - places[:, 0])
    normals *= (np.sign(normals @ EYE) / np.linalg.norm(normals, axis=1))[:, None]  # both sides are lit alike
    faces = colours.to_rgba(values)[:, :3] * (0.55 + 0.45 * np.clip(normals @ LIGHT, 0, 1))[:, None]
    triangles = PolyCollection(
        places @ SCREEN.T, facecolors=faces, linewidths=0, antialiased=False, rasterized=True
    )
    ax.add_collection(triangles)
    ax.margins(0.02)
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.set_axis_off()
