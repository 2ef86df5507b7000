"""Which points of a periodic box are one and the same."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import InputError


def axis_numbers(names: Iterable[str]) -> list[int]:
    """0 for x, 1 for y and 2 for z."""
    return ["xyz".index(name) for name in names]


def periodic_twins(points: np.ndarray, periodic: Sequence[str]) -> np.ndarray:
    """For each node, the one on the lower sides of the box that stands for it."""
    twins = np.arange(len(points))
    for name, axis in zip(periodic, axis_numbers(periodic), strict=True):
        from scipy.spatial import KDTree

        along = points[:, axis]
        across = points * (np.arange(points.shape[1]) != axis)
        tolerance = 1e-9 * np.ptp(points, axis=0).max()
        lower = np.flatnonzero(along < along.min() + tolerance)
        upper = np.flatnonzero(along > along.max() - tolerance)
        distances, nearest = KDTree(across[lower]).query(across[upper])
        if len(lower) != len(upper) or distances.max() > tolerance:
            raise InputError(f"mesh.periodic: the two sides in {name} do not have matching nodes")
        step = np.arange(len(points))
        step[upper] = lower[nearest]
        twins = step[twins]
    return twins
