"""How the fields move, as the estimates of a step's error need it. Results have an entry for each field."""

import math
from collections.abc import Sequence

import numpy as np

from ...linalg.vectors import dot, product, quadratic_form
from ..local_error import AT_REST, Balance
from .discretisation import Discretisation
from .region import Moment


class Motion:
    """Sources are loads, with a row for each field."""

    def __init__(self, discrete: Discretisation) -> None:
        self._discrete, self._matrices = discrete, discrete.matrices

    def norms(self, u: np.ndarray) -> list[float]:
        """In L2."""
        return [math.sqrt(abs(quadratic_form(self._matrices.G, row))) for row in self._discrete.rows(u)]

    def at_rest(self, u: np.ndarray) -> list[float]:
        """A smaller change of u is rounding."""
        return (AT_REST * self._discrete.magnitudes(u)).tolist()

    def rate(self, u: np.ndarray, moment: Moment) -> np.ndarray:
        """u_t of the equations themselves, which have no U."""
        discrete, matrices, rows, rates = self._discrete, self._matrices, self._discrete.rows(u), []
        sources = discrete.sources.at(rows, moment)
        for f, (field, load, held) in enumerate(
            zip(discrete.fields, discrete.variation(u, moment), discrete.held, strict=True)
        ):
            if field.conserved or field.mobility.names:
                w = discrete.project(f, matrices.without_total(load) if field.conserved else load)
                flow = -(matrices.csr(discrete.mobility(f, rows, moment)) @ w)
            else:
                flow = -float(field.mobility()) * load
            rates.append(
                discrete.project(
                    f, flow if sources is None else flow + sources[f], held.rates(moment) if held else None
                )
            )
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
        discrete, flows, found = self._discrete, [], []
        for f, (row, held) in enumerate(zip(discrete.rows(change), discrete.held, strict=True)):
            if held and held.moves:
                row = discrete.project(f, product(self._matrices.G, row))
            flows.append(row if sources is None else row - tau * discrete.project(f, sources[f]))
        sizes = self.norms(discrete.joined(flows))
        for field, size, (slope, curvature), lost in zip(
            discrete.fields, sizes, discrete.along(u, flows, moment), dissipations, strict=True
        ):
            if not (
                field.conserved or field.mobility.names
            ):  # its own dissipation includes the source's part
                lost = size**2 / (tau * float(field.mobility()))
            found.append(Balance(size, -slope, curvature, lost))
        return found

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
        discrete, squares, gains = self._discrete, [], []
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
            for rate, bound in zip(rates, discrete.fastest_growth(u, moment), strict=True)
        ]
