"""The solid u > level of a 3D field, drawn by casting rays: no display, and a bitmap in the PDF."""

from itertools import combinations, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from scipy.ndimage import distance_transform_edt, map_coordinates

from .lattice import Lattice

EYE = np.array([0.55, -0.72, 0.42]) / np.linalg.norm([0.55, -0.72, 0.42])  # towards the viewer
_RIGHT = np.cross([0, 0, 1], EYE) / np.hypot(*EYE[:2])
SCREEN = np.array([_RIGHT, np.cross(EYE, _RIGHT)])
LIGHT = (EYE + [-0.4, 0.6] @ SCREEN) / np.sqrt(1.52)
_SURFACE = np.array([0.93, 0.87, 0.70])
_STRIDE = 0.6  # of a ray, in cells


def _at(array: np.ndarray, places: np.ndarray) -> np.ndarray:
    return map_coordinates(array, places.T, order=1, mode="nearest")


def _march(excess: np.ndarray, start: np.ndarray, stride: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """After how many strides each ray first finds `excess` positive; NaN if it never does."""
    hit = np.full(len(start), np.nan)
    before = _at(excess, start)
    hit[before > 0] = 0
    rays, taken = np.flatnonzero(before <= 0), 0
    before = before[rays]
    while len(rays):
        taken += 1
        now = _at(excess, start[rays] + np.minimum(taken, strides[rays])[:, None] * stride)
        found = now > 0
        hit[rays[found]] = np.maximum(taken - now[found] / (now[found] - before[found]), 1e-9)
        onward = ~found & (taken < strides[rays])
        rays, before = rays[onward], now[onward]
    return hit


def render(lattice: Lattice, level: float, colours: ScalarMappable, pixels: np.ndarray) -> np.ndarray:
    """RGBA at the screen points `pixels`. Where the domain's boundary cuts the solid it shows u."""
    low, high = (np.array([axis[end] for axis in lattice.axes]) for end in (0, -1))
    spacing = (high - low) / (np.array(lattice.u.shape) - 1)
    origins = pixels @ SCREEN
    faces = np.sort([(origins - low) / EYE, (origins - high) / EYE], axis=0)
    enter, leave = faces[0].max(axis=1), faces[1].min(axis=1)
    rays, stride = np.flatnonzero(enter < leave), _STRIDE * spacing.min()
    start = (origins[rays] - enter[rays, None] * EYE - low) / spacing

    u, outside = lattice.u, np.isnan(lattice.u)
    excess, wall = u - level, np.full(u.shape, np.inf)
    if outside.any():
        distance, nearest = distance_transform_edt(outside, return_indices=True)
        u = u[tuple(nearest)]
        wall = (distance_transform_edt(~outside) - distance) * np.ptp(u)
        excess = np.minimum(u - level, wall)
    hit = _march(excess, start, -stride * EYE / spacing, (leave - enter)[rays] / stride)
    seen = ~np.isnan(hit)
    rays, hit = rays[seen], hit[seen]
    places = start[seen] - hit[:, None] * stride * EYE / spacing

    normals = -np.column_stack([_at(slope, places) for slope in np.array(np.gradient(excess, *spacing))])
    cut = hit == 0
    normals[cut] = np.diag(np.sign(EYE))[faces[0].argmax(axis=1)[rays[cut]]]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    light = np.clip(normals @ LIGHT, 0, 1)[:, None]
    depth = 1 - 0.3 * hit[:, None] * stride / np.linalg.norm(high - low)
    values = _at(u, places)
    if outside.any():
        cut |= values - level > 0.1 * np.ptp(u)
    image = np.zeros((len(pixels), 4))
    image[rays, :3] = _SURFACE * (0.3 + 0.7 * light) * depth
    image[rays[cut], :3] = colours.to_rgba(values[cut])[:, :3] * (0.8 + 0.2 * light[cut])
    image[:, 3][rays] = 1
    return image


def isosurface(ax: Axes, lattice: Lattice, level: float, colours: ScalarMappable, size: int = 440) -> None:
    """The solid in its bounding box, `size` pixels across."""
    corners = np.array(list(product(*[axis[[0, -1]] for axis in lattice.axes])))
    flat = corners @ SCREEN.T
    (left, bottom), (right, top) = flat.min(axis=0), flat.max(axis=0)
    x, y = np.meshgrid(np.linspace(left, right, size), np.linspace(bottom, top, size))
    image = render(lattice, level, colours, np.column_stack([x.ravel(), y.ravel()]))
    ax.imshow(image.reshape(size, size, 4), extent=(left, right, bottom, top), origin="lower", zorder=1)
    farthest = np.argmin(corners @ EYE)
    for a, b in combinations(range(8), 2):
        if np.count_nonzero(corners[a] != corners[b]) == 1:
            layer = 0 if farthest in (a, b) else 2
            ax.plot(*flat[[a, b]].T, color="0.25", linewidth=0.5, zorder=layer, clip_on=False)
    # Corner 0 is lowest in every coordinate, and z varies fastest.
    for name, edge, offset in (("x", [0, 4], (-4, -7)), ("y", [4, 6], (6, -6)), ("z", [0, 1], (-6, 0))):
        middle = flat[edge].mean(axis=0)
        ax.annotate(f"${name}$", middle, xytext=offset, textcoords="offset points", ha="center", va="center")
    ax.set_axis_off()
