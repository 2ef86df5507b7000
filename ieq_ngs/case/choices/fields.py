"""From the keys to each field's equation, and to the potential with all that goes under the square root."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..faults import under
from ..formulas.directions import with_smooth_directions
from ..formulas.formula import Formula, Graph, constant, substituted
from ..formulas.variables import differentiated, slopes
from ..keys.equations import EQUATIONS
from ..keys.initial_file import InitialFile
from ..keys.potentials import formulas
from ..keys.schema import Keys
from ..model import FieldModel, OnBoundaries
from .manufactured import source_for
from .samples import extent_of, initial_samples

_FLAT = 1e-4  # of a field's size over the domain's: a slighter gradient has no direction
_STRAIN = 1e-3  # the size of a displacement that starts from 0, over that of the domain


def weights(keys: Keys) -> tuple[float | None, float]:
    """The kappa of a field that states none, and beta."""
    if keys.epsilon is None:
        return None, keys.beta or 1.0
    if keys.scaling == "standard":
        return keys.epsilon**2, 1.0
    return (
        (keys.epsilon, 1 / keys.epsilon) if keys.equation == "cahn-hilliard" else (1.0, 1 / keys.epsilon**2)
    )


def _initial(keys: Keys, name: str) -> Formula | InitialFile:
    own = keys.unknowns[name]
    return own.initial or replace(substituted(own.exact or constant(0), t=0), text="`exact` at t = 0")


def _size(keys: Keys, name: str, values: np.ndarray) -> float:
    usual = _STRAIN * extent_of(keys) if keys.unknowns[name].equation == "equilibrium" else 1.0
    return float(abs(values[np.isfinite(values)]).max(initial=0.0)) or usual


class Statement:
    """A case's equations. Their formulas have the fields' gradients, but no longer their directions."""

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self._axes = keys.mesh.axes or 3
        self.names = names = list(keys.unknowns)
        self._initials = {name: _initial(keys, name) for name in names}
        self.data = initial_samples(keys, self._initials)
        self.sizes = [_size(keys, *own) for own in zip(names, self.data.u, strict=True)]
        self._flat = {
            name: float(f"{_FLAT * size / extent_of(keys):.1g}")
            for name, size in zip(names, self.sizes, strict=True)
        }
        with under("potential"):
            F, self.written_slope = formulas(keys.potential, keys.regularize, names[0])
            self.F = self.smooth(self._with_gradient_energies(F))
        self.fields = self._with_manufactured_sources(tuple(map(self._field, names)))

    def smooth(self, formula: Formula) -> Formula:
        """The formula with a smooth direction for each gradient."""
        return with_smooth_directions(formula, self._flat, self._axes)

    def _with_gradient_energies(self, F: Formula) -> Formula:
        """A kappa that is a formula joins F, as kappa/(2 beta) |∇u|²."""
        for name, field in self._keys.unknowns.items():
            if isinstance(field.kappa, Formula):
                graph = Graph()
                gradient = map(graph.variable, slopes(name)[: self._axes])
                square = sum((own * own for own in gradient), graph.term(0))
                energy = graph.insert(field.kappa) * square * (0.5 / weights(self._keys)[1])
                F = graph.formula(graph.insert(F) + energy, F.text)
        return F

    def _on_walls(self, key: str, name: str) -> OnBoundaries:
        walls = (self._keys.walls or {}).items()
        return tuple((side, formula) for side, wall in walls if (formula := wall.of_field(key, name)))

    def _kappa(self, name: str) -> float:
        own = self._keys.unknowns[name]
        if own.kappa is None and EQUATIONS[str(own.equation)].dissipative:
            return weights(self._keys)[0] or 0.0
        return own.kappa if isinstance(own.kappa, float) else 0.0

    def _field(self, name: str) -> FieldModel:
        own = self._keys.unknowns[name]
        values: Mapping[str, Formula] = {
            side: g if isinstance(g, Formula) else constant(g) for side, g in own.dirichlet.items()
        }
        return FieldModel(
            name=name,
            equation=str(own.equation),
            kappa=(kappa := self._kappa(name)),
            has_gradient_energy=bool(kappa or differentiated([name], self.F.names)),
            mobility=self.smooth(own.diffusivity or own.mobility),
            capacity=self.smooth(own.capacity or constant(1)),
            conserve=bool(own.conserve),
            initial=self._initials[name],
            source=own.source and self.smooth(own.source),
            current=tuple(map(self.smooth, own.current or ())),
            exact=own.exact,
            dirichlet=tuple(values.items()),
            inflows=self._on_walls("flux", name),
            reservoirs=self._on_walls("chemical_potential", name),
        )

    def _with_manufactured_sources(self, fields: tuple[FieldModel, ...]) -> tuple[FieldModel, ...]:
        keys = self._keys
        solutions = tuple((field.name, field.exact) for field in fields)
        found = []
        for field in fields:
            if field.exact and not field.source:
                with under(*keys.place_of(field.name, "exact")):
                    bare = replace(field, initial=field.exact)
                    source = source_for(bare, solutions, self.F, weights(keys)[1], keys.mesh)
                field = replace(field, source=source)
            found.append(field)
        return tuple(found)
