"""The equation of each kind of field. `flow.py` states what a scheme may ask of one."""

from collections.abc import Callable

from ..region import Domain
from .allen_cahn import allen_cahn
from .diffusion import diffusion
from .equilibrium import Equilibrium
from .flow import Flow
from .open_cahn_hilliard import cahn_hilliard

# By a field's `equation`: what makes its flow, from the domain and the field's number.
FLOWS: dict[str, Callable[[Domain, int], Flow]] = {
    "allen-cahn": allen_cahn,
    "cahn-hilliard": cahn_hilliard,
    "diffusion": diffusion,
    "equilibrium": Equilibrium,
}
