"""The kinds of field that a case can name under `equation`. Each has a `Flow` of the same name."""

from typing import Any, NamedTuple

from .values import Context, choice, offering


class Equation(NamedTuple):
    """What the case's rules and choices need to know of a kind of field."""

    conserved: bool  # whether it moves by a flux, down the gradient of w
    dissipative: bool = True  # whether it is a gradient flow of the energy
    keys: tuple[str, ...] = ("kappa", "mobility", "current")  # those of `COEFFICIENTS` that it takes


COEFFICIENTS = "kappa", "mobility", "current", "conserve", "diffusivity", "capacity"
EQUATIONS = {
    "cahn-hilliard": Equation(conserved=True),
    "allen-cahn": Equation(conserved=False, keys=("kappa", "mobility", "current", "conserve")),
    "diffusion": Equation(conserved=False, dissipative=False, keys=("diffusivity", "capacity", "current")),
    "equilibrium": Equation(conserved=False, dissipative=False, keys=("kappa",)),
}


def read_equation(value: Any, context: Context) -> str:
    return choice(*EQUATIONS, ch="cahn-hilliard", ac="allen-cahn")(value, context)


offering(read_equation, options=tuple(EQUATIONS))
