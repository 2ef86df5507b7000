"""What the compiled steppers share: the start, U as each method carries it, switches and the history."""

import math
from collections.abc import Sequence

import numpy as np

from ...fem.quantities import blend
from ...fem.tagged import Tagged
from ...storage.history import column_of
from ..problem import Problem
from ..state import State
from ..stepper import Stepper
from .discretisation import Discretisation
from .energies import Energies
from .levels import ONE_STEP_LAW, Law, Level, Levels
from .motion import Motion
from .region import Moment, Rows, load


class CompiledIEQ(Stepper):
    """The state has u, in which the fields lie end to end, and R = U − √B for each term of the energy."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._case = problem.case
        self._discrete = discrete = Discretisation(problem)
        self._energies = Energies(discrete)
        self._motion = Motion(discrete)
        self._roots = ["R", *(f"R_wall_{number}" for number in range(1, len(discrete.terms)))]
        self._lands = self._case.lands_on_switches

    def _function(self, values: np.ndarray) -> Tagged:
        return Tagged(self._discrete.space, values)

    def _tagged(self, level: Level, suffix: str = "") -> dict[str, Tagged]:
        arrays = {"u" + suffix: self._function(level.u)}
        for name, term, R in zip(self._roots, self._discrete.terms, level.roots, strict=True):
            arrays[name + suffix] = Tagged(term.quadrature, R) if R.ndim > 1 else self._function(R)
        return arrays

    def _level(self, state: State, suffix: str = "") -> Level:
        return Level(state["u" + suffix], tuple(state[name + suffix] for name in self._roots))

    def _kept(self, R: np.ndarray) -> np.ndarray:
        """Method 2 keeps the potential's R at the quadrature points, and the others project it."""
        discrete = self._discrete
        return R if self._case.method == 2 else discrete.projector.solve(load(discrete.quadrature, R), 1e-13)

    def _carried(self, u: Rows, moment: Moment) -> tuple[np.ndarray, ...]:
        """sqrt(W + B) − √B for each term."""
        discrete = self._discrete
        R, *walls = (discrete.root(term, u, moment) for term in discrete.terms)
        return self._kept(R), *walls

    def _first_level(self) -> Level:
        """u⁰ = Πu₀ as in (2.5), while U⁰ comes from the unprojected u₀ as in (2.15) and (2.17).

        A wall's variable comes from the trace of u⁰.
        """
        discrete = self._discrete
        moment = Moment(0, 0)
        u0 = [discrete.initial_values(f) for f in range(len(discrete.fields))]
        discrete.check_domain(u0, "the initial u")
        u = [
            discrete.project(f, load(discrete.quadrature, row), held.values(moment) if held else None)
            for f, (row, held) in enumerate(zip(u0, discrete.held, strict=True))
        ]
        discrete.check_domain(u, "the projected initial u")
        if (R := discrete.bulk.root(u0, moment)) is None:
            raise discrete.breakdown(u0, moment, "the initial u")
        walls = [discrete.root(wall, u, moment, "the initial u") for wall in discrete.terms[1:]]
        return Level(discrete.joined(u), (self._kept(R), *walls))

    def _switched(self, state: State, dt: float, levels: Levels) -> tuple[Levels, bool]:
        """The levels after whatever jumps between the last step and this one, and whether to start afresh.

        Dirichlet values take their new values, and each U gains the jump of sqrt(W + B). That is work.
        """
        discrete = self._discrete
        before = Moment.ending(state.time, state.dt)
        after = Moment(state.time, state.time + dt / 2)
        afresh = self._lands and discrete.model.switches.between(before.switch, after.switch)
        if not (afresh or discrete.sweeps):
            return levels, False
        old = discrete.rows(levels[0].u)
        jumps = [
            discrete.project(f, 0 * row, held.values(after) - held.values(before)) if held else 0 * row
            for f, (row, held) in enumerate(zip(old, discrete.held, strict=True))
        ]
        jump = discrete.joined(jumps)
        gains = list(
            map(
                np.subtract,
                self._carried(discrete.rows(levels[0].u + jump), after),
                self._carried(old, before),
            )
        )
        levels = tuple(Level(z.u + jump, tuple(map(np.add, z.roots, gains))) for z in levels)
        return (levels[0],) * len(levels) if afresh else levels, afresh

    def _row(self, state: State, levels: Levels, law: Law) -> dict[str, float]:
        """The columns of docs/outputs.md, but for those that need the step."""
        discrete = self._discrete
        energies = self._energies
        u = state["u"]
        potential, ranges = discrete.potential(u, Moment.ending(state.time, state.dt))
        masses = [discrete.matrices.integral(row) for row in discrete.rows(u)]
        law = law if state.step_number else ONE_STEP_LAW  # before the first step all levels are one
        quadratised = {
            "energy": energies.gradient_of(levels, (1.0,)) + potential,
            "energy_ieq": energies.modified(levels),
            "energy_projected": energies.projected(levels),
            "energy_stable": energies.stable(law, levels),
            "energy_stable_projected": energies.stable(law, levels, projected=True),
        }
        tangent = discrete.bulk.beta * discrete.model.term.tangent.integral(discrete.matrices.volume, masses)
        row: dict[str, float] = {}
        for label, mass, (least, greatest) in zip(self._case.labels, masses, ranges, strict=True):
            own = {"mass": mass, "u_min": least, "u_max": greatest}
            row |= {column_of(stem, label): value for stem, value in own.items()}
        row |= {name: energy + tangent for name, energy in quadratised.items()}
        row["law_residual"] = math.nan if state.step_number else 0.0
        if discrete.model.exact is not None:
            errors = discrete.l2_errors(u, Moment(state.time, state.time))
            row["l2_error"] = math.hypot(*errors)
            row |= {
                column_of("l2_error", label): error
                for label, error in zip(self._case.labels, errors, strict=True)
            }
        row |= {"dt": state.dt, "iterations": 0, "relaxation": 0.0}
        return row | discrete.integrals(u, Moment(state.time, state.time))

    def field(self, state: State, name: str) -> Tagged:
        """Each field's w of (2.2b), which vanishes where the field is held at a Dirichlet value, or ΠU."""
        discrete = self._discrete
        one = self._discrete.matrices.one
        if name == "w":
            loads = discrete.variation(state["u"], Moment.ending(state.time, state.dt))
            slopes: Sequence[float] = discrete.model.term.tangent.slopes
            rows = [
                discrete.project(f, b) + discrete.bulk.beta * slopes[f] * one for f, b in enumerate(loads)
            ]
            return self._function(discrete.joined(rows))
        R = state["R"]
        if R.ndim > 1:
            R = discrete.projector.solve(load(discrete.quadrature, R), 1e-14)
        return self._function(blend((R, one), (1.0, discrete.bulk.root_B)))
