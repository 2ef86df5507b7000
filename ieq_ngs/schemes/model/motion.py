"""How the fields move, as the estimates of a step's error need it. Results have an entry for each field."""

import math
from collections.abc import Sequence

import numpy as np

from ...linalg.vectors import dot, product, quadratic_form
from ..local_error import AT_REST, Balance
from .discretisation import Discretisation
from .flows import flows_of
from .region import Moment


class Motion:
    """Sources are loads, with a row for each field."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete = discrete
        self._matrices = discrete.matrices
        self._flows = flows_of(discrete)

    def norms(self, u: np.ndarray) -> list[float]:
        """In L2."""
        return [math.sqrt(abs(quadratic_form(self._matrices.G, row))) for row in self._discrete.rows(u)]

    def at_rest(self, u: np.ndarray) -> list[float]:
        """A smaller change of u is rounding."""
        return (AT_REST * self._discrete.magnitudes(u)).tolist()

    def rate(self, u: np.ndarray, moment: Moment) -> np.ndarray:
        """u_t of the equations themselves, which have no U."""
        discrete = self._discrete
        rows = discrete.rows(u)
        sources = discrete.sources.at(rows, moment)
        rates = []
        for f, variation in enumerate(discrete.variation(u, moment)):
            load = self._flows[f].rate(variation, rows, moment)
            if sources is not None:
                load = load + sources[f]
            held = discrete.held[f]
            rates.append(discrete.project(f, load, held.rates(moment) if held else None))
        return discrete.joined(rates)

    def balances(
        self,
        u: np.ndarray,
        change: np.ndarray,
        tau: float,
        moment: Moment,
        sources: np.ndarray | None,
        dissipations: Sequence[float],
    ) -> list[Balance]:
        """Of a stage of length τ, at u. Sources and moving boundary values are no part of the flow."""
        discrete = self._discrete
        unforced = []
        for f, (row, held) in enumerate(zip(discrete.rows(change), discrete.held, strict=True)):
            if held and held.moves:
                row = discrete.project(f, product(self._matrices.G, row))
            unforced.append(row if sources is None else row - tau * discrete.project(f, sources[f]))
        sizes = self.norms(discrete.joined(unforced))
        slopes = discrete.along(u, unforced, moment)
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
                discrete.greatest_mobility(f, rows, moment) * flow.fastest_growth(concavities[f])
                + reactions[f]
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
        squares = []
        gains = []
        for f, (row, change) in enumerate(zip(discrete.rows(du), discrete.rows(d_change), strict=True)):
            G_du = product(self._matrices.G, row)
            squares.append(dot(G_du, row))
            gains.append(dot(G_du, change) - (0.0 if d_forcing is None else dot(d_forcing[f], row)))
        rates = [gain / square if square > 0 else 0.0 for gain, square in zip(gains, squares, strict=True)]
        if (len(rates) == 1 and not discrete.model.timed) or max(rates) <= 0:
            return rates
        # A field that another one, or a change in time, sets in motion gathers speed with no instability.
        together = 0.0 if discrete.model.timed else sum(gains) / sum(squares)
        return [
            min(rate, max(dt * bound, together))
            for rate, bound in zip(rates, self._fastest_growth(u, moment), strict=True)
        ]
