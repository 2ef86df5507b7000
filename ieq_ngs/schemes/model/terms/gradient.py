"""The gradient energy Σ κ/2 ‖∇u‖², with a constant κ for each field."""

from collections.abc import Sequence
from typing import Any

from ....fem.forms import Form, stiffness
from ....fem.operators import Curvature
from ....fem.space import Space
from ..region import Domain, Moment, Rows
from .quadratic import QuadraticTerm


class GradientEnergy(QuadraticTerm):
    """The term's force is κ(∇u, ∇φ)."""

    def __init__(self, space: Space, kappas: Sequence[float]) -> None:
        super().__init__(space)
        self._kappas = kappas

    def form(self, u: Rows) -> list[Form]:
        return [kappa * stiffness(row) for kappa, row in zip(self._kappas, u, strict=True)]

    def curvatures(self) -> list[Curvature]:
        return [Curvature(diffusion=kappa) for kappa in self._kappas]

    def modified(self, u: Rows, R: Any = None, of_difference: bool = False) -> float:
        pairs = zip(self._kappas, u, strict=True)
        return sum(kappa / 2 * self.space.gradient_square(row) for kappa, row in pairs if kappa)

    def force(self, u: Rows, moment: Moment) -> list[Form]:
        """Each field's mean is taken out first, or its rounding would drown a tiny perturbation."""
        return self.form([self.space.with_integral(row, 0.0) for row in u])

    def rounding(self, u: Rows) -> float:
        """The summands of ‖∇u‖² are far larger than their sum."""
        space = self.space
        pairs = zip(self._kappas, u, strict=True)
        return sum(kappa * space.dot(space.stiffness_diagonal * row, row) for kappa, row in pairs)


def gradient_energy(domain: Domain) -> list[GradientEnergy]:
    """One term for all the fields, unless none has a constant kappa."""
    kappas = [field.kappa for field in domain.case.model.fields]
    return [GradientEnergy(domain.space, kappas)] if any(kappas) else []
