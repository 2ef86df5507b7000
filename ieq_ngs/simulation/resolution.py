"""How well a mesh resolves the interface and the initial data, and how many levels of refinement it needs."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..case import Case, Fault
from ..case.keys.mesh import MOST_LEVELS
from ..fem.meshes import Mesh
from ..interpolation.interval import lagrange_values, lobatto_nodes
from ..interpolation.tensor_grid import TensorGrid
from ..storage.snapshot import Snapshot

# Spacings of the Lagrange nodes across the interface: the least that needs no warning, and what `adapt: true`
# provides for orders 1 to 3.
LEAST_NODES = 3
_AMPLE_NODES = (8, 6, 6)
_SAMPLES = 5000  # of the initial data, so that a hundred lie on a jump across a mesh of 50 cells


def _given_size(case: Case, mesh: Mesh) -> float:
    if case.mesh.size:
        return case.mesh.size
    chosen = np.random.default_rng(0).integers(len(mesh.cells), size=2000)  # all would take seconds
    return float(np.median(mesh.volumes(chosen)) * math.factorial(mesh.dim)) ** (1 / mesh.dim)


def levels_of(case: Case) -> int:
    """The levels of refinement of a case that has been through `with_levels`."""
    return (case.mesh.adapt.levels or 0) if case.mesh.adapt else 0


def cell_size(case: Case, mesh: Mesh) -> float:
    """The longest side of a box's cells, or `h`, or the side of such cells of a file's median volume.

    `mesh` is the given one. With `mesh.adapt` this is the size at the finest level.
    """
    return _given_size(case, mesh) / 2 ** levels_of(case)


def with_levels(case: Case, mesh: Mesh) -> Case:
    """The case with `mesh.adapt.levels` chosen, if it leaves that open. A mesh file must be read first."""
    if not case.mesh.adapt or case.mesh.adapt.levels is not None:
        return case
    if not (width := case.model.interface_width):
        raise Fault(
            "F has no two phases, so no interface tells how far to refine; write {levels: 3}", "mesh", "adapt"
        )
    levels = math.log2(_given_size(case, mesh) * _AMPLE_NODES[case.order - 1] / (width * case.order))
    if levels > MOST_LEVELS:
        problem = (
            f"an interface {width:.3g} wide needs {math.ceil(levels)} levels, and {MOST_LEVELS} is the most"
        )
        raise Fault(f"{problem}; start from a finer mesh", "mesh", "adapt")
    return case.replace({"mesh.adapt.levels": max(math.ceil(levels), 0)})


def lost_between_nodes(case: Case, mesh: Mesh, function: Callable[..., np.ndarray]) -> float:
    """The error of interpolating a function of the coordinates, over its spread, in the root mean square.

    It is sampled at random points. Along each axis, an element of the cells' size is laid round the point.
    """
    random = np.random.default_rng(0)
    corners = mesh.points[mesh.cells[random.integers(len(mesh.cells), size=_SAMPLES)]]
    points = np.einsum("pj,pji->ip", random.dirichlet(np.ones(mesh.dim + 1), _SAMPLES), corners)
    within = random.random(_SAMPLES)
    nodes = lobatto_nodes(case.order)
    weights = lagrange_values(nodes, within).T
    offsets = cell_size(case, mesh) * (nodes[:, None] - within)
    values = function(*points)
    squares = np.zeros(_SAMPLES)
    for direction in np.eye(mesh.axes)[..., None]:
        at_nodes = np.array([function(*(points + direction * own)) for own in offsets])
        squares += np.nan_to_num((weights * at_nodes).sum(axis=0) - values) ** 2  # it may lack values outside
    spread = np.nan_to_num(values).std()
    return math.sqrt(squares.mean()) / spread if spread > 1e-9 * abs(np.nan_to_num(values)).max() else 0.0


def interface_beyond_fine(case: Case, field: Snapshot) -> list[float] | None:
    """A point outside `mesh.fine` where a field changes as steeply as in an interface, if there is one."""
    if not (case.mesh.fine and (width := case.model.interface_width)):
        return None
    in_order = slice(None) if field.grid else np.argsort(field.points[:, 0])
    grid = field.grid or TensorGrid([field.points[in_order, 0][:: field.order]], field.order)
    middles = [(ticks[:-1] + ticks[1:]) / 2 for ticks in grid.ticks]
    steepest = min(0.5, 0.7 * (case.mesh.size or 0) / width)  # as a share of the field's range
    for own, (low, high) in zip(case.model.fields, case.model.values, strict=True):
        if not (own.dissipative and own.has_gradient_energy):
            continue
        values = field[own.name][in_order].reshape(grid.shape)
        for axis, (middle, (start, end)) in enumerate(zip(middles, case.mesh.fine, strict=True)):
            # A front may run on through cells that are long only in its own direction.
            along = np.moveaxis(values, -1 - axis, -1)
            swings = np.ptp(sliding_window_view(along, grid.order + 1, -1)[..., :: grid.order, :], axis=-1)
            swings = np.moveaxis(swings * ((middle < start) | (middle > end)), -1, -1 - axis)
            if swings.max() > steepest * (high - low):
                place = np.unravel_index(swings.argmax(), swings.shape)[::-1]
                return [(middle if a == axis else grid.lines[a])[i] for a, i in enumerate(place)]
    return None
