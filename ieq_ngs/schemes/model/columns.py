"""The history's columns that follow from a state alone. docs/outputs.md says what each means."""

import math
from functools import cached_property

from ...case.formulas.formula import Bundle
from ...fem.points import pointwise
from ...fem.quantities import Integral
from ...jit import maths
from ...jit.trace import Pack
from ...storage.history import column_of
from ..state import State
from .discretisation import Discretisation
from .energies import Energies
from .levels import ONE_STEP_LAW, Law, Levels
from .region import Moment, Region, Rows, bundle


@pointwise
def _squared_error(u: Pack, exact: Bundle, place: tuple) -> Integral:
    return Integral((u - exact.evaluate(maths, *place)[0]) ** 2)


class Columns:
    """Measures the states of one discretisation."""

    def __init__(self, discrete: Discretisation, energies: Energies) -> None:
        self._discrete = discrete
        self._energies = energies
        self._case = discrete.case

    @cached_property
    def _exact(self) -> tuple[Region, list[Bundle]]:
        """An error is mostly of degree order + 1, and a rule that misses its square reads it too low."""
        discrete = self._discrete
        degree = 2 * self._case.order + 2
        region = discrete.region if self._case.quadrature >= degree else Region(discrete.space, degree)
        return region, [bundle([field.exact]) for field in discrete.fields if field.exact]

    def _errors(self, u: Rows, moment: Moment) -> dict[str, float]:
        if self._case.model.exact is None:
            return {}
        region, solutions = self._exact
        errors = {
            column_of("l2_error", label): math.sqrt(
                _squared_error(region.quadrature, row, exact, region.place(exact, moment))
            )
            for label, row, exact in zip(self._case.labels, u, solutions, strict=True)
        }
        return {"l2_error": math.hypot(*errors.values())} | errors

    @cached_property
    def _integrands(self) -> Bundle:
        return bundle(self._case.model.integrals, self._case.model.names)

    def _integrals(self, u: Rows, moment: Moment) -> dict[str, float]:
        if not self._case.integrals:
            return {}
        found = self._discrete.region.each(self._integrands, u, moment, Integral)
        return dict(zip(self._case.integrals, found, strict=True))

    def _of_fields(self, u: Rows, masses: list[float]) -> dict[str, float]:
        """The extremes are those over the vertices and the quadrature points."""
        space = self._discrete.space
        row: dict[str, float] = {}
        for label, own, mass, inside in zip(
            self._case.labels, u, masses, self._discrete.ranges(u), strict=True
        ):
            ends = *inside, *space.extremes(space.at_vertices(own))
            values = {"mass": mass, "u_min": min(ends), "u_max": max(ends)}
            row |= {column_of(stem, label): value for stem, value in values.items()}
        return row

    def _original_energy(self, levels: Levels, moment: Moment) -> float:
        """A term without an auxiliary variable has the same value as in the modified energy."""
        discrete = self._discrete
        u = discrete.rows(levels[0].u)
        parts = zip(discrete.terms, self._energies.parts(levels), strict=True)
        energy = sum(term.energy(u, moment) if term.auxiliary else part for term, part in parts)
        if not math.isfinite(energy):
            raise discrete.breakdown(u, moment, "u")
        return energy

    def row(self, state: State, levels: Levels, law: Law) -> dict[str, float]:
        """The columns that need the step get the values that they have without one."""
        discrete = self._discrete
        energies = self._energies
        u = discrete.rows(state["u"])
        now = Moment(state.time, state.time)
        masses = list(map(discrete.space.integral, u))
        law = law if state.step_number else ONE_STEP_LAW  # before the first step all levels are one
        less_tangent = {
            "energy": self._original_energy(levels, Moment.ending(state.time, state.dt)),
            "energy_ieq": energies.modified(levels),
            "energy_projected": energies.projected(levels),
            "energy_stable": energies.stable(law, levels),
            "energy_stable_projected": energies.stable(law, levels, projected=True),
        }
        tangent = discrete.bulk.beta * discrete.model.term.tangent.integral(discrete.space.volume, masses)
        row = self._of_fields(u, masses) | {name: energy + tangent for name, energy in less_tangent.items()}
        row["law_residual"] = math.nan if state.step_number else 0.0
        row |= self._errors(u, now) | {"dt": state.dt, "iterations": 0, "relaxation": 0.0}
        return row | self._integrals(u, now)
