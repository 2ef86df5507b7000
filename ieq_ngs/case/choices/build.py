"""From a case's keys to its model, with everything derived or chosen that they leave open."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..faults import Fault, under
from ..formulas.calculus import derivative
from ..formulas.formula import Formula, Graph, substituted, where_flat
from ..formulas.switches import Switches, decided
from ..formulas.variables import differentiated, rate
from ..keys.reach import needs_radau
from ..keys.schema import Keys
from ..keys.walk import formulas_in
from ..model import EnergyTerm, FieldModel, Model, Plane
from . import limits
from .fields import Statement, weights
from .gradients import ShortWaves, backward_diffusion, check_flat, with_gradients
from .phases import survey_phases
from .samples import extent_of
from .survey import PotentialSurvey, Samples, greatest, range_of
from .walls import tension_of, wall_terms

# The automatic B over the height of the barrier. With H frozen, only a moderate B keeps u bounded in a long
# step. With H following u, a large B keeps U/sqrt(F + B) at 1, so that the drift of U cannot act on u.
_MARGIN = 4
_SETTLED_MARGIN = 40_000
_FRONTS = 20  # the domain's length over that of a typical gradient, until the interfaces' width is known

At = Mapping[str, np.ndarray]  # samples of all the variables of a formula in the domain


def _at(keys: Keys, stated: Statement, samples: Samples, width: float | None = None) -> At:
    """These samples, with gradients as steep as in an interface of that width."""
    extent = extent_of(keys)
    lengths = [(width or extent / _FRONTS) if field.dissipative else extent for field in stated.fields]
    return with_gradients(
        samples, stated.names, np.divide(stated.sizes, lengths).tolist(), keys.mesh.axes or 3
    )


def _short_waves(keys: Keys, stated: Statement, at: At) -> ShortWaves:
    return ShortWaves(stated.F, weights(keys)[1], stated.fields, at, keys.mesh.axes or 3)


def _check_equilibria(keys: Keys, stated: Statement) -> None:
    for field in stated.fields:
        if field.equation == "equilibrium" and not (
            field.has_gradient_energy or field.name in stated.F.names
        ):
            problem = f"is equilibrium, but the energy does not depend on {field.name}, so nothing decides it"
            fix = f"use {field.name} or its gradient in `potential`, or give it a kappa"
            raise Fault(f"{problem}; {fix}", *keys.place_of(field.name, "equation"))


def _held_from_outside(keys: Keys) -> bool:
    """Whether a source or a boundary might keep the fields from sliding down the potential."""
    return bool(keys.walls) or any(
        field.source or field.exact or field.dirichlet or field.equation == "diffusion"
        for field in keys.unknowns.values()
    )


def _unbounded(F: Formula, names: Sequence[str], survey: PotentialSurvey) -> Fault:
    """The B that it advises is for F as written, which is how a stated one is taken."""
    values = where_flat(F, names)(**survey.visited.arguments(names))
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
        wall=None, beta=weights(keys)[1], F=F, tangent=tangent, W=quadratised, gradient=tuple(dW), B=B
    )


def _speed(field: FieldModel, names: Sequence[str], at: At) -> float:
    """A current that a front's gradient or rate drives is as narrow as the front, and is not counted."""
    variables = set().union(*(own.names for own in field.current))
    if differentiated(names, variables) or variables.intersection(map(rate, names)):
        return 0.0
    return greatest(
        np.sqrt(sum((derivative(own, field.name)(**at) ** 2 for own in field.current), np.zeros(1)))
    )


def _stabilization(
    keys: Keys, fields: Sequence[FieldModel], survey: PotentialSurvey, at: At, notes: list[str]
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
    beta = weights(keys)[1]
    quickest = max(
        limits.stiffness(field.conserved, field.kappa, beta, greatest(field.mobility(**at)), S)
        for field in fields
    )
    if keys.dt * quickest <= 1:
        return 0.0
    notes.append(f"relax alone is unstable for dt above {1 / quickest:.3g}, so stabilization is {S:g} (auto)")
    return S


def _rounding_scale(keys: Keys, field: FieldModel, force: Formula, magnitude: float) -> float:
    """A field on which nothing acts while it is 0 has only rounding errors relative to its own values."""
    if field.static or field.current:
        return magnitude
    drives = force, *filter(None, [field.source]), *(g for _, g in field.dirichlet)
    idle = all(substituted(drive, **{field.name: 0.0}).is_zero for drive in drives)
    return 0.0 if idle and not keys.walls else magnitude


def build_model(keys: Keys, notes: list[str]) -> Model:
    """Appends to `notes` what the user should hear of."""
    stated = Statement(keys)
    names, fields, F, data = stated.names, stated.fields, stated.F, stated.data
    _check_equilibria(keys, stated)
    with under("potential"):
        written = None if differentiated(names, F.names) or len(names) > 1 else stated.written_slope
        gradient = [written] if written else [derivative(F, name) for name in names]
        check_flat(F, names, at := _at(keys, stated, data))
        stiffnesses = tuple(map(_short_waves(keys, stated, at).stiffness, range(len(fields))))
        survey = survey_phases(F, written, fields, np.abs(stiffnesses).tolist(), data, stated.sizes)
        width = survey.width and survey.width / math.sqrt(weights(keys)[1])
        at = _at(keys, stated, survey.visited, width)
        notes += filter(None, [_short_waves(keys, stated, at).warning(), backward_diffusion(F, fields, data)])
    S = _stabilization(keys, fields, survey, at, notes)
    bulk = _bulk_term(keys, F, gradient, survey)
    if not math.isfinite(bulk.B + S):
        raise Fault("is too large to compute with; choose other units", "potential")
    if not survey.safe:
        notes.append("the potential is unbounded below, so the run breaks down if F(u) falls to -B")
    if keys.regularize and not any(step[0] == "log" for step in F.steps):
        notes.append("regularize changes nothing, since the potential has no logarithm")
    equations = [(place, f) for place, f in formulas_in(keys) if place[0] not in ("definitions", "integrals")]
    return Model(
        fields=fields,
        terms=(bulk, *wall_terms(keys, fields, bulk, survey)),
        dF=gradient[0],
        stabilization=S,
        barrier=survey.height,
        curvature=survey.curvature,
        values=tuple(
            range_of(*own) for own in zip(survey.visited.u, np.divide(survey.magnitudes, 4), strict=True)
        ),
        mobilities=tuple(greatest(field.mobility(**{**at, "t": 0.0})) for field in fields),
        least_mobilities=tuple(float(np.nan_to_num(field.mobility(**at)).min()) for field in fields),
        capacities=tuple(greatest(field.capacity(**at)) for field in fields),
        stiffnesses=stiffnesses,
        speeds=tuple(_speed(field, names, at) for field in fields),
        rounding_scales=tuple(
            _rounding_scale(keys, *own) for own in zip(fields, gradient, survey.magnitudes, strict=True)
        ),
        tension=tension_of(fields, bulk, survey),
        interface_width=width or None,
        phases=survey.phases,
        domain=survey.domain,
        baseline=survey.plane,
        ranges=survey.ranges,
        switches=Switches.of(f for _, f in equations),
        timed=any(
            "t" in f.names for place, f in equations if place[-1] not in ("source", "current", "exact")
        ),
        needs_radau=bool(needs_radau(keys)),
        integrals=tuple(map(stated.smooth, (keys.integrals or {}).values())),
    )
