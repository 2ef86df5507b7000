"""What a pointwise formula takes, beyond arrays and floats, and what it may return."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..jit.trace import Number
from ..linalg.vectors import combine


class AtVertices(NamedTuple):
    """A piecewise linear function. It need not be periodic."""

    values: np.ndarray


class WithGradient(NamedTuple):
    """A function in V_h. The formula sees a pair: its value, and the tuple of its gradient's components."""

    function: np.ndarray


class Product(NamedTuple):
    """A product that is formed point by point, and never stored."""

    left: np.ndarray
    right: np.ndarray


class Blend(NamedTuple):
    """A linear combination that is formed point by point, and never stored."""

    terms: tuple["np.ndarray | Product | Blend", ...]
    weights: tuple[float, ...]


def is_function(quantity: Any) -> bool:
    """Whether it is a function in V_h, and not values at the points or a combination with such."""
    return isinstance(quantity, np.ndarray) and quantity.ndim == 1


def blend(terms: tuple, weights: tuple[float, ...]) -> Any:
    """The linear combination: a vector if all terms are in V_h, else a `Blend`."""
    if weights == (1.0,):
        return terms[0]
    terms, weights = zip(*((t, float(w)) for t, w in zip(terms, weights, strict=False) if w), strict=True)
    if all(map(is_function, terms)):
        return combine(tuple((term,) for term in terms), weights)[0]
    return Blend(terms, weights)


@dataclass
class Result:
    """The value f of a formula at one point. Its class says what is to be made of all such values."""

    value: Number


class Values(Result):
    """The values f at the points."""


@dataclass
class Load(Result):
    """The vector (f, φ_i) + (flux, ∇φ_i)."""

    flux: tuple[Number, ...] = ()


class Mass(Result):
    """The `Operator` (f φ_j, φ_i)."""


class Stiffness(Result):
    """The `Operator` (f ∇φ_j, ∇φ_i)."""


class Integral(Result):
    """∫f."""


class Least(Result):
    """The minimum of f over the points."""


class Greatest(Result):
    """The maximum of f over the points."""
