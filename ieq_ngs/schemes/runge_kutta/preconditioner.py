"""The preconditioner of `Collocation`. It treats each field on its own, and is kept while it suits."""

from collections.abc import Callable, Mapping
from functools import cache, partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from ...linalg.systems import ApproximateInverse, System
from ..model.discretisation import Discretisation
from ..model.flows.flow import StandIn
from ..model.region import weighted_mass
from .collocation import Collocation

_SLACK = 1.8  # the factor by which the coefficients may move before an inverse is rebuilt
_FRONT_SHARE = 0.025  # of the range of F″: what such a matrix typically adds to a front's stiffness
_STIFF = 4  # τMβF″, beyond which a matrix that follows F″ repays its assembly


class Curvature(NamedTuple):
    """What stands for the derivative of a field's force. The entries are those of `StandIn`."""

    shift: float
    C: np.ndarray | None
    excess: float


class Preconditioner(NamedTuple):
    apply: Callable[[np.ndarray], np.ndarray]
    magnifications: Callable[
        [np.ndarray], np.ndarray
    ]  # of each field: an iterate's error over its correction


class Fieldwise:
    """Fields with like equations share one inverse."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._built: dict[int, tuple[ApproximateInverse, float]] = {}  # by field, with the stage's length
        self._kinds = [(f.equation, f.kappa, f.mobility, dict(f.dirichlet).keys()) for f in discrete.fields]

    def _build(self, f: int, system: System, tau: float) -> None:
        self._built.pop(f, None)  # frees the old one first
        self._built[f] = (
            ApproximateInverse(self._discrete.matrices, system, self._discrete.free(f), exact=True),
            tau,
        )

    def _inverse_for(self, f: int, system: System, tau: float) -> ApproximateInverse:
        for other in (f, *(g for g in range(f) if self._kinds[g] == self._kinds[f] and system.C is None)):
            if other in self._built:
                inverse, built_tau = self._built[other]
                # With a variable mobility all short steps have the same profile, so lengths are compared too.
                alike = not self._discrete.fields[f].mobility.names or 1 / _SLACK < built_tau / tau < _SLACK
                if alike and inverse.suits(system, _SLACK):
                    self._built[f] = self._built[other]
                    return self._built[f][0]
                del inverse
        self._build(f, system, tau)
        return self._built[f][0]

    def _frozen(self, equations: Collocation) -> list[Curvature]:
        """With H given, the force's derivative is βH²/2."""
        assert equations.stars is not None
        discrete = self._discrete
        star = self._discrete.rows(equations.stars[-1])
        squares = [
            [
                term.beta / 2 * weighted_mass(term.quadrature, H, H)
                for H in term.factors(star, equations.moments[-1])
            ]
            for term in discrete.terms
        ]
        shift = discrete.beta_S + equations.viscosity / equations.tableau.diagonal
        return [Curvature(shift, reduce(add, parts), 0.0) for parts in zip(*squares, strict=True)]

    def _following(self, equations: Collocation, tau: float) -> list[Curvature]:
        """With H following u it is βF″, which must not be taken too low."""
        discrete = self._discrete
        matrices = self._discrete.matrices
        found = []
        at = discrete.rows(equations.start.u), equations.moments[-1]
        ranges = np.clip(discrete.bulk.curvatures(*at), -1e300, 1e300).tolist()
        bulk = cache(lambda: discrete.bulk.convex_parts(*at))
        walls = [wall.convex_parts(*at) for wall in discrete.terms[1:]]
        for f, (field, (least, greatest)) in enumerate(zip(discrete.fields, ranges, strict=True)):
            shift = (max(least, 0) + 3 * max(greatest, 0)) / 4
            own = Curvature(shift, None, shift)
            # F″ is far greater in another field's phase than in a front, which a constant would hold back.
            constant_mobility = 0.0 if field.conserved or field.mobility.names else float(field.mobility())
            if len(ranges) > 1 and tau * constant_mobility * shift > _STIFF:
                own = Curvature(0.0, bulk()[f], _FRONT_SHARE * (greatest - least))
            C = reduce(add, (parts[f] for parts in walls)) if walls else None
            if (
                C is not None
                and (
                    2 * matrices.diagonal(C)
                    > field.kappa * matrices.stiffness_diagonal + shift * matrices.mass_diagonal
                ).any()
            ):
                own = own._replace(C=C if own.C is None else own.C + C)
            found.append(own)
        return found

    def of(self, equations: Collocation) -> Preconditioner:
        discrete = self._discrete
        moment = equations.moments[-1]
        tau = equations.tableau.diagonal * equations.dt
        u = discrete.rows(equations.start.u if equations.stars is None else equations.stars[-1])
        curvatures = self._following(equations, tau) if equations.stars is None else self._frozen(equations)
        decays = np.zeros(len(u))
        if discrete.sources.react and equations.stars is None:
            decays = (
                np.fmax(-discrete.sources.sensitivities(u, moment).diagonal(), 0) / discrete.matrices.volume
            )
        parts = []
        for f, (flow, curvature) in enumerate(zip(equations.flows, curvatures, strict=True)):
            model = StandIn(tau, *curvature, float(decays[f]), equations.typical_mobility(f))
            parts.append(
                flow.preconditioner(model, equations.tableau.triangle, partial(self._inverse_for, f))
            )

        def of_field(x: np.ndarray, f: int) -> tuple:
            K, w = equations.named(x)
            return K[:, f], w[:, equations.conserved.index(f)] if f in equations.conserved else None

        def apply(residual: np.ndarray) -> np.ndarray:
            z = np.zeros_like(residual)
            for f, part in enumerate(parts):
                part.apply(*of_field(residual, f), *of_field(z, f))
            return z

        return Preconditioner(
            apply, lambda x: np.array([part.magnification(*of_field(x, f)) for f, part in enumerate(parts)])
        )

    def memory(self) -> dict[str, np.ndarray]:
        """What each inverse was built for."""
        memory: dict[str, np.ndarray] = {}
        for f, (inverse, tau) in self._built.items():
            memory |= inverse.built_for.stored(f"built_{f}_for_") | {f"built_{f}_length": np.array(tau)}
        return memory

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """Takes back what `memory` gave."""
        for f in range(len(self._discrete.fields)):
            if system := System.restored(memory, f"built_{f}_for_"):
                self._build(f, system, memory[f"built_{f}_length"].item())
