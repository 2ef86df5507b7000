"""The sources for which a case's `exact` solutions solve its equations."""

from collections.abc import Mapping
from functools import lru_cache

from ..formulas.calculus import differentiate
from ..formulas.formula import Formula, Graph, Term
from ..keys.mesh import MeshSpec


def _diffusion(coefficient: Term, f: Term, mesh: MeshSpec) -> Term:
    """∇·(coefficient ∇f), in the mesh's geometry."""
    graph = f.graph
    if mesh.sphere:  # the sum over the turns about the three axes
        x, y, z = (
            graph.variable(axis) - centre for axis, centre in zip("xyz", mesh.sphere.center, strict=True)
        )
        turns: list[Mapping[str, Term]] = [{"x": -y, "y": x}, {"y": -z, "z": y}, {"z": -x, "x": z}]
        parts = [differentiate(coefficient * differentiate(f, turn), turn) for turn in turns]
        return sum(parts, graph.term(0)) / mesh.sphere.radius**2
    total = sum((differentiate(coefficient * differentiate(f, axis), axis) for axis in "xyz"), graph.term(0))
    return total + coefficient * differentiate(f, "x") / graph.variable("x") if mesh.axisymmetric else total


@lru_cache(maxsize=64)
def source_for(
    name: str,
    solutions: tuple[tuple[str, Formula], ...],
    conserved: bool,
    dF: Formula,
    mobility: Formula,
    kappa: float,
    beta: float,
    mesh: MeshSpec,
) -> Formula:
    """For the field of this name. `solutions` has each field's."""
    graph = Graph()
    exact = {field: graph.insert(solution) for field, solution in solutions}
    w = beta * graph.insert(dF, **exact) - kappa * _diffusion(graph.term(1), exact[name], mesh)
    M = graph.apply("maximum", graph.insert(mobility, **exact), 0)
    flow = _diffusion(M, w, mesh) if conserved else -M * w
    return graph.formula(
        differentiate(exact[name], "t") - flow, f"the source for {dict(solutions)[name].text}"
    )
