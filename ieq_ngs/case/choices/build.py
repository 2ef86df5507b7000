"""From a case's keys to its model, with everything derived or chosen that they leave open."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..events.pieces import pieces_of
from ..events.search import sampled
from ..faults import Fault, under
from ..formulas.calculus import derivative
from ..formulas.formula import Formula, Graph, constant, substituted
from ..formulas.parser import parse
from ..formulas.switches import Switches, decided
from ..keys.equations import EQUATIONS
from ..keys.initial_file import InitialFile
from ..keys.potentials import formulas
from ..keys.rules import formulas_in
from ..keys.schema import Keys
from ..model import EnergyTerm, FieldModel, Model, Plane
from . import limits
from .exploration import explored
from .manufactured import source_for
from .one_field import survey_along_axis
from .survey import PotentialSurvey, Samples, greatest, range_of, surveyed
from .walls import wall_terms

# The automatic B over the height of the barrier. With H frozen, only a moderate B keeps u bounded in a long
# step. With H following u, a large B keeps U/sqrt(F + B) at 1, so that the drift of U cannot act on u.
_MARGIN = 4
_SETTLED_MARGIN = 40_000
_SAMPLES = 1000
_MOST_PIECES = 25  # of F, whose extremes take the place of a third of the samples that are explored


def _weights(keys: Keys) -> tuple[float | None, float]:
    """The kappa of a field that states none, and beta."""
    if keys.epsilon is None:
        return None, keys.beta or 1.0
    if keys.scaling == "standard":
        return keys.epsilon**2, 1.0
    return (
        (keys.epsilon, 1 / keys.epsilon) if keys.equation == "cahn-hilliard" else (1.0, 1 / keys.epsilon**2)
    )


def _field(keys: Keys, name: str, dF: Formula) -> FieldModel:
    own, (kappa, beta) = keys.unknowns[name], _weights(keys)
    kappa, source = own.kappa or kappa, own.source
    assert kappa and own.equation
    initial = own.initial or replace(substituted(own.exact or constant(0), t=0), text="`exact` at t = 0")
    if own.exact and not source:
        solutions = tuple((other, field.exact) for other, field in keys.unknowns.items())
        with under(*keys.place_of(name, "exact")):
            conserved = EQUATIONS[own.equation].conserved
            source = source_for(name, solutions, conserved, dF, own.mobility, kappa, beta, keys.mesh)
    fluxes = {side: wall.flux for side, wall in (keys.walls or {}).items()}
    inflows = {side: flux.get(name) if isinstance(flux, dict) else flux for side, flux in fluxes.items()}
    return FieldModel(
        name=name,
        equation=own.equation,
        kappa=kappa,
        mobility=own.mobility,
        initial=initial,
        source=source,
        exact=own.exact,
        dirichlet=tuple(
            (side, g if isinstance(g, Formula) else constant(g)) for side, g in own.dirichlet.items()
        ),
        inflows=tuple((side, flux) for side, flux in inflows.items() if flux),
    )


def _samples(keys: Keys, fields: Sequence[FieldModel]) -> Samples:
    """The initial data at a thousand points. The times span the run, with both of its ends."""
    random = np.random.default_rng(0)
    bounds = np.array((*(keys.mesh.bounds or ()), *[(-1, 1)] * 4)[:4], float)
    *place, noise = bounds[:, :1] + np.diff(bounds) * random.random((4, _SAMPLES))
    times = keys.end_time * np.clip(1.2 * random.random(_SAMPLES) - 0.1, 0, 1)
    rows = []
    for field in fields:
        if isinstance(field.initial, InitialFile):
            with under(*keys.place_of(field.name, "initial")):
                rows.append(field.initial.data(field.name).samples(random, _SAMPLES))
        else:
            rows.append(field.initial(**dict(zip("xyz", place, strict=True)), rand=noise))
        noise = random.uniform(-1, 1, _SAMPLES)
    return Samples(np.array(rows), np.array([*place, times]))


def _with_events(F: Formula, names: Sequence[str], data: Samples) -> Samples:
    """The first samples move to where F's pieces are greatest and least, which random ones would miss."""
    domain = np.column_stack([data.place.min(axis=1), data.place.max(axis=1)])
    # The data may lie where F's dependence on the place vanishes.
    fields = dict(zip(names, data.u + np.random.default_rng(0).uniform(0, 1, data.u.shape), strict=True))
    extremes = []
    for piece in islice(pieces_of("potential", None, F, fields), _MOST_PIECES):
        points = sampled(piece, domain, piece.axes[-1]).points
        values = np.nan_to_num(piece(points))
        extremes += [points[:, values.argmin()], points[:, values.argmax()]]
    return data._replace(place=np.column_stack([*extremes, data.place[:, len(extremes) :]]))


def _survey(F: Formula, dF: Formula, fields: Sequence[FieldModel], data: Samples) -> PotentialSurvey:
    first, place = fields[0], dict(zip("xyzt", data.place, strict=True))
    held = np.concatenate([[], *(g(**place) for _, g in first.dirichlet)])

    def in_u(formula: Formula, **values: float) -> Formula:
        return (
            formula
            if formula.names <= {"u"}
            else substituted(formula, **values, **{first.name: parse("u", "u")})
        )

    if len(fields) == 1 and F.names <= {first.name}:
        return surveyed(in_u(F), in_u(dF), first.kappa, first.conserved, data, list(held))
    kappas, conserved = (
        np.array([getattr(field, key) for field in fields]) for key in ("kappa", "conserved")
    )
    names = [field.name for field in fields]
    survey = explored(F, names, kappas, conserved, _with_events(F, names, data))
    if len(fields) > 1:
        return survey
    somewhere = {name: float(values[0]) for name, values in place.items()}
    return survey._replace(domain=survey_along_axis(in_u(F, **somewhere), in_u(dF, **somewhere)).domain)


def _held_from_outside(keys: Keys) -> bool:
    """Whether a source or a boundary might keep the fields from sliding down the potential."""
    return bool(keys.walls) or any(
        field.source or field.exact or field.dirichlet for field in keys.unknowns.values()
    )


def _unbounded(F: Formula, names: Sequence[str], survey: PotentialSurvey) -> Fault:
    """The B that it advises is for F as written, which is how a stated one is taken."""
    values = F(**survey.visited.arguments(names))
    enough = _SETTLED_MARGIN * survey.height + 2 * greatest(-values)
    problem = "is unbounded below, and nothing keeps u near a well, so no B is sure to keep F + B positive"
    return Fault(f"{problem}; check its signs, or give one yourself, such as B: {enough:.2g}", "potential")


def _bulk_term(keys: Keys, F: Formula, gradient: Sequence[Formula], survey: PotentialSurvey) -> EnergyTerm:
    names = list(keys.unknowns)
    if isinstance(keys.B, float):
        constant, *slopes = keys.tangent or [0.0] * (1 + len(names))
        B, tangent = keys.B, Plane(constant, tuple(slopes))
    elif keys.tangent:
        raise Fault("belongs to a stated B; give B too, or take this key out", "tangent")
    elif survey.escapes and not _held_from_outside(keys):
        raise _unbounded(F, names, survey)
    else:
        margin = _SETTLED_MARGIN if keys.settles else _MARGIN
        B = float(f"{margin * survey.height:.6g}")
        tangent = survey.plane
    if (smooth := decided(F, differentiated=True)) != F:
        gradient = [derivative(smooth, name) for name in names]
    graph = Graph()
    W, dW = graph.insert(smooth), []
    for name, slope, dF in zip(names, tangent.slopes, gradient, strict=True):
        W = W - slope * graph.variable(name)
        dW.append(graph.formula(graph.insert(dF) - slope, dF.text) if slope else dF)
    quadratised = (
        graph.formula(W - tangent.constant, F.text) if any((tangent.constant, *tangent.slopes)) else smooth
    )
    return EnergyTerm(
        wall=None, beta=_weights(keys)[1], F=F, tangent=tangent, W=quadratised, gradient=tuple(dW), B=B
    )


def _mobilities(fields: Sequence[FieldModel], survey: PotentialSurvey, **fixed: float) -> tuple[float, ...]:
    """The greatest of each field, where some variables may be `fixed`."""
    at = survey.visited.arguments(field.name for field in fields) | fixed
    return tuple(greatest(field.mobility(**at)) for field in fields)


def _stabilization(
    keys: Keys, fields: Sequence[FieldModel], survey: PotentialSurvey, notes: list[str]
) -> float:
    if keys.runge_kutta:
        return 0.0
    given = keys.stabilization
    if isinstance(given, float) or not (given or keys.adaptive or keys.relax):
        return given or 0.0
    S = float(f"{limits.sufficient_stabilisation(keys.integrator, survey.curvature):.3g}")
    if given or keys.adaptive:
        return S
    # Relaxation makes F′ explicit in effect, which is linearly stable only for short steps.
    beta = _weights(keys)[1]
    pairs = zip(fields, _mobilities(fields, survey), strict=True)
    rate = max(limits.stiffness(field.conserved, field.kappa, beta, mobility, S) for field, mobility in pairs)
    if keys.dt * rate <= 1:
        return 0.0
    notes.append(f"relax alone is unstable for dt above {1 / rate:.3g}, so stabilization is {S:g} (auto)")
    return S


def _rounding_scale(keys: Keys, field: FieldModel, force: Formula, magnitude: float) -> float:
    """A field on which nothing acts while it is 0 has only rounding errors relative to its own values."""
    drives = force, *filter(None, [field.source]), *(g for _, g in field.dirichlet)
    idle = all(substituted(drive, **{field.name: 0.0}).is_zero for drive in drives)
    return 0.0 if idle and not keys.walls else magnitude


def build_model(keys: Keys, notes: list[str]) -> Model:
    """Appends to `notes` what the user should hear of."""
    names = list(keys.unknowns)
    with under("potential"):
        F, written = formulas(keys.potential, keys.regularize, names[0])
        gradient = [written] if written else [derivative(F, name) for name in names]
    fields = tuple(_field(keys, name, dF) for name, dF in zip(names, gradient, strict=True))
    data = _samples(keys, fields)
    with under("potential"):
        survey = _survey(F, gradient[0], fields, data)
    S, bulk = _stabilization(keys, fields, survey, notes), _bulk_term(keys, F, gradient, survey)
    if not math.isfinite(bulk.B + S):
        raise Fault("is too large to compute with; choose other units", "potential")
    if not survey.safe:
        notes.append("the potential is unbounded below, so the run breaks down if F(u) falls to -B")
    if keys.regularize and not any(step[0] == "log" for step in F.steps):
        notes.append("regularize changes nothing, since the potential has no logarithm")
    equations = {place: f for place, f in formulas_in(keys) if place[0] not in ("definitions", "integrals")}
    return Model(
        fields=fields,
        terms=(bulk, *wall_terms(keys, fields, bulk.beta, survey)),
        dF=gradient[0],
        stabilization=S,
        barrier=survey.height,
        curvature=survey.curvature,
        values=tuple(
            range_of(*own) for own in zip(survey.visited.u, np.divide(survey.magnitudes, 4), strict=True)
        ),
        mobilities=_mobilities(fields, survey, t=0.0),
        rounding_scales=tuple(
            _rounding_scale(keys, *own) for own in zip(fields, gradient, survey.magnitudes, strict=True)
        ),
        interface_width=survey.width and survey.width / math.sqrt(bulk.beta),
        phases=survey.phases,
        domain=survey.domain,
        baseline=survey.plane,
        ranges=survey.ranges,
        switches=Switches.of(equations.values()),
        timed=any("t" in f.names for place, f in equations.items() if place[-1] not in ("source", "exact")),
    )
