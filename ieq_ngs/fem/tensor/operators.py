"""Mass and stiffness operators that are never assembled. A product is a pass over the quadrature points."""

import math
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ...jit.trace import Pack
from ...linalg.matrices import inverted
from ...linalg.vectors import combine
from ..forms import Form
from ..points import pointwise
from ..quadrature import Quadrature
from ..quantities import Integral, Load, Mass, Result, WithGradient

Jet = tuple[Pack, tuple[Pack, ...]]  # what a kernel sees of `WithGradient`


@pointwise
def square(u: Pack) -> Integral:
    """‖u‖²"""
    return Integral(u * u)


@pointwise
def gradient_square(u: Jet) -> Integral:
    """‖∇u‖²"""
    return Integral(reduce(add, (slope * slope for slope in u[1])))


@pointwise
def _weighted_mass(weight: Pack, u: Pack) -> Load:
    return Load(weight * u)


@pointwise
def _weighted_stiffness(weight: Pack, u: Jet) -> Load:
    return Load(0.0, tuple(weight * slope for slope in u[1]))


@pointwise
def _loads(functions: tuple, forms: tuple) -> tuple[Load, ...]:
    """A form is a tuple of parts: a kind, its factor, and the number of its function."""
    jets = [u if isinstance(u, tuple) else (u, ()) for u in functions]
    loads = []
    for parts in forms:
        values = [a * jets[u][0] for kind, a, u in parts if kind == "mass"]
        fluxes = [[a * slope for slope in jets[u][1]] for kind, a, u in parts if kind == "stiffness"]
        flux = tuple(reduce(add, component) for component in zip(*fluxes, strict=True))
        loads.append(Load(reduce(add, values) if values else 0.0, flux))
    return tuple(loads)


def loads(quadrature: Quadrature, forms: tuple[Form, ...]) -> tuple[np.ndarray, ...]:
    """The forms' loads. A function is interpolated once, however often they use it."""
    functions: list[np.ndarray | WithGradient] = []
    numbers: dict[int, int] = {}

    def numbered(kind: str, u: np.ndarray) -> int:
        if (number := numbers.setdefault(id(u), len(functions))) == len(functions):
            functions.append(u)
        if kind == "stiffness":
            functions[number] = WithGradient(u)
        return number

    unknown = [
        tuple([(kind, a, numbered(kind, u)) for kind, a, u in form.parts if kind != "known"])
        for form in forms
    ]
    computed = iter(_loads(quadrature, tuple(functions), tuple(filter(None, unknown))) if functions else ())
    results = []
    for form, parts in zip(forms, unknown, strict=True):
        terms = [(a, load) for kind, a, load in form.parts if kind == "known"]
        own = next(computed) if parts else None
        if not terms:
            results.append(np.zeros(quadrature.size) if own is None else own)
            continue
        factors, vectors = zip(*terms, *([] if own is None else [(1.0, own)]), strict=True)
        results.append(combine(tuple([(vector,) for vector in vectors]), factors)[0])
    return tuple(results)


class Weighted:
    """A sum of `Mass` and `Stiffness` operators, each given by its weight at the points of a quadrature."""

    __array_ufunc__ = None  # NumPy's numbers then leave products to this class

    def __init__(self, weights: dict[tuple[Any, type[Result]], np.ndarray]) -> None:
        self._weights = weights
        self._ranks = next(iter(weights))[0].ranks

    def __add__(self, other: "Weighted") -> "Weighted":
        shared = self._weights.keys() & other._weights.keys()
        sums = {key: self._weights[key] + other._weights[key] for key in shared}
        return Weighted(self._weights | other._weights | sums)

    def __rmul__(self, factor: float) -> "Weighted":
        return Weighted({key: factor * weight for key, weight in self._weights.items()})

    def __matmul__(self, u: np.ndarray) -> np.ndarray:
        products = (
            _weighted_mass(quadrature, weight, u)
            if kind is Mass
            else _weighted_stiffness(quadrature, weight, WithGradient(u))
            for (quadrature, kind), weight in self._weights.items()
        )
        return reduce(add, products)

    def finite(self) -> bool:
        """Whether the weights are finite everywhere."""
        return math.isfinite(self._ranks.sum(sum(weight.sum() for weight in self._weights.values())))

    def near_nodes(self) -> np.ndarray:
        """The weight of a single `Stiffness`, averaged round each node as its diagonal would average it."""
        (((quadrature, _), weight),) = self._weights.items()
        rule = quadrature.averaging
        return _weighted_mass(rule, weight, 1.0) * inverted(_weighted_mass(rule, 1.0, 1.0))

    def extremes(self) -> tuple[float, float]:
        """The least and the greatest weight."""
        weights = self._weights.values()
        least = min(weight.min(initial=math.inf) for weight in weights)
        greatest = max(weight.max(initial=-math.inf) for weight in weights)
        return -float(self._ranks.greatest(-least)), float(self._ranks.greatest(greatest))
