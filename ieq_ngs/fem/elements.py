"""The nodes and the space that a mesh has. Each kind of element is imported only when it is used."""

from ..case import Case
from .meshes import Mesh
from .nodes import Nodes
from .space import Space


def nodes_on(mesh: Mesh, order: int) -> Nodes:
    """The nodes of elements of this order."""
    if mesh.ticks:
        from .tensor.nodes import TensorNodes

        return TensorNodes(mesh, order)
    from .simplex.nodes import SimplexNodes

    return SimplexNodes(mesh, order)


def space_on(mesh: Mesh, case: Case) -> Space:
    """The case's space. On a line, tensor elements are simplices of a higher order."""
    spec = case.mesh
    if mesh.ranks.count > 1:
        from .slabs.space import SlabSpace

        return SlabSpace(mesh, case.order, spec.periodic)
    if mesh.ticks:
        from .tensor.space import TensorSpace

        return TensorSpace(mesh, case.order, spec.periodic)
    from .simplex.space import SimplexSpace

    return SimplexSpace(
        mesh, case.order, spec.periodic, spec.mirrored, bool(spec.adapt), case.solver == "direct"
    )
