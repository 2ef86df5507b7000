"""The equation of each kind of field. `flow.py` states what a scheme may ask of one."""

from collections.abc import Callable

from ..discretisation import Discretisation
from .allen_cahn import allen_cahn
from .cahn_hilliard import CahnHilliard
from .flow import Flow

# By a field's `equation`: what makes its flow, from the problem and the field's number.
FLOWS: dict[str, Callable[[Discretisation, int], Flow]] = {
    "allen-cahn": allen_cahn,
    "cahn-hilliard": CahnHilliard,
}


def flows_of(discrete: Discretisation) -> list[Flow]:
    """One for each field."""
    return [FLOWS[field.equation](discrete, f) for f, field in enumerate(discrete.fields)]
