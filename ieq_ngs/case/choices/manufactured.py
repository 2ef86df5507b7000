"""The sources for which a case's `exact` solutions solve its equations."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from ..formulas.calculus import derivative, differentiate
from ..formulas.formula import Formula, Graph, Term
from ..formulas.variables import AXES, rate, slopes
from ..keys.mesh import MeshSpec
from ..model import FieldModel


class _Geometry:
    """Derivatives in the mesh's geometry. On a sphere they are those along it."""

    def __init__(self, graph: Graph, mesh: MeshSpec) -> None:
        self._graph = graph
        self._mesh = mesh
        centre = mesh.sphere.center if mesh.sphere else (0.0, 0.0, 0.0)
        self._radius = [graph.variable(axis) - own for axis, own in zip(AXES, centre, strict=True)]

    def _sum(self, terms: Sequence[Term]) -> Term:
        return sum(terms, self._graph.term(0))

    def _tangential(self, vector: Sequence[Term]) -> Sequence[Term]:
        if not self._mesh.sphere:
            return vector
        pairs = list(zip(vector, self._radius, strict=True))
        normal = self._sum([v * r for v, r in pairs]) / self._sum([r * r for r in self._radius])
        return [v - normal * r for v, r in pairs]

    def gradient(self, f: Term) -> Sequence[Term]:
        return self._tangential([differentiate(f, axis) for axis in AXES])

    def divergence(self, vector: Sequence[Term]) -> Term:
        parts = [self.gradient(own)[axis] for axis, own in enumerate(self._tangential(vector))]
        return self._sum(
            [*parts, vector[0] / self._radius[0]] if self._mesh.axisymmetric and parts else parts
        )

    def diffusion(self, coefficient: Term, f: Term) -> Term:
        """∇·(coefficient ∇f)"""
        if not self._mesh.sphere:
            return self.divergence([coefficient * own for own in self.gradient(f)])
        # The sum over the turns about the three axes is a far shorter formula.
        x, y, z = self._radius
        turns: list[Mapping[str, Term]] = [{"x": -y, "y": x}, {"y": -z, "z": y}, {"z": -x, "x": z}]
        parts = [differentiate(coefficient * differentiate(f, turn), turn) for turn in turns]
        return self._sum(parts) / self._mesh.sphere.radius**2


@lru_cache(maxsize=64)
def source_for(
    field: FieldModel, solutions: tuple[tuple[str, Formula], ...], F: Formula, beta: float, mesh: MeshSpec
) -> Formula:
    """The source of that field. `solutions` has each field's."""
    graph = Graph()
    geometry = _Geometry(graph, mesh)
    exact = {name: graph.insert(solution) for name, solution in solutions}
    for name, u in list(exact.items()):
        exact |= dict(zip(slopes(name), geometry.gradient(u), strict=True))
        exact[rate(name)] = differentiate(u, "t")

    def at_solution(formula: Formula) -> Term:
        return graph.insert(formula, **exact)

    u = exact[field.name]
    M = graph.apply("maximum", at_solution(field.mobility), 0)
    stress = [at_solution(derivative(F, slope)) for slope in slopes(field.name)]
    w = beta * (at_solution(derivative(F, field.name)) - geometry.divergence(stress))
    w = w - field.kappa * geometry.diffusion(graph.term(1), u)
    if field.equation == "equilibrium":
        source = w
    else:
        down = u if field.equation == "diffusion" else w if field.conserved else None
        flow = -M * w if down is None else geometry.diffusion(M, down)
        source = at_solution(field.capacity) * exact[rate(field.name)] - flow
    if field.current:
        source = source + geometry.divergence(list(map(at_solution, field.current)))
    return graph.formula(source, f"the source for {dict(solutions)[field.name].text}")
