"""Boxes cut into the simplices of `ngsolve.meshes`, without its loop over the cells."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...case.keys.mesh import SIDES
from ...interpolation.tensor_grid import grid_points
from .mesh import Mesh

# The simplices of one grid cell. A corner is named by its offsets, in the order of the grid's axes.
_SPLIT = {
    1: ["0 1"],
    2: ["00 01 10", "01 11 10"],
    3: [
        "000 100 101 111",
        "000 111 110 100",
        "000 010 110 111",
        "000 001 111 101",
        "000 001 011 111",
        "000 010 111 011",
    ],
}
_SPLIT_OF_CUBE_FACE = ["00 10 11", "00 11 01"]


def structured_box(box: Sequence[tuple[float, float]], cells: Sequence[int], mirrored: bool = False) -> Mesh:
    """Mesh `box`, given as (low, high) for each axis, with so many `cells` along each.

    If `mirrored`, each cell is the mirror image of its neighbours, so that no diagonal is preferred.
    """
    return _simplices_between(
        [np.linspace(*axis, n + 1) for axis, n in zip(box, cells, strict=True)], mirrored
    )


def tensor_box(ticks: Sequence[np.ndarray]) -> Mesh:
    """The mesh of tensor elements between these coordinates of each axis."""
    mesh = _simplices_between(ticks, mirrored=False)
    if len(ticks) < 3:
        return replace(mesh, ticks=tuple(ticks)) if len(ticks) == 2 else mesh
    numbers = np.arange(len(mesh.points), dtype=np.int32).reshape([len(own) for own in ticks[::-1]]).T.ravel()
    boundaries = {name: numbers[facets] for name, facets in mesh.boundaries.items()}
    return Mesh(grid_points(ticks), numbers[mesh.cells], boundaries, ticks=tuple(ticks))


def halved(mesh: Mesh) -> Mesh:
    """The mesh of tensor elements with every cell cut in half along each axis."""
    lines = mesh.ticks or [mesh.points[:, 0]]
    return tensor_box([np.insert(own, range(1, len(own)), (own[:-1] + own[1:]) / 2) for own in lines])


def _simplices_between(lines: Sequence[np.ndarray], mirrored: bool) -> Mesh:
    dim = len(lines)
    if dim == 1:
        ends = np.arange(len(lines[0]), dtype=np.int32)
        sides = dict(zip(SIDES[1][0], ends[[0, -1], None, None], strict=True))
        return Mesh(lines[0][:, None], np.column_stack([ends[:-1], ends[1:]]), sides)
    axes = [1, 0] if dim == 2 else [0, 1, 2]  # NGSolve counts x fastest in 2D, and z in 3D
    coordinates = np.meshgrid(*(lines[axis] for axis in axes), indexing="ij", copy=False)
    points = np.stack([coordinates[axis] for axis in axes], axis=-1).reshape(-1, dim)
    grid = np.arange(len(points), dtype=np.int32).reshape(coordinates[0].shape)

    boundaries = {}
    for axis, names in enumerate(SIDES[dim]):
        for end, name in enumerate(names):
            side = np.moveaxis(grid, axes[axis], 0)[-end]
            facets = _split(side, _SPLIT[1] if dim == 2 else _SPLIT_OF_CUBE_FACE, mirrored)
            faces_outward = (axis + end) % 2 == 1
            boundaries[name] = facets if faces_outward else facets[:, ::-1].copy()
    return Mesh(points, _split(grid, _SPLIT[dim], mirrored), boundaries)


def _split(grid: np.ndarray, simplices: list[str], mirrored: bool) -> np.ndarray:
    """Cut every cell of a grid of point numbers. A mirrored one is flipped along the axes where it is odd."""
    first = grid[(slice(-1),) * grid.ndim]
    offsets = np.array([[list(map(int, corner)) for corner in simplex.split()] for simplex in simplices])
    result = np.empty((*first.shape, *offsets.shape[:2]), grid.dtype)
    for odd in product((0, 1), repeat=grid.ndim):
        flips = np.multiply(odd, mirrored)
        corners = grid[tuple(np.moveaxis(offsets ^ flips, -1, 0))] - grid.flat[0]
        if flips.sum() % 2:  # a reflection reverses the orientation
            corners[:, -2:] = corners[:, :-3:-1]
        cells = tuple(slice(start, None, 2) for start in odd)
        result[cells] = first[cells][..., None, None] + corners
    return result.reshape(-1, grid.ndim + 1)
