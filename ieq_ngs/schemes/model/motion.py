"""How the fields move, as the estimates of a step's error need it. Results have an entry for each field."""

import math
from collections.abc import Sequence

import numpy as np

from ...fem.forms import ZERO, mass
from ..local_error import AT_REST, Balance
from .discretisation import Discretisation
from .region import Moment, Rows


class Motion:
    """Measures the motion of one discretisation's fields. Sources are loads, with a row for each field."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._space = discrete.space
        self._flows = discrete.flows

    def norms(self, u: np.ndarray) -> list[float]:
        """Each field's norm in L2."""
        return [math.sqrt(abs(self._space.square(row))) for row in self._discrete.rows(u)]

    def at_rest(self, u: np.ndarray) -> list[float]:
        """The norms below which a change of u is rounding."""
        return (AT_REST * self._discrete.magnitudes(u)).tolist()

    def rate(self, u: np.ndarray, moment: Moment) -> np.ndarray:
        """u_t of the equations themselves, which have no U. That of a static field is left at 0."""
        discrete = self._discrete
        rows = discrete.rows(u)
        forces = discrete.forces(rows, moment)
        moving = [flow for flow in self._flows if not flow.field.static]
        loads = [flow.rate(forces[flow.number], rows, moment) for flow in moving]
        chained = discrete.sources.use_rates_or_w
        w = {f: self._flows[f].potential(forces[f], moment) for f in discrete.conserved if chained}
        rates = [np.zeros(self._space.size) for _ in rows]
        for _ in range(len(rows) if chained else 1):  # each round settles one more link of a chain of rates
            sources = discrete.sources.at(discrete.sources.arguments(rows, rates, 1.0, w), moment)
            for flow, load in zip(moving, loads, strict=True):
                f = flow.number
                rates[f] = flow.slope(load if sources is None else load + sources[f], rows, moment)
        return discrete.joined(rates)

    def _along(self, u: np.ndarray, change: Rows, moment: Moment) -> list[list[float]]:
        """For each field: the slope of the energy along that change, and its curvature, or 0 for no value."""
        # The force on a conserved field has a mean, by which the rounding of its mass would be multiplied.
        change = [
            self._space.with_integral(row, 0.0) if flow.conserved else row
            for flow, row in zip(self._flows, change, strict=True)
        ]
        rows = self._discrete.rows(u)
        total = np.sum([term.along(rows, change, moment) for term in self._discrete.terms], axis=0)
        return np.where(np.isfinite(total), total, 0.0).tolist()

    def balances(
        self,
        u: np.ndarray,
        change: np.ndarray,
        tau: float,
        moment: Moment,
        sources: np.ndarray | None,
        dissipations: Sequence[float],
    ) -> list[Balance]:
        """The balances of a stage of length τ at u. Sources and moving boundary values are left out."""
        discrete = self._discrete
        unforced = []
        for f, (flow, row) in enumerate(zip(self._flows, discrete.rows(change), strict=True)):
            if not flow.field.dissipative:
                unforced.append(row)
                continue
            if flow.held and flow.held.moves:
                row = flow.project(self._space.load(mass(row)))
            unforced.append(row if sources is None else row - tau * flow.project(sources[f]))
        sizes = self.norms(discrete.joined(unforced))
        slopes = self._along(u, unforced, moment)
        return [
            Balance(size, -slope, curvature, flow.unforced_loss(loss, size, tau))
            for flow, size, (slope, curvature), loss in zip(
                self._flows, sizes, slopes, dissipations, strict=True
            )
        ]

    def _fastest_growth(self, u: np.ndarray, moment: Moment) -> list[float]:
        """A bound on the rate at which a disturbance of one field alone can grow."""
        discrete = self._discrete
        rows = discrete.rows(u)
        concavities = np.maximum(-discrete.bulk.curvatures(rows, moment)[:, 0], 0)
        reactions = discrete.sources.growth(rows, moment)
        return [
            float(
                flow.greatest_mobility(rows, moment) * flow.fastest_growth(concavities[f])
                + reactions[f] / flow.capacity
            )
            for f, flow in enumerate(self._flows)
        ]

    def growths(
        self,
        u: np.ndarray,
        moment: Moment,
        dt: float,
        du: np.ndarray,
        d_change: np.ndarray,
        d_forcing: np.ndarray | None,
    ) -> list[float]:
        """dt times the rate at which the flow magnifies du, from the changes of dt·u_t and dt·s along it."""
        discrete = self._discrete
        dot = self._space.dot
        squares = []
        gains = []
        for f, (row, change) in enumerate(zip(discrete.rows(du), discrete.rows(d_change), strict=True)):
            flow = self._flows[f]
            G_du = self._space.load(ZERO if flow.field.static else mass(row))
            squares.append(dot(G_du, row))
            forced = 0.0 if d_forcing is None or flow.field.static else dot(d_forcing[f], row)
            gains.append(dot(G_du, change) - forced / flow.capacity)
        rates = [gain / square if square > 0 else 0.0 for gain, square in zip(gains, squares, strict=True)]
        alone = len(rates) == 1
        if (alone and not (discrete.model.timed or discrete.model.needs_radau)) or max(rates) <= 0:
            return rates
        # A field that another one, or a change in time, sets in motion gathers speed with no instability.
        together = 0.0 if alone or discrete.model.timed else sum(gains) / sum(squares)
        return [
            min(rate, max(dt * bound, together))
            for rate, bound in zip(rates, self._fastest_growth(u, moment), strict=True)
        ]
