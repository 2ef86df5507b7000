"""The terms that the IEQ approach makes quadratic: ∫βW becomes ∫β(U² − B), with U = sqrt(W + B)."""

from typing import Any

import numpy as np

from ....case.model import EnergyTerm
from ....fem.forms import Form, known
from ..region import Domain, Moment, Rows
from .auxiliary import Home
from .formulas import Potential
from .stages import QuadratisedInStep
from .term import Frame, Term, TermInStep


class QuadratisedTerm(Term):
    """The potential in the domain, or the energy of a wall. A wall's U stays at its quadrature points."""

    auxiliary: str

    def __init__(self, model: EnergyTerm, auxiliary: str, domain: Domain) -> None:
        region = domain.region(model.wall)
        self.auxiliary = auxiliary
        self.potential = Potential(model, region, domain.case.model.names)
        self.home = Home(region, domain.case.method if model.wall is None else 2)

    def energy(self, u: Rows, moment: Moment) -> float:
        return self.potential.beta * self.potential.integral(u, moment)

    def modified(self, u: Rows, R: Any, of_difference: bool = False) -> float:
        return self.potential.beta * self.home.square(R, 0.0 if of_difference else self.potential.root_B)

    def force(self, u: Rows, moment: Moment) -> list[Form]:
        return [self.potential.beta * known(load) for load in self.potential.forces(u, moment)]

    def along(self, u: Rows, change: Rows, moment: Moment) -> np.ndarray:
        return self.potential.beta * np.reshape(self.potential.along(u, change, moment), (-1, 2))

    def in_step(self, frame: Frame, R: Any) -> TermInStep:
        return QuadratisedInStep(self.potential, self.home, frame, R)


def quadratised_terms(domain: Domain) -> list[QuadratisedTerm]:
    """The potential's term comes first, and then those of the walls."""
    return [
        QuadratisedTerm(model, f"R_wall_{number}" if number else "R", domain)
        for number, model in enumerate(domain.case.model.terms)
    ]
