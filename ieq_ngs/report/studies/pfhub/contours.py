"""Where a field in the plane takes a given value."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ....fem.transfer import sample
from ....storage.snapshot import Snapshot

_SAMPLES = 400  # along a ray, in each of two passes


def contour(field: Snapshot | None, level: float) -> pd.DataFrame:
    """The points `x, y` of the longest line on which u has that level, in their order along it."""
    lines: list[np.ndarray] = []
    if field is not None and field.u.min() < level < field.u.max():
        ax = Figure().subplots()
        triangles = Triangulation(field.points[:, 0], field.points[:, 1], field.cells)
        lines = ax.tricontour(triangles, field.u, [level]).allsegs[0]
    return pd.DataFrame(max(lines, key=len, default=np.empty((0, 2))), columns=["x", "y"])


def reach(field: Snapshot, level: float, angle: float = 0.0) -> float:
    """How far from the origin u first falls below the level, at an angle to the x axis. NaN if nowhere."""
    direction = np.array([np.cos(angle), np.sin(angle)]).round(15)
    near = 0.0
    far = 1 / np.max(direction / field.points.max(axis=0))
    for _ in range(2):
        distances = np.linspace(near, far, _SAMPLES)
        above = sample(field, np.outer(distances, direction)) - level
        if (first := int(np.argmax(above < 0))) == 0:
            return float("nan")
        near = distances[first - 1]
        far = distances[first]
    return near + (far - near) * above[first - 1] / (above[first - 1] - above[first])
