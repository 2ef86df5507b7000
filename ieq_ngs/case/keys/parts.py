"""The keys of one field under `fields`, and of one wall under `walls`."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from ..faults import Fault
from ..formulas.formula import Formula
from ..formulas.lacking import lacks
from ..formulas.parser import parse
from .equations import read_equation
from .initial_file import InitialFile, read_initial
from .section import Section
from .values import Context, at_least_zero, formula, named, number, positive, read_by

of_anything = formula(*"uxyzt")


def read_kappa(value: Any, context: Context) -> float:
    if isinstance(value, list | dict):
        raise Fault(f"must be one number, since {lacks('anisotropy')}")
    try:
        return positive(value, context)
    except Fault as fault:
        try:
            varying = of_anything(value, context).names
        except Fault:
            raise fault from None
        raise Fault(f"must be a number, since {lacks('a kappa that varies')}") if varying else fault from None


def _mobility(value: Any, context: Context) -> Formula:
    if isinstance(value, list):
        raise Fault(f"must be one number or formula, since {lacks('anisotropy, or a matrix of mobilities,')}")
    return of_anything(value, context)


def _boundary_value(value: Any, context: Context) -> float | Formula:
    found = formula(*"xyzt")(value, context)
    return found if found.names else float(found())


def _angle(value: Any, context: Context) -> float:
    if not 0 <= (found := number(value, context)) <= 180:
        raise Fault(f"is in degrees, and must lie between 0 and 180, not at {found:g}")
    return found


def _flux(value: Any, context: Context) -> Formula | dict[str, Formula]:
    reader = named(of_anything, "formulas", identifiers=True) if isinstance(value, dict) else of_anything
    return reader(value, context)


EQUATION = read_by(read_equation)
Kappa = Annotated[float | None, read_by(read_kappa)]
Mobility = Annotated[Formula, read_by(_mobility)]
Initial = Annotated[Formula | InitialFile | None, read_by(read_initial)]
Exact = Annotated[Formula | None, read_by(formula(*"xyzt"))]
OfAnything = Annotated[Formula | None, read_by(of_anything)]
Dirichlet = Annotated[dict[str, float | Formula], read_by(named(_boundary_value, "values, as in {left: 1}"))]


class FieldKeys(Section):
    mistaken: ClassVar = {
        "m": "mobility",
        "l": "mobility",
        "type": "equation",
        "ic": "initial",
        "epsilon": "kappa",
    }

    equation: Annotated[str, EQUATION] = Field(description="`cahn-hilliard` or `allen-cahn`.")
    kappa: Kappa = Field(None, description="The weight of its gradient energy; `epsilon`² unless given.")
    mobility: Mobility = Field(parse("1"), description="As at the top level.")
    initial: Initial = Field(None, description="As at the top level. Each field has its own `rand()`.")
    exact: Exact = Field(None, description="As at the top level. Give it for all fields or for none.")
    source: OfAnything = Field(None, description="As at the top level.")
    dirichlet: Dirichlet = Field({}, description="As at the top level.")


class Wall(Section):
    mistaken: ClassVar = {"angle": "contact_angle", "theta": "contact_angle", "inflow": "flux", "g": "energy"}

    energy: OfAnything = Field(
        None,
        description="g, in the fields, x, y, z and t. Adds ∫ g over the wall to the energy, without beta.",
    )
    contact_angle: Annotated[float | None, read_by(_angle)] = Field(
        None, description="In place of `energy`: the angle in degrees, inside the phase with the greater u."
    )
    flux: Annotated[Formula | dict[str, Formula] | None, read_by(_flux)] = Field(
        None,
        description="Cahn-Hilliard: the inflow for each unit of wall and of time; with `fields`, `{c: 1}`.",
    )
    B: Annotated[float | None, read_by(at_least_zero)] = Field(
        None, description="The constant in the wall's own sqrt(g + B). Chosen from g unless given."
    )
