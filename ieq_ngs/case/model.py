"""The equation that a case states, with everything derived or chosen that it leaves open."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any

import numpy as np

from ..schemes import limits
from .baseline import Baseline, Interval, Line, baseline
from .calculus import derivative, differentiate
from .faults import Fault, under
from .formula import Formula, Graph, Term
from .landscape import Landscape, samples_in, survey
from .potentials import formulas
from .schema import Keys

_MARGIN = 4  # the automatic B over the height of the barrier


@dataclass(frozen=True, kw_only=True)
class FieldModel:
    """A field with its flow. It adds ∫ kappa/2 |∇u|² to the energy."""

    name: str
    equation: str
    kappa: float
    mobility: Formula  # not clipped at 0
    initial: Formula
    source: Formula | None
    exact: Formula | None


@dataclass(frozen=True, kw_only=True)
class EnergyTerm:
    """The term ∫ beta F of the energy, over the domain. Its auxiliary variable is U = sqrt(W + B)."""

    beta: float
    F: Formula
    dF: Formula
    tangent: Line
    W: Formula  # F less that line
    dW: Formula
    B: float
    domain: Interval  # the open interval of u in which F is defined

    @cached_property
    def ddW(self) -> Formula:
        return derivative(self.dW, "u")


def _of(part: str, name: str) -> Any:
    return property(attrgetter(f"{part}.{name}"))


@dataclass(frozen=True)
class Model:
    """The fields, and the terms of their energy. A case states one of each."""

    fields: tuple[FieldModel, ...]
    terms: tuple[EnergyTerm, ...]
    stabilization: float
    interface_width: float | None  # from 5% to 95% of the way between two phases at rest
    phases: tuple[float, ...]  # the values of u that can coexist at rest
    baseline: Line  # changes of the energy are compared with its height above that of this potential

    @property
    def field(self) -> FieldModel:
        (only,) = self.fields
        return only

    @property
    def term(self) -> EnergyTerm:
        (only,) = self.terms
        return only

    kappa, mobility, initial, source, exact = (
        _of("field", name) for name in ("kappa", "mobility", "initial", "source", "exact")
    )
    beta, F, dF, B, domain = (_of("term", name) for name in ("beta", "F", "dF", "B", "domain"))


def _weights(keys: Keys) -> tuple[float, float]:
    """kappa and beta."""
    if keys.epsilon is None:
        assert keys.kappa
        return keys.kappa, keys.beta or 1.0
    if keys.scaling == "standard":
        return keys.epsilon**2, 1.0
    return (
        (keys.epsilon, 1 / keys.epsilon) if keys.equation == "cahn-hilliard" else (1.0, 1 / keys.epsilon**2)
    )


@lru_cache(maxsize=64)
def _source(
    equation: str, exact: Formula, dF: Formula, mobility: Formula, kappa: float, beta: float
) -> Formula:
    """The s for which `exact` solves the equation."""
    graph = Graph()
    u, axes = graph.insert(exact), sorted(exact.names - {"t"})

    def diffusion(coefficient: Term | float, f: Term) -> Term:
        return sum((differentiate(coefficient * differentiate(f, x), x) for x in axes), graph.term(0))

    w = beta * graph.insert(dF, u=u) - kappa * diffusion(1, u)
    M = graph.apply("maximum", graph.insert(mobility, u=u), 0)
    flow = diffusion(M, w) if equation == "cahn-hilliard" else -M * w
    return graph.formula(differentiate(u, "t") - flow, f"the source for {exact.text}")


def _initial(keys: Keys) -> Formula:
    if keys.initial:
        return keys.initial
    assert keys.exact
    graph = Graph()
    return graph.formula(graph.insert(keys.exact, t=0), f"{keys.exact.text} at t = 0")


def _data(keys: Keys, domain: Interval) -> Interval:
    """The range of the initial data, from a thousand points, and of the boundary values."""
    unit = np.random.default_rng(0).random((4, 1000))
    bounds = (*(keys.mesh.bounds or ()), *[(-1, 1)] * 4)
    at = {
        name: low + (high - low) * r
        for name, (low, high), r in zip(("x", "y", "z", "rand"), bounds, unit, strict=False)
    }
    values = np.append(_initial(keys)(**at), list(keys.dirichlet.values()))
    if not len(values := values[(values > domain[0]) & (values < domain[1])]):
        values = np.median(samples_in(domain), keepdims=True)
    return float(values.min()), float(values.max())


def _term(keys: Keys, beta: float, F: Formula, dF: Formula, land: Landscape, base: Baseline) -> EnergyTerm:
    if isinstance(keys.B, float):
        B, tangent = keys.B, Line(*keys.tangent or ())
    elif keys.tangent:
        raise Fault("belongs to a stated B; give B too, or take this key out", "tangent")
    elif base.safe:
        B, tangent = float(f"{_MARGIN * base.height:.6g}"), base.line  # 1 for the standard double well
    else:
        enough = _MARGIN * base.height - min(0.0, base.line.constant)
        problem = (
            "is unbounded below, and nothing keeps u near a well, so no B is sure to keep F + B positive"
        )
        raise Fault(f"{problem}; check its signs, or give one yourself, such as B: {enough:.2g}", "potential")
    W, dW = F, dF
    if any(tangent):
        graph = Graph()
        W = graph.formula(graph.insert(F) - tangent.slope * graph.variable("u") - tangent.constant, F.text)
        dW = graph.formula(graph.insert(dF) - tangent.slope, dF.text)
    return EnergyTerm(beta=beta, F=F, dF=dF, tangent=tangent, W=W, dW=dW, B=B, domain=land.domain)


def _greatest(formula: Formula, u: np.ndarray) -> float:
    values = formula(u=u)
    return float(values[np.isfinite(values)].max(initial=0.0))


def _stabilization(keys: Keys, u: np.ndarray, dF: Formula, notes: list[str]) -> float:
    """`u` runs across the range in which the solution lives."""
    if keys.runge_kutta:
        return 0.0
    given = keys.stabilization
    if isinstance(given, float) or not (given or keys.adaptive or keys.relax):
        return given or 0.0
    curvature = _greatest(derivative(dF, "u"), u)
    S = float(f"{limits.sufficient_stabilisation(keys.integrator, curvature):.3g}")
    if given or keys.adaptive:
        return S
    # Relaxation makes F′ explicit in effect, which is linearly stable only for short steps.
    rate = limits.stiffness(keys.equation, *_weights(keys), _greatest(keys.mobility, u), S)
    if keys.dt * rate <= 1:
        return 0.0
    notes.append(f"relax alone is unstable for dt above {1 / rate:.3g}, so stabilization is {S:g} (auto)")
    return S


def build_model(keys: Keys, notes: list[str]) -> Model:
    """Appends to `notes` what the user should hear of."""
    kappa, beta = _weights(keys)
    with under("potential"):
        F, dF = formulas(keys.potential, keys.regularize)
        land = survey(F, dF)
        with np.errstate(all="ignore"):
            base = baseline(F, dF, land, keys.equation == "cahn-hilliard", _data(keys, land.domain))
        S = _stabilization(keys, base.visited, dF, notes)
    term = _term(keys, beta, F, dF, land, base)
    if not math.isfinite(term.B + S):
        raise Fault("is too large to compute with; choose other units", "potential")
    if not base.safe:
        notes.append("the potential is unbounded below, so the run breaks down if F(u) falls to -B")
    if keys.regularize and not any(step[0] == "log" for step in F.steps):
        notes.append("regularize changes nothing, since the potential has no logarithm")
    source = keys.source
    if keys.exact and not source:
        with under("exact"):
            source = _source(keys.equation, keys.exact, dF, keys.mobility, kappa, beta)
    field = FieldModel(
        name="u",
        equation=keys.equation,
        kappa=kappa,
        mobility=keys.mobility,
        initial=_initial(keys),
        source=source,
        exact=keys.exact,
    )
    return Model(
        (field,),
        (term,),
        S,
        land.width * math.sqrt(kappa / beta) if land.width else None,
        base.phases,
        base.line,
    )
