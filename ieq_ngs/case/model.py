"""The equation that a case states, with everything derived or chosen that it leaves open."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from functools import lru_cache
from operator import attrgetter
from typing import Any

import numpy as np

from ..schemes import limits
from .calculus import derivative, differentiate
from .faults import Fault, under
from .formula import Formula, Graph, Term
from .landscape import Landscape, survey
from .potentials import formulas
from .schema import Keys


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
    """The term ∫ beta F of the energy, over the domain. Its auxiliary variable is U = sqrt(F + B)."""

    beta: float
    F: Formula
    dF: Formula
    B: float
    domain: tuple[float, float]  # the open interval of u in which F is defined


def _of(part: str, name: str) -> Any:
    return property(attrgetter(f"{part}.{name}"))


@dataclass(frozen=True)
class Model:
    """The fields, and the terms of their energy. A case states one of each."""

    fields: tuple[FieldModel, ...]
    terms: tuple[EnergyTerm, ...]
    stabilization: float
    interface_width: float | None  # from 5% to 95% of the way between two phases at rest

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


def _automatic_B(land: Landscape) -> float:
    """Lifts the wells above 0 by the height of the barrier, and by 1 at least."""
    if land.least == -math.inf:
        raise Fault("is unbounded below, so no B keeps F + B positive; check its signs, or give B yourself")
    B = max(0.0, -land.least) + max(1.0, land.barrier, -land.least / 100)
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{B:.9g}"))


def _visited(keys: Keys, land: Landscape) -> np.ndarray:
    """Values of u across the range in which the solution lives."""
    ends = np.array(land.wells)
    if len(ends) < 2:
        unit = np.random.default_rng(0).random((4, 1000))
        bounds = (*(keys.mesh.bounds or ()), *[(-1, 1)] * 4)
        at = {
            name: low + (high - low) * r
            for name, (low, high), r in zip(("x", "y", "z", "rand"), bounds, unit, strict=False)
        }
        values = _initial(keys)(**at)
        ends = np.append(ends, values[(values > land.domain[0]) & (values < land.domain[1])])
    return np.linspace(ends.min(), ends.max(), 1001) if len(ends) else ends


def _greatest(formula: Formula, u: np.ndarray) -> float:
    values = formula(u=u)
    return float(values[np.isfinite(values)].max(initial=0.0))


def _stabilization(keys: Keys, land: Landscape, dF: Formula, notes: list[str]) -> float:
    given = keys.stabilization
    if isinstance(given, float) or not (given or keys.adaptive or keys.relax):
        return given or 0.0
    u = _visited(keys, land)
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
        F, dF = formulas(keys.potential)
        land = survey(F, dF)
        B = keys.B if isinstance(keys.B, float) else _automatic_B(land)
        S = _stabilization(keys, land, dF, notes)
        if not math.isfinite(B + S):
            raise Fault("is too large to compute with; choose other units")
    if land.least == -math.inf:
        notes.append("the potential is unbounded below, so the run breaks down if F(u) falls to -B")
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
    term = EnergyTerm(beta=beta, F=F, dF=dF, B=B, domain=land.domain)
    return Model((field,), (term,), S, land.width * math.sqrt(kappa / beta) if land.width else None)
