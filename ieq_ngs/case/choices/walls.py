"""The walls' terms of the energy. Each is one more square, with a constant of its own."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..faults import Fault, under
from ..formulas.calculus import derivative
from ..formulas.formula import Formula, Graph
from ..formulas.switches import decided
from ..formulas.variables import differentiated
from ..keys.schema import Keys
from ..model import EnergyTerm, FieldModel, Plane
from .survey import PotentialSurvey, Samples

_MARGIN = 4  # the automatic B over the range of g
_FAR = 50  # times the fields' range: g + B stays positive so far out,
_DEEPEST = 1e4  # unless g falls by more than so many times its range


def tension_of(fields: Sequence[FieldModel], bulk: EnergyTerm, survey: PotentialSurvey) -> float | None:
    """The energy of a flat interface. It is known for a lone field with two phases and a constant kappa."""
    if survey.tension is None or differentiated([fields[0].name], bulk.F.names) or not fields[0].kappa:
        return None
    return survey.tension * math.sqrt(fields[0].kappa * bulk.beta)


def _wetting(
    degrees: float, fields: Sequence[FieldModel], bulk: EnergyTerm, survey: PotentialSurvey
) -> Formula:
    """A cubic that is flat from both phases on, so that they stay as they are and Young's law holds."""
    if (tension := tension_of(fields, bulk, survey)) is None:
        needed = (
            "one field with a constant kappa, whose potential has two wells and no gradient, x, y, z or t"
        )
        raise Fault(f"needs {needed}; write the wall's `energy` instead", "contact_angle")
    graph, (field,), (low, high) = Graph(), fields, survey.phases
    s = graph.apply(
        "minimum", graph.apply("maximum", (graph.variable(field.name) - low) / (high - low), 0), 1
    )
    gain = tension * math.sin(math.radians(90 - degrees))
    return graph.formula(
        -gain * (s**2 * (3 - 2 * s) - 0.5), f"the energy of a wall with the angle {degrees:g}"
    )


def _constant(g: Formula, names: Sequence[str], visited: Samples) -> float:
    """A wall pulls the fields beyond their wells, and u* of a very long step lies much further out still."""
    u, place = visited
    middle, reach = (u.max(axis=1) + u.min(axis=1))[:, None] / 2, np.maximum(np.ptp(u, axis=1), 1)[:, None]
    offsets = reach * np.random.default_rng(0).uniform(-1, 1, u.shape)

    def values(*rows: np.ndarray) -> np.ndarray:
        at = dict(zip([*names, *"xyzt"], [*np.hstack(rows), *np.tile(place, len(rows))], strict=True))
        return (found := g(**at))[np.isfinite(found)]

    if not len(near := values(u, middle + offsets)):
        fix = "look at its logarithms, roots and powers"
        raise Fault(f"has no finite value where the fields live; {fix}", "energy")
    depth = -min(near.min(), values(middle + _FAR * offsets).min(initial=0))
    depth = min(depth, _DEEPEST * np.ptp(near) - min(near.min(), 0))
    return float(f"{_MARGIN * (np.ptp(near) or abs(near[0]) or 1) + 1.01 * depth:.3g}")


def wall_terms(
    keys: Keys, fields: Sequence[FieldModel], bulk: EnergyTerm, survey: PotentialSurvey
) -> Iterator[EnergyTerm]:
    names = [field.name for field in fields]
    for side, wall in sorted((keys.walls or {}).items()):
        with under("walls", side):
            g = (
                wall.energy
                if wall.contact_angle is None
                else _wetting(wall.contact_angle, fields, bulk, survey)
            )
            if g is None or g.is_zero:
                continue
            W = decided(g, differentiated=True)
            term = EnergyTerm(
                wall=side,
                beta=1.0,
                F=g,
                tangent=Plane(0.0, (0.0,) * len(names)),
                W=W,
                gradient=tuple(derivative(W, name) for name in names),
                B=_constant(g, names, survey.visited) if wall.B is None else wall.B,
            )
        yield term
