"""The terms of the energy. `term.py` states what a scheme may ask of one."""

from collections.abc import Callable, Iterable

from ..region import Domain
from .gradient import gradient_energy
from .quadratised import quadratised_terms
from .term import Term

# Each of these gives the terms of its kind that a case has, which may be none.
TERMS: list[Callable[[Domain], Iterable[Term]]] = [gradient_energy, quadratised_terms]
