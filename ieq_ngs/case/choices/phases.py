"""Surveys the potential in the fields that flow down it. Those alone have wells, phases and interfaces.

Any other field is held at a typical value meanwhile, and all gradients are 0.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..formulas.calculus import derivative
from ..formulas.formula import Formula, Graph, Term, substituted, where_flat
from ..formulas.parser import parse
from ..formulas.variables import slopes
from ..model import FieldModel, Plane
from .exploration import explored
from .one_field import survey_along_axis
from .samples import with_events
from .survey import PotentialSurvey, Samples, surveyed

_ANYWHERE = -1e100, 1e100  # the range of a field that has no wells
_BALANCING_ROUNDS = 8


def _survey(
    F: Formula, dF: Formula | None, fields: Sequence[FieldModel], kappas: Sequence[float], data: Samples
) -> PotentialSurvey:
    """F is in these fields alone. `dF` is its derivative by the first, if that is written by hand."""
    first = fields[0]
    place = dict(zip("xyzt", data.place, strict=True))
    held = np.concatenate([[], *(g(**place) for _, g in first.dirichlet)])
    conserved = np.array([field.conserved or field.conserve for field in fields])
    dF = dF or derivative(F, first.name)

    def in_u(formula: Formula, **values: float) -> Formula:
        if formula.names <= {"u"}:
            return formula
        return substituted(formula, **values, **{first.name: parse("u", "u")})

    if len(fields) == 1 and F.names <= {first.name}:
        return surveyed(in_u(F), in_u(dF), kappas[0], bool(conserved[0]), data, list(held))
    names = [field.name for field in fields]
    survey = explored(F, names, np.array(kappas), conserved, with_events(F, names, data))
    if len(fields) > 1:
        return survey
    somewhere = {name: float(values[0]) for name, values in place.items()}
    return survey._replace(domain=survey_along_axis(in_u(F, **somewhere), in_u(dF, **somewhere)).domain)


def _without(term: Term, variables: Collection[str]) -> Term:
    """The term without those of its summands that use the variables."""
    graph = term.graph
    if graph.formula(term).names.isdisjoint(variables):
        return term
    using = [not graph.formula(own).names.isdisjoint(variables) for own in term.operands]
    linear = {"mul": not all(using), "truediv": using == [True, False]}
    if term.name in ("add", "sub", "neg") or linear.get(term.name):
        return graph.apply(term.name, *(_without(own, variables) for own in term.operands))
    return graph.term(0)


def _relaxed(F: Formula, fields: Sequence[FieldModel]) -> Formula:
    """F where all fields are flat. An elastic energy is left out, since the displacements relieve it."""
    if strains := [
        slope for field in fields if field.equation == "equilibrium" for slope in slopes(field.name)
    ]:
        graph = Graph()
        F = graph.formula(_without(graph.insert(F), strains), F.text)
    return where_flat(F, [field.name for field in fields])


def _balancing(
    F: Formula, fields: Sequence[FieldModel], survey: PotentialSurvey, held: Mapping[str, float]
) -> dict[str, float] | None:
    """The values of the `held` fields at which two phases are equally deep, as at a melting point."""
    reach = np.ptp(survey.visited.u, axis=1) * [not field.conserved for field in fields]
    if not reach.any() or F.names.isdisjoint(held):
        return None
    row = survey.visited.u[reach.argmax()]
    at = {
        name: own[[row.argmin(), row.argmax()]]
        for name, own in survey.visited.arguments(field.name for field in fields).items()
    }
    slopes_by_held = [derivative(F, name) for name in held]
    values = np.array(list(held.values()))
    for _ in range(_BALANCING_ROUNDS):
        at |= dict(zip(held, values, strict=True))
        excess, *gradient = (np.diff(own(**at)).item() for own in (F, *slopes_by_held))
        if abs(excess) < 1e-3 * survey.height:
            return dict(zip(held, values.tolist(), strict=True))
        if not 0 < (square := np.dot(gradient, gradient)) < math.inf:
            break
        values = values - excess * np.array(gradient) / square
    return None


def _of_all_fields(
    survey: PotentialSurvey, flowing: list[int], data: Samples, sizes: Sequence[float]
) -> PotentialSurvey:
    """The survey of the `flowing` fields, with entries for the others."""

    def filled(own: Sequence, others: Sequence) -> tuple:
        return tuple(own[flowing.index(f)] if f in flowing else other for f, other in enumerate(others))

    visited = np.nan_to_num(data.u[:, np.arange(survey.visited.u.shape[1]) % data.u.shape[1]])
    return survey._replace(
        plane=Plane(survey.plane.constant, filled(survey.plane.slopes, [0.0] * len(sizes))),
        visited=survey.visited._replace(u=np.array(filled(list(survey.visited.u), list(visited)))),
        magnitudes=filled(survey.magnitudes, sizes),
        ranges=survey.ranges and filled(survey.ranges, [_ANYWHERE] * len(sizes)),
        tension=None,
        domain=(-math.inf, math.inf),
    )


def survey_phases(
    F: Formula,
    dF: Formula | None,
    fields: Sequence[FieldModel],
    kappas: Sequence[float],
    data: Samples,
    sizes: Sequence[float],
) -> PotentialSurvey:
    """`kappas` and `sizes` are each field's typical ones, and `dF` is F′ if that is written by hand."""
    local = _relaxed(F, fields)
    flowing = [f for f, field in enumerate(fields) if field.dissipative]
    if len(flowing) == len(fields):
        return _survey(local, dF, fields, kappas, data)
    own = [fields[f] for f in flowing]

    def with_others_at(values: Mapping[str, float]) -> PotentialSurvey:
        own_data = data._replace(u=data.u[flowing])
        return _survey(substituted(local, **values), None, own, [kappas[f] for f in flowing], own_data)

    survey = PotentialSurvey(Plane(0.0, ()), 0.0, True, False, data._replace(u=data.u[:0]), 0.0, None, ())
    if flowing:
        medians = np.median(np.nan_to_num(data.u), axis=1).tolist()
        held = {
            field.name: value for field, value in zip(fields, medians, strict=True) if not field.dissipative
        }
        survey = with_others_at(held)
        if (balancing := _balancing(local, own, survey, held)) and balancing != held:
            survey = survey._replace(width=with_others_at(balancing).width or survey.width)
    survey = _of_all_fields(survey, flowing, data, sizes)
    names = [field.name for field in fields]
    values = where_flat(F, names)(**survey.visited.arguments(names))
    height = float(np.ptp(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0
    return survey._replace(height=float(f"{max(survey.height, height):.2g}") or 0.25)
