"""The equations of one Runge-Kutta step. With Kᵢ for dt times the slope of u in stage i, they are

    uᵢ = uⁿ + Σ aᵢⱼKⱼ        (wᵢ, φ) = Σ of the terms' forces in stage i

and each field's flow, such as Kᵢ = −dt·M·wᵢ for Allen-Cahn.

For the paper's model the forces are κ(∇uᵢ, ∇φ) and β(HᵢUᵢ, φ), with Hᵢ = H(uᵢ*). The equations are linear if
u* is given. Otherwise uᵢ* is uᵢ itself. u, K and w have a row for each field.
"""

import math
from collections.abc import Iterable
from copy import copy
from functools import reduce
from operator import add
from typing import NamedTuple, Self

import numpy as np

from ...fem.operators import Operator
from ...jit.threads import by_columns
from ...linalg.vectors import mixed_rows, zeros
from ..model.discretisation import Discretisation
from ..model.flows.flow import FieldStage
from ..model.levels import Level
from ..model.region import Moment, Rows
from ..model.terms.term import Frame, Iterate
from ..tableaux import Tableau
from .constraints import Constraints
from .damping import Damping


class Stages(NamedTuple):
    """Views of the unknowns, or of a residual: (stage, field, unknown)."""

    K: np.ndarray
    w: np.ndarray  # of the conserved fields only


class Outcome(NamedTuple):
    """What follows from a solution."""

    new: Level
    unprojected: Level  # the same, before Method 3 projects its U
    dissipation: np.ndarray  # (stage, field)
    work: float  # Σ bᵢ𝒲ᵢ
    damping: float  # Σ mᵢⱼ⟨Zᵢ, Zⱼ⟩
    sources: list[np.ndarray | None]  # of each stage


class Collocation:
    """The unknowns x are one array, whose rows `named` tells apart.

    The step leads from `start` at `moment` to uⁿ + reach·Σ bᵢKᵢ at `end`. Only a multistep formula's stage
    has a `reach` other than 1.
    """

    def __init__(
        self,
        discrete: Discretisation,
        tableau: Tableau,
        start: Level,
        moment: Moment,
        dt: float,
        end: Moment,
        reach: float = 1.0,
    ) -> None:
        self.discrete = discrete
        self.tableau = tableau
        self.start = start
        self.dt = dt
        self.moments = [moment._replace(time=moment.time + c * dt) for c in tableau.nodes]
        self._frame = frame = Frame(tableau, dt, reach, self.moments, discrete.rows(start.u))
        self._shape = len(tableau.c), len(discrete.flows)
        self.terms = [term.in_step(frame, R) for term, R in discrete.with_roots(start.roots)]
        self.stars: np.ndarray | None = None
        self._constraints = Constraints(discrete, frame, end)
        self._sources = [discrete.sources.forcing(moment) for moment in self.moments]
        self._reacting = discrete.sources.has_reactions  # whether the reactions follow the iterate
        self._uses_values = any(flow.uses_values for flow in discrete.flows)
        self._mobilities = self._mobilities_at(None)
        self.mobilities_use_fields = any(flow.mobility_uses_fields for flow in discrete.flows)

    def _mobilities_at(self, stars: np.ndarray | None) -> dict[tuple[int, int], Operator]:
        """By stage and field: the mobilities that depend on u. With None, those that vary only in x or t."""
        return {
            (i, f): flow.mobility(self._frame.u if stars is None else self.discrete.rows(stars[i]), moment)
            for f, flow in enumerate(self.discrete.flows)
            if flow.mobility_varies and flow.mobility_uses_fields == (stars is not None)
            for i, moment in enumerate(self.moments)
        }

    def source_arguments(self, x: np.ndarray, u: np.ndarray) -> list[Rows]:
        """For each stage: the fields u, with the rates and the w of x, as the reactions take them."""
        discrete = self.discrete
        return [
            discrete.sources.arguments(
                discrete.rows(own), K, self.dt, dict(zip(discrete.conserved, w, strict=True))
            )
            for own, K, w in zip(u, *self.named(x), strict=True)
        ]

    def _sources_at(self, arguments: Iterable[Rows]) -> list[np.ndarray | None]:
        stages = zip(self._sources, arguments, self.moments, strict=True)
        return [self.discrete.sources.total(*stage) for stage in stages]

    def typical_mobility(self, f: int) -> float | Operator:
        """What a preconditioner may take for that field's mobility in all stages."""
        flow = self.discrete.flows[f]
        if not flow.mobility_varies:
            return flow.M
        if (0, f) not in self._mobilities:
            return flow.mobility(self._frame.u, self.moments[-1])
        stages = len(self.moments)
        return 1 / stages * reduce(add, (self._mobilities[i, f] for i in range(stages)))

    def with_mobilities_at(self, stars: np.ndarray) -> Self:
        """The equations with mobilities that do not follow the iterate. The energy law holds for any."""
        lagged = copy(self)
        lagged._mobilities = self._mobilities | self._mobilities_at(stars)
        lagged.mobilities_use_fields = False
        return lagged

    def frozen_at(self, stars: np.ndarray, viscosity: float = 0.0) -> Self:
        """The linear equations with these u*. `Damping` explains the viscosity."""
        linear = self.with_mobilities_at(stars)
        linear.stars = stars
        if not self.discrete.model.needs_radau:  # whose sums of masses need the reactions of the stages
            linear._sources = self._sources_at(map(self.discrete.rows, stars))
            linear._reacting = False
        if viscosity or self.discrete.beta_S:
            linear.terms = [*self.terms, Damping(self.discrete, self._frame, stars, viscosity)]
        return linear

    def zero(self) -> np.ndarray:
        """The guess that nothing changes."""
        stages, fields = self._shape
        return zeros((stages * (fields + len(self.discrete.conserved)), self.discrete.space.size))

    def named(self, x: np.ndarray) -> Stages:
        """Changing one of these views changes x."""
        stages, fields = self._shape
        rest = x.shape[1:]
        K = x[: stages * fields].reshape(stages, fields, *rest)
        return Stages(K, x[stages * fields :].reshape(stages, len(self.discrete.conserved), *rest))

    def of_field(self, x: np.ndarray, f: int) -> tuple[np.ndarray, ...]:
        """The views (stage, unknown) of field f's K, and of its w if it is conserved."""
        K, w = self.named(x)
        conserved = self.discrete.conserved
        return (K[:, f], w[:, conserved.index(f)]) if f in conserved else (K[:, f],)

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The stages' K, with the fields end to end."""
        return self.named(x).K.reshape(self._shape[0], -1)

    def values(self, x: np.ndarray) -> np.ndarray:
        """The stages' uᵢ."""
        return self.start.u + self.tableau.A @ self.slopes(x)

    def stars_at(self, x: np.ndarray) -> np.ndarray:
        """The stages' uᵢ*."""
        return self.values(x) if self.stars is None else self.stars

    def iterate(self, x: np.ndarray) -> Iterate:
        """x as the energy's terms take it."""
        K = self.named(x).K
        moved = mixed_rows(self.tableau.A, self.slopes(x)).reshape(K.shape)
        return Iterate(K, moved, None if self.stars is None else self.stars.reshape(K.shape))

    def admissible(self, x: np.ndarray) -> np.ndarray:
        """Gives x the exact masses and boundary values, in place."""
        self._constraints.impose(*self.named(x), self._sources, self._reacting)
        return x

    def field_stages(self, x: np.ndarray, at: Iterate | None = None) -> list[list[FieldStage]]:
        """By stage and field: what its flow needs. `at` is `iterate(x)`, if that is at hand."""
        at = at or self.iterate(x)
        forces = [term.forces(at) for term in self.terms]
        sources = self._sources
        mobilities = self._mobilities
        needed = self._reacting or self.mobilities_use_fields or self._uses_values
        u = at.moved.reshape(len(sources), -1) + self.start.u if needed else np.empty((len(sources), 0))
        if self._reacting:
            sources = self._sources_at(self.source_arguments(x, u))
        if self.mobilities_use_fields:
            mobilities = mobilities | self._mobilities_at(u)
        w = dict(zip(self.discrete.conserved, self.named(x).w.swapaxes(0, 1), strict=True))
        return [
            [
                FieldStage(
                    dt=self.dt,
                    moment=self.moments[i],
                    u=self.discrete.rows(u[i]) if self._uses_values else (),
                    K=K,
                    w=w[f][i] if f in w else None,
                    force=reduce(add, [of_term[i][f] for of_term in forces]),
                    source=None if source is None else source[f],
                    mobility=mobilities.get((i, f)),
                )
                for f, K in enumerate(at.K[i])
            ]
            for i, source in enumerate(sources)
        ]

    def residual(self, x: np.ndarray) -> np.ndarray:
        """Laid out like x: each flow's first residual is in the rows of K, and its second in those of w."""
        residual = np.empty_like(x)
        stages = self.field_stages(x)
        for f, flow in enumerate(self.discrete.flows):
            views = self.of_field(residual, f)
            for i, stage in enumerate(stages):
                for view, load in zip(views, flow.residual(stage[f]), strict=True):
                    by_columns(np.copyto, view[i], load)
        return residual

    def balances(self, stages: list[list[FieldStage]]) -> np.ndarray:
        """(stage, field, 2): the energy that each flow loses, and the work that is done on it."""
        flows = self.discrete.flows
        return np.array(
            [[flow.balance(own) for flow, own in zip(flows, stage, strict=True)] for stage in stages]
        )

    def outcome(self, x: np.ndarray) -> Outcome:
        """The next level, and the terms of the energy identity."""
        discrete = self.discrete
        at = self.iterate(x)
        shares = [term.outcome(at) for term in self.terms]
        if not math.isfinite(damping := sum(share.damping for share in shares)):
            raise discrete.breakdown(discrete.rows(self.stars_at(x)[-1]), self.moments[-1], "u")
        stages = self.field_stages(x, at)
        balances = self.balances(stages)
        u = self.start.u + self._frame.reach * self.tableau.b @ self.slopes(x)
        with_roots = [share for share in shares if share.root is not None]
        new = unprojected = Level(u, tuple(share.root for share in with_roots))
        if any(share.unprojected is not share.root for share in with_roots):
            unprojected = Level(u, tuple(share.unprojected for share in with_roots))
        work = sum(share.work for share in shares) + float(self.tableau.b @ balances[..., 1].sum(axis=1))
        sources = [
            None if stage[0].source is None else np.array([own.source for own in stage]) for stage in stages
        ]
        return Outcome(new, unprojected, balances[..., 0], work, damping, sources)
