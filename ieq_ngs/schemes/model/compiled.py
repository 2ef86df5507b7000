"""What the compiled steppers share: the start, the arrays of a state, and jumps in time."""

import numpy as np

from ...fem.quantities import blend
from ...fem.tagged import Tagged
from ..problem import Problem
from ..state import State
from ..stepper import Stepper
from .columns import Columns
from .discretisation import Discretisation
from .energies import Energies
from .levels import Level, Levels
from .motion import Motion
from .region import Moment, Rows, load


class CompiledIEQ(Stepper):
    """The state has u, in which the fields lie end to end, and R = U − √B for each quadratised term."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._case = problem.case
        self._discrete = discrete = Discretisation(problem)
        self._energies = Energies(discrete)
        self._columns = Columns(discrete, self._energies)
        self._motion = Motion(discrete)
        self._roots = [term.auxiliary for term in discrete.quadratised]
        self._lands = self._case.lands_on_switches

    def _function(self, values: np.ndarray) -> Tagged:
        return Tagged(self._discrete.space, values)

    def _tagged(self, level: Level, suffix: str = "") -> dict[str, Tagged]:
        roots = zip(self._discrete.quadratised, level.roots, strict=True)
        arrays = {term.auxiliary + suffix: term.home.tagged(R) for term, R in roots}
        return {"u" + suffix: self._function(level.u)} | arrays

    def _level(self, state: State, suffix: str = "") -> Level:
        return Level(state["u" + suffix], tuple(state[name + suffix] for name in self._roots))

    def _roots_of(self, u: Rows, moment: Moment) -> tuple[np.ndarray, ...]:
        """sqrt(W + B) − √B for each quadratised term."""
        return tuple(self._discrete.root(term, u, moment) for term in self._discrete.quadratised)

    def _gains(self, old: np.ndarray, before: Moment, new: np.ndarray, after: Moment) -> list[np.ndarray]:
        """For each quadratised term, the jump of sqrt(W + B) between two states."""
        rows = self._discrete.rows
        return list(map(np.subtract, self._roots_of(rows(new), after), self._roots_of(rows(old), before)))

    def _first_level(self) -> Level:
        """u⁰ = Πu₀ as in (2.5), while U⁰ comes from the unprojected u₀ as in (2.15) and (2.17).

        A variable that needs a trace or a gradient comes from u⁰.
        """
        discrete = self._discrete
        moment = Moment(0, 0)
        u0 = [discrete.initial_values(f) for f in range(len(discrete.fields))]
        discrete.check_domain(u0, "the initial u")
        u = [
            flow.nearest(load(discrete.quadrature, row), flow.held.values(moment) if flow.held else None)
            for flow, row in zip(discrete.flows, u0, strict=True)
        ]
        discrete.check_domain(u, "the projected initial u")
        roots = [
            discrete.root(
                term, u if term.potential.wall or discrete.model.needs_radau else u0, moment, "the initial u"
            )
            for term in discrete.quadratised
        ]
        return Level(discrete.joined(u), tuple(roots))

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
        zero = np.zeros(discrete.space.size)
        jumps = [
            flow.nearest(zero, flow.held.values(after) - flow.held.values(before)) if flow.held else zero
            for flow in discrete.flows
        ]
        jump = discrete.joined(jumps)
        gains = self._gains(levels[0].u, before, levels[0].u + jump, after)
        levels = tuple(Level(z.u + jump, tuple(map(np.add, z.roots, gains))) for z in levels)
        return (levels[0],) * len(levels) if afresh else levels, afresh

    def _last_potentials(self, state: State) -> dict[int, np.ndarray]:
        """By the field's number: the w of the last stage, if the state has that."""
        return {}

    def field(self, state: State, name: str) -> Tagged:
        """Each field's w of (2.2b), which vanishes where the field is held at a Dirichlet value, or ΠU."""
        discrete = self._discrete
        space = discrete.space
        if name == "U":
            R = discrete.quadratised[0].home.function(state["R"])
            return self._function(blend((R, space.one), (1.0, discrete.bulk.root_B)))
        moment = Moment.ending(state.time, state.dt)
        last = self._last_potentials(state)
        w = [
            flow.potential(force, moment, last.get(flow.number)) + flow.tilt * space.one
            for flow, force in zip(
                discrete.flows, discrete.forces(discrete.rows(state["u"]), moment), strict=True
            )
        ]
        return self._function(discrete.joined(w))
