"""Is a list of corners a simple polygon?"""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError

# Relative to the polygon's size. OpenCASCADE merges what is closer than 1e-7.
_TOUCH = 1e-6


def simple_polygon(corners: Sequence[Sequence[float]]) -> np.ndarray:
    """The corners, less a repeat of the first at the end, provided that no two sides meet elsewhere."""
    points = np.array(corners, dtype=float)
    near = _TOUCH * np.ptp(points, axis=0).max()
    if np.linalg.norm(points[-1] - points[0]) <= near:
        points = points[:-1]
    count = len(points)
    if count < 3:
        raise InputError("mesh.polygon: give at least three different corners")

    starts = points[:, 0] + 1j * points[:, 1]
    sides = np.roll(starts, -1) - starts
    if abs(sides[i := int(np.abs(sides).argmin())]) <= near:
        raise InputError(f"mesh.polygon: corners {i + 1} and {(i + 1) % count + 1} coincide; remove one")
    for i, side in enumerate(sides):
        # The corners from this side's end round to its start, in a frame where the side is [0, 1].
        seen = (np.roll(starts, -i - 2)[:-2] - starts[i]) / side
        touching = np.abs(seen - seen.real.clip(0, 1)) * abs(side) <= near
        a = seen[:-1]
        b = seen[1:]
        with np.errstate(divide="ignore", invalid="ignore"):
            meeting = a.real - a.imag * (b - a).real / (b - a).imag
        touching[:-1] |= (a.imag * b.imag < 0) & (meeting > 0) & (meeting < 1)
        if touching.any():
            other = (i + 2 + touching.argmax()) % count
            raise InputError(
                f"mesh.polygon: the outline crosses or touches itself at sides {i + 1} and {other + 1}; "
                "list the corners in order around the domain"
            )
    return points
