"""An array that knows the space that it lives in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from ..lazy import is_ngsolve, ngsolve
from ..linalg.ngsolve_threads import ngsolve_threads
from ..storage.streams import Streamed, Unread
from .nodes import Nodes
from .quadrature import Quadrature
from .simplex.nodes import SimplexNodes
from .space import Space


class Moments(NamedTuple):
    """The sizes of a function u."""

    deviation: float  # ‖u − mean u‖
    mean: float
    unit: float  # ‖1‖


@dataclass(frozen=True, eq=False, slots=True)
class Tagged:
    """Coefficients in a space of NGSolve's or in the kernels' V_h, values at the points of a quadrature rule,
    or with None plain numbers. They are never changed in place.
    """

    space: ngsolve.FESpace | Space | Quadrature | None
    values: np.ndarray

    @classmethod
    def of(cls, value: Any) -> Self:
        """A GridFunction, a number or a NumPy array is copied."""
        if isinstance(value, cls):
            return value
        if is_ngsolve(value, "GridFunction"):
            return cls(value.space, value.vec.FV().NumPy().copy())
        if isinstance(value, Real | np.ndarray):
            return cls(None, np.array(value, float))
        raise TypeError(
            f"a state holds GridFunctions, numbers and NumPy arrays, not a {type(value).__name__}"
        )

    def get(self) -> Any:
        """What `of` was given."""
        if is_ngsolve(self.space, "FESpace"):
            function = ngsolve.GridFunction(self.space)
            function.vec.FV().NumPy()[:] = self.values
            return function
        if self.space is None:
            return self.values.copy() if self.values.ndim else self.values.item()
        return self.values

    def whole(self) -> np.ndarray | Streamed:
        """The values as a checkpoint holds them, which is the same for any number of ranks."""
        return self.space.whole(self.values) if isinstance(self.space, Space | Quadrature) else self.values

    def part_of(self, whole: np.ndarray | Unread) -> np.ndarray:
        """This rank's values of a checkpoint's array in the same space."""
        if isinstance(self.space, Space | Quadrature):
            return self.space.part_of(whole)
        return np.asarray(whole, order="C")

    def parts(self) -> list[Tagged]:
        """One array for each field. In the kernels' V_h several fields lie end to end."""
        if not isinstance(self.space, Space) or len(self.values) == self.space.size:
            return [self]
        return [Tagged(self.space, row) for row in self.values.reshape(-1, self.space.size)]

    # The rest is for one function in V_h.

    def at_nodes(self, nodes: Nodes) -> np.ndarray:
        """The function's values at these nodes."""
        if isinstance(self.space, Space):
            return self.space.at_nodes(self.values)
        assert isinstance(nodes, SimplexNodes)
        if self.space is nodes.h1:
            return nodes.values(self.get())
        with ngsolve_threads():
            nodal = ngsolve.GridFunction(nodes.h1)
            nodal.Set(self.get())
        return nodes.values(nodal)

    def _integral(self, integrand: Any) -> float:
        assert isinstance(self.space, ngsolve.FESpace)
        with ngsolve_threads():
            return ngsolve.Integrate(integrand, self.space.mesh, order=2 * self.space.globalorder)

    def norm(self) -> float:
        """‖u‖, in L2."""
        if isinstance(self.space, Space):
            return math.sqrt(self.space.square(self.values))
        return math.sqrt(self._integral(self.get() ** 2))

    def mean_square_gradient(self) -> float:
        """‖∇u‖²/|Ω|, for a function of the kernels' V_h."""
        assert isinstance(self.space, Space)
        return self.space.gradient_square(self.values) / self.space.volume

    def minus(self, other: Tagged) -> Tagged:
        """The difference from a function in the same space."""
        return Tagged(self.space, self.values - other.values)

    def moments(self) -> Moments:
        """The function's mean, and its deviation from that."""
        if isinstance(self.space, Space):
            volume = self.space.volume
            integral = self.space.integral(self.values)
            square = self.space.square(self.space.with_integral(self.values, 0.0))
        else:
            volume = self._integral(ngsolve.CF(1))
            integral = self._integral(self.get())
            square = self._integral((self.get() - integral / volume) ** 2)
        return Moments(math.sqrt(abs(square)), integral / volume, math.sqrt(volume))
