"""The equation of each kind of field. `flow.py` states what a scheme may ask of one."""

from collections.abc import Callable

from ..region import Domain
from .allen_cahn import allen_cahn
from .cahn_hilliard import CahnHilliard
from .flow import Flow

# By a field's `equation`: what makes its flow, from the domain and the field's number.
FLOWS: dict[str, Callable[[Domain, int], Flow]] = {
    "allen-cahn": allen_cahn,
    "cahn-hilliard": CahnHilliard,
}
