"""What is added to the fields from outside: sources and currents in the domain, and inflows through walls."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...case import Formula
from ...case.formulas.calculus import derivative
from ...case.formulas.formula import Bundle, constant
from ...case.formulas.switches import PLACE, decided
from ...case.formulas.variables import chemical_potential, rate
from ...case.model import FieldModel
from ...fem.operators import Operator
from ...fem.quantities import Blend, Greatest, Integral, Mass
from .region import Domain, Moment, Region, Rows, bundle

Supply = tuple[Formula, ...]  # a source, followed by the components of a current if there is one


def _supplies(field: FieldModel) -> Iterator[tuple[str | None, Supply]]:
    """Each with its wall, or with None for the domain."""
    if field.source or field.current:
        yield None, (field.source or constant(0), *field.current)
    yield from ((wall, (flux,)) for wall, flux in field.inflows)


class _Part:
    """The sources and currents in the domain or on one wall, by the number of the field that they feed."""

    def __init__(self, region: Region, supplies: dict[int, Supply], variables: tuple[str, ...]) -> None:
        self.region = region
        self.targets = list(supplies)
        self._variables = variables
        self._sources = {f: supply[0] for f, supply in supplies.items()}
        self.sources = bundle(self._sources.values(), variables)
        self._supplies = bundle((formula for supply in supplies.values() for formula in supply), variables)
        self._widths = tuple(map(len, supplies.values()))
        self.fed = {f for f, source in self._sources.items() if not source.is_zero}

    def loads(self, u: Rows, moment: Moment) -> tuple[np.ndarray, ...]:
        """(s, φ) + (j, ∇φ) for each target."""
        return self.region.loads(self._supplies, self._widths, u, moment)

    @cached_property
    def derivatives(self) -> tuple[list[tuple[int, int]], Bundle]:
        """The sources' derivatives that are not zero, each with the numbers of its target and variable."""
        found = {
            (f, g): derivative(formula, name)
            for f, formula in self._sources.items()
            for g, name in enumerate(self._variables)
            if name in formula.names
        }
        return list(found), bundle(found.values(), self._variables)


class Sources:
    """A *reaction* depends on the fields, and a *forcing* does not. Loads have a row for each field.

    A reaction's `u` is the result of `arguments`. If it is the fields alone, all rates and chemical
    potentials count as 0.
    """

    def __init__(self, domain: Domain) -> None:
        model = domain.case.model
        self._shape = len(model.fields), domain.space.size
        groups: dict[tuple[bool, str | None], dict[int, Supply]] = {}
        used: set[str] = set()
        for f, field in enumerate(model.fields):
            for wall, supply in _supplies(field):
                names = set().union(*(formula.names for formula in supply)).difference(PLACE)
                used |= names
                groups.setdefault((bool(names), wall), {})[f] = tuple(
                    decided(formula, differentiated=False) for formula in supply
                )
        extra = *map(rate, model.names), *map(chemical_potential, model.names)
        self.use_rates_or_w = not used.isdisjoint(extra)
        self._variables = (*model.names, *extra) if self.use_rates_or_w else model.names
        self._tilts = [model.beta * slope for slope in model.term.tangent.slopes]  # what each w lacks
        self._forcing, self._reactions = (
            [
                _Part(domain.region(wall), supplies, self._variables)
                for (reacts, wall), supplies in groups.items()
                if reacts == kind
            ]
            for kind in (False, True)
        )
        self.has_reactions = bool(self._reactions)
        self.fed = set().union(*(part.fed for part in self._reactions))  # the fields whose mass they change

    def arguments(self, u: Rows, K: Rows, dt: float, w: Mapping[int, np.ndarray]) -> Rows:
        """The fields, with their rates K/dt. `w` has that of each conserved field, by its number."""
        if not self.use_rates_or_w:
            return u
        potentials = [
            Blend((w[f], 1.0), (1.0, tilt)) if f in w else None  # type: ignore[arg-type]
            for f, tilt in enumerate(self._tilts)
        ]
        return *u, *(Blend((own,), (1 / dt,)) for own in K), *potentials

    def _padded(self, u: Rows) -> Rows:
        return *u, *[0.0] * (len(self._variables) - len(u))

    def _added(
        self, total: np.ndarray | None, parts: list[_Part], u: Rows, moment: Moment
    ) -> np.ndarray | None:
        if not parts:
            return total
        total = np.zeros(self._shape) if total is None else total.copy()
        for part in parts:
            for f, row in zip(part.targets, part.loads(self._padded(u), moment), strict=True):
                total[f] += row
        return total

    def forcing(self, moment: Moment) -> np.ndarray | None:
        """The loads of the forcings, or None if there are none."""
        return self._added(None, self._forcing, (), moment)

    def total(self, forcing: np.ndarray | None, u: Rows, moment: Moment) -> np.ndarray | None:
        """That forcing plus the loads of the reactions at u."""
        return self._added(forcing, self._reactions, u, moment)

    def at(self, u: Rows, moment: Moment) -> np.ndarray | None:
        """The loads of all the sources."""
        return self.total(self.forcing(moment), u, moment)

    def _derivatives(self, u: Rows, moment: Moment, kind: type) -> Iterator[tuple[tuple[int, int], Any]]:
        for part in self._reactions:
            pairs, formulas = part.derivatives
            if pairs:
                yield from zip(pairs, part.region.each(formulas, self._padded(u), moment, kind), strict=True)

    def gains(self, u: Rows, moment: Moment) -> np.ndarray:
        """The integral of each field's reactions."""
        totals = np.zeros(self._shape[0])
        for part in self._reactions:
            totals[part.targets] += part.region.each(part.sources, self._padded(u), moment, Integral)
        return totals

    def sensitivities(self, u: Rows, moment: Moment) -> Sequence[np.ndarray]:
        """Two matrices: ∂gains[f]/∂u_g and ∂gains[f]/∂(rate of g), for shifts that are uniform in space."""
        fields = self._shape[0]
        matrix = np.zeros((fields, 3 * fields))
        for pair, integral in self._derivatives(u, moment, Integral):
            matrix[pair] += integral
        return matrix[:, :fields], matrix[:, fields : 2 * fields]

    def growth(self, u: Rows, moment: Moment) -> np.ndarray:
        """For each field, the greatest rate at which its reactions magnify it."""
        rates = np.zeros(self._shape[0])
        for (f, g), own in self._derivatives(u, moment, Greatest):
            rates[f] += max(own, 0.0) * (f == g)
        return rates

    def jacobian(self, u: Rows, moment: Moment) -> Iterator[tuple[tuple[int, int], Operator]]:
        """Yields each pair (f, g) with ∂load_f/∂u_g, without the currents. Repeated pairs add up."""
        return self._derivatives(u, moment, Mass)
