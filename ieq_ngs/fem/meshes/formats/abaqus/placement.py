"""From the coordinates that a file lists to those of the assembly."""

import numpy as np

from .cards import Card, Line


def _entries(line: Line, count: int) -> np.ndarray:
    """Missing entries are zero."""
    return np.array([*line.reals(), *[0.0] * count][:count])


def _unit(vector: np.ndarray, line: Line) -> np.ndarray:
    if not (length := np.linalg.norm(vector)) > 0:
        raise line.error("these points define no axis; move them apart")
    return vector / length


def node_positions(card: Card, listed: np.ndarray, system: Card | None) -> np.ndarray:
    """The positions of a *NODE's nodes, after the last *SYSTEM before it."""
    kind = card.options.get("system", "r").lower()[:1]
    if kind in ("c", "s"):
        radius, angle, height = listed.T
        if kind == "s":
            elevation = np.radians(height)
            height = radius * np.sin(elevation)
            radius = radius * np.cos(elevation)
        listed = np.column_stack(
            [radius * np.cos(np.radians(angle)), radius * np.sin(np.radians(angle)), height]
        )
    return _in_global_axes(listed, system.data) if system and system.data else listed


def _in_global_axes(points: np.ndarray, lines: list[Line]) -> np.ndarray:
    """The lines give the origin, perhaps a point on the x axis, and perhaps one in the xy plane."""
    origin, on_x = _entries(lines[0], 6).reshape(2, 3)
    if len(lines) == 1 and len(lines[0].fields()) <= 3:
        return points + origin
    if len(lines) == 1:
        z = np.array([0.0, 0.0, 1.0])
    else:
        z = _unit(np.cross(on_x - origin, _entries(lines[1], 3) - origin), lines[1])
    y = _unit(np.cross(z, on_x - origin), lines[0])
    return origin + points @ np.array([np.cross(y, z), y, z])


def placed(points: np.ndarray, instance: Card) -> np.ndarray:
    """An instance is first shifted, and then turned by some degrees about the axis through two points."""
    for line in instance.data:
        if len(line.fields()) <= 3:
            points = points + _entries(line, 3)
        else:
            from scipy.spatial.transform import Rotation

            start, end, degrees = np.split(_entries(line, 7), [3, 6])
            if degrees.any():
                turn = Rotation.from_rotvec(degrees * _unit(end - start, line), degrees=True)
                points = start + turn.apply(points - start)
    return points
