"""The mesh of a case, with the checks that need it."""

from ..case import Case, Fault, suggestion
from ..fem.meshes import Mesh, build_mesh
from .size import check_fits


def mesh_for(case: Case, given: Mesh | None = None) -> Mesh:
    if given is None:
        check_fits(case)  # before anything is allocated
    mesh = given or build_mesh(case.mesh)
    check_fits(case, len(mesh.cells), mesh.dim)
    for name in case.dirichlet:
        if name not in mesh.boundaries:
            fix = (
                suggestion(name, mesh.boundaries) if mesh.boundaries else "name its boundaries in the mesher"
            )
            raise Fault(f"the mesh has no boundary of this name; {fix}", "dirichlet", name)
    return mesh
