"""What is added to the fields from outside: sources in the domain, and inflows through walls."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...case import Formula
from ...case.formulas.calculus import derivative
from ...case.formulas.formula import Bundle
from ...case.formulas.switches import decided
from ...fem.operators import Operator
from ...fem.quantities import Greatest, Integral, Load, Mass
from .region import Domain, Moment, Region, Rows, bundle


class _Part:
    """Formulas on one region, each for the field with its number."""

    def __init__(self, region: Region, formulas: dict[int, Formula], names: tuple[str, ...]) -> None:
        self.region = region
        self.targets = list(formulas)
        self._names = names
        self._formulas = formulas
        self.bundle = bundle(formulas.values(), names)

    @cached_property
    def derivatives(self) -> tuple[list[tuple[int, int]], Bundle]:
        """The derivatives that are not zero, each with the numbers of its target and of its variable."""
        found = {
            (f, g): derivative(formula, name)
            for f, formula in self._formulas.items()
            for g, name in enumerate(self._names)
            if name in formula.names
        }
        return list(found), bundle(found.values(), self._names)


class Sources:
    """A *reaction* depends on the fields, and a *forcing* does not. Loads have a row for each field."""

    def __init__(self, domain: Domain) -> None:
        model = domain.case.model
        self._shape = len(model.fields), domain.space.size
        groups: dict[tuple[bool, str | None], dict[int, Formula]] = {}
        for f, field in enumerate(model.fields):
            for wall, formula in ((None, field.source), *field.inflows):
                if formula:
                    reacts = not formula.names.isdisjoint(model.names)
                    groups.setdefault((reacts, wall), {})[f] = decided(formula, differentiated=False)
        self._forcing, self._reactions = (
            [
                _Part(domain.region(wall), formulas, model.names)
                for (reacts, wall), formulas in groups.items()
                if reacts == kind
            ]
            for kind in (False, True)
        )
        self.react = bool(self._reactions)

    def _added(
        self, total: np.ndarray | None, parts: list[_Part], u: Rows, moment: Moment
    ) -> np.ndarray | None:
        if not parts:
            return total
        total = np.zeros(self._shape) if total is None else total.copy()
        for part in parts:
            for f, row in zip(part.targets, part.region.each(part.bundle, u, moment, Load), strict=True):
                total[f] += row
        return total

    def forcing(self, moment: Moment) -> np.ndarray | None:
        """The loads of the forcings, or None if there are none."""
        return self._added(None, self._forcing, [None] * self._shape[0], moment)

    def total(self, forcing: np.ndarray | None, u: Rows, moment: Moment) -> np.ndarray | None:
        """That forcing plus the loads of the reactions at u."""
        return self._added(forcing, self._reactions, u, moment)

    def at(self, u: Rows, moment: Moment) -> np.ndarray | None:
        """The loads of all the sources."""
        return self.total(self.forcing(moment), u, moment)

    def _derivatives(self, u: Rows, moment: Moment, kind: type) -> Iterator[tuple[tuple[int, int], Any]]:
        for part in self._reactions:
            pairs, formulas = part.derivatives
            yield from zip(pairs, part.region.each(formulas, u, moment, kind), strict=True)

    def gains(self, u: Rows, moment: Moment) -> np.ndarray:
        """The integral of each field's reactions."""
        totals = np.zeros(self._shape[0])
        for part in self._reactions:
            totals[part.targets] += part.region.each(part.bundle, u, moment, Integral)
        return totals

    def sensitivities(self, u: Rows, moment: Moment) -> np.ndarray:
        """(field, field): the derivative of `gains` by a constant that is added to each field."""
        matrix = np.zeros((self._shape[0],) * 2)
        for pair, integral in self._derivatives(u, moment, Integral):
            matrix[pair] += integral
        return matrix

    def growth(self, u: Rows, moment: Moment) -> np.ndarray:
        """For each field, the greatest rate at which its reactions magnify it."""
        rates = np.zeros(self._shape[0])
        for (f, g), rate in self._derivatives(u, moment, Greatest):
            rates[f] += max(rate, 0.0) * (f == g)
        return rates

    def jacobian(self, u: Rows, moment: Moment) -> Iterator[tuple[tuple[int, int], Operator]]:
        """The matrices by which one field's load follows another. A pair may come twice."""
        return self._derivatives(u, moment, Mass)
