"""The Runge-Kutta formulas as data. Each is a collocation method, so its nodes fix its tableau (A, b)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Tableau:
    """If `b` is positive and `m` positive semidefinite, steps of any lengths satisfy

        E(zⁿ⁺¹) − E(zⁿ) + Σ bᵢ(𝒟ᵢ − 𝒲ᵢ) + Σ mᵢⱼ⟨Zᵢ, Zⱼ⟩ = 0

    where Zᵢ is dt times the slope of z = (u, U) in stage i. docs/runge-kutta.md derives it.
    """

    nodes: tuple[float, ...]  # the stages' times, as shares of the step
    order: int
    error_constant: float  # on u′ = λu a step's relative error is this times (λdt)^(order + 1)
    # A lower triangle with one number on its diagonal stands in for A in the preconditioner, so that all
    # stages share it. With these the iteration on u′ = λu converges fastest, for λdt from −∞ to 0.6.
    diagonal: float
    below: tuple[float, ...]  # by rows

    @cached_property
    def c(self) -> np.ndarray:
        """The nodes."""
        return np.array(self.nodes)

    def interpolation(self, times: np.ndarray) -> np.ndarray:
        """(time, stage): the weights that give the polynomial through the stages' values at these times."""
        powers = np.arange(len(self.c))
        return times[:, None] ** powers @ np.linalg.inv(self.c[:, None] ** powers)

    def _integration(self, times: np.ndarray) -> np.ndarray:
        powers = np.arange(len(self.c))
        return times[:, None] ** (powers + 1) / (powers + 1) @ np.linalg.inv(self.c[:, None] ** powers)

    @cached_property
    def A(self) -> np.ndarray:
        """uᵢ = uⁿ + Σ aᵢⱼKⱼ, where Kⱼ is dt times the slope of u in stage j."""
        return self._integration(self.c)

    @cached_property
    def b(self) -> np.ndarray:
        """uⁿ⁺¹ = uⁿ + Σ bⱼKⱼ"""
        return self._integration(np.ones(1))[0]

    @cached_property
    def m(self) -> np.ndarray:
        """mᵢⱼ = bᵢaᵢⱼ + bⱼaⱼᵢ − bᵢbⱼ, the weights of the numerical damping. They vanish for Gauss."""
        weighted = self.b[:, None] * self.A
        return weighted + weighted.T - np.outer(self.b, self.b)

    @cached_property
    def triangle(self) -> np.ndarray:
        """The preconditioner's stand-in for A."""
        triangle = self.diagonal * np.eye(len(self.c))
        triangle[np.tril_indices(len(self.c), -1)] = self.below
        return triangle


TABLEAUX = {
    "radau3": Tableau(nodes=(1 / 3, 1.0), order=3, error_constant=1 / 72, diagonal=0.38, below=(0.67,)),
    "gauss4": Tableau(
        nodes=(1 / 2 - math.sqrt(3) / 6, 1 / 2 + math.sqrt(3) / 6),
        order=4,
        error_constant=1 / 720,
        diagonal=0.28,
        below=(0.56,),
    ),
    "radau5": Tableau(
        nodes=((4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1.0),
        order=5,
        error_constant=1 / 7200,
        diagonal=0.257,
        below=(0.40, 0.29, 0.31),
    ),
}
# The stage of the multistep formulas.
BACKWARD_EULER = Tableau(nodes=(1.0,), order=1, error_constant=1 / 2, diagonal=1.0, below=())
