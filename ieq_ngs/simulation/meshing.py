"""The mesh of a case, with the checks that need it."""

import math
from dataclasses import replace

import numpy as np

from ..case import Case, Fault, suggestion
from ..case.faults import under
from ..case.keys.mesh import check_axisymmetry
from ..case.keys.rules import named_boundaries
from ..case.size import check_fits
from ..fem.meshes import Mesh, build_mesh
from ..fem.meshes.structured import tensor_box


def _with_elements_of(case: Case, mesh: Mesh) -> Mesh:
    """A mesh file holds only simplices. For tensor elements their vertices must form a grid."""
    if not case.mesh.tensor:
        return replace(mesh, ticks=None) if mesh.ticks else mesh
    if mesh.ticks:
        return mesh
    ticks = [np.unique(column) for column in mesh.points.T]
    if math.prod(map(len, ticks)) != len(mesh.points) or mesh.surface:
        raise Fault("the given mesh is no grid on a box; use `elements: simplex`", "mesh", "elements")
    return tensor_box(ticks)


def mesh_for(case: Case, given: Mesh | None = None) -> Mesh:
    if given is None:
        check_fits(case)  # before anything is allocated
    mesh = _with_elements_of(case, given) if given else build_mesh(case.mesh)
    check_fits(case, len(mesh.cells), mesh.dim, mesh.axes)
    for place in named_boundaries(case):
        if (name := place[-1]) not in mesh.boundaries:
            fix = (
                suggestion(name, mesh.boundaries) if mesh.boundaries else "name its boundaries in the mesher"
            )
            raise Fault(f"the mesh has no boundary of this name; {fix}", *place)
    for name, field in case.unknowns.items():
        if mesh.surface and not case.mesh.sphere and field.exact and not field.source:
            problem = "gives its source on a sphere, but on no other surface; add `source`, even if it is 0"
            raise Fault(problem, *case.place_of(name, "exact"))
    if not case.mesh.axisymmetric:
        return mesh
    with under("mesh"):
        check_axisymmetry(list(zip(mesh.points.min(axis=0), mesh.points.max(axis=0), strict=True)))
    return replace(mesh, axisymmetric=True)
