"""How well a mesh resolves the interface, and how many levels of refinement it needs."""

import math

import numpy as np

from ..case import Case, Fault
from ..case.keys.mesh import MOST_LEVELS
from ..fem.meshes import Mesh

# Spacings of the Lagrange nodes across the interface: the least that needs no warning, and what `adapt: true`
# provides for orders 1 to 3.
LEAST_NODES = 3
_AMPLE_NODES = (8, 6, 6)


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
