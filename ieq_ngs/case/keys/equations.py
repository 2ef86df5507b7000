"""The kinds of field that a case can name under `equation`. Each has a `Flow` of the same name."""

from typing import Any, NamedTuple

from .values import Context, choice, offering


class Equation(NamedTuple):
    """What the case's rules and choices need to know of a kind of field."""

    conserved: bool  # whether it moves by a flux, down the gradient of w


EQUATIONS = {
    "cahn-hilliard": Equation(conserved=True),
    "allen-cahn": Equation(conserved=False),
}


def read_equation(value: Any, context: Context) -> str:
    return choice(*EQUATIONS, ch="cahn-hilliard", ac="allen-cahn")(value, context)


offering(read_equation, options=tuple(EQUATIONS))
