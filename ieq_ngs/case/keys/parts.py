"""The keys of one field under `fields`, and of one wall under `walls`."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from ..faults import Fault
from ..formulas.formula import Formula
from ..formulas.lacking import lacking, lacks
from ..formulas.parser import parse
from .equations import read_equation
from .initial_file import InitialFile, read_initial
from .section import Section
from .values import Context, Reader, at_least_zero, formula, named, number, positive, read_by, several, switch

in_domain = formula(*"uxyzt", "∇u")
_with_rates = formula(*"uxyzt", "∇u", "u_t")


def read_kappa(value: Any, context: Context) -> float | Formula:
    if isinstance(value, list | dict):
        raise Fault(f"must be one number or formula; {lacking('anisotropy')}")
    if (found := in_domain(value, context)).names:
        return found
    return at_least_zero(value, context) and positive(value, context)


def _mobility(value: Any, context: Context) -> Formula:
    if isinstance(value, list):
        raise Fault(f"must be one number or formula, since {lacks('a matrix of mobilities')}")
    return in_domain(value, context)


def _boundary_value(value: Any, context: Context) -> float | Formula:
    found = formula(*"xyzt")(value, context)
    return found if found.names else float(found())


def _angle(value: Any, context: Context) -> float:
    if not 0 <= (found := number(value, context)) <= 180:
        raise Fault(f"is in degrees, and must lie between 0 and 180, not at {found:g}")
    return found


def _by_field(reader: Reader) -> Reader:
    """One formula, or a mapping from the fields' names to theirs."""
    mapping = named(reader, "formulas", identifiers=True)

    def read(value: Any, context: Context) -> Any:
        if isinstance(value, list):
            raise Fault("is no list; give each field's value under its name, as in {ux: 0, uy: 0.05}")
        return (mapping if isinstance(value, dict) else reader)(value, context)

    return read


EQUATION = read_by(read_equation)
Kappa = Annotated[float | Formula | None, read_by(read_kappa)]
Mobility = Annotated[Formula, read_by(_mobility)]
Initial = Annotated[Formula | InitialFile | None, read_by(read_initial)]
Exact = Annotated[Formula | None, read_by(formula(*"xyzt"))]
Source = Annotated[Formula | None, read_by(_with_rates)]
Current = Annotated[tuple[Formula, ...] | None, read_by(several(_with_rates, '["vx*u", "vy*u"]', (1, 2, 3)))]
Conserve = Annotated[bool | None, read_by(switch)]
Coefficient = Annotated[Formula | None, read_by(_mobility)]
OfEachField = Formula | dict[str, Formula] | None
Dirichlet = Annotated[dict[str, float | Formula], read_by(named(_boundary_value, "values, as in {left: 1}"))]


class FieldKeys(Section):
    mistaken: ClassVar = {
        "m": "mobility",
        "l": "mobility",
        "type": "equation",
        "ic": "initial",
        "epsilon": "kappa",
    }

    equation: Annotated[str, EQUATION] = Field(description="As at the top level.")
    kappa: Kappa = Field(
        None, description="The weight of its gradient energy. Unless given, `epsilon`², or 0 in equilibrium."
    )
    mobility: Mobility = Field(parse("1"), description="As at the top level.")
    initial: Initial = Field(None, description="As at the top level. Each field has its own `rand()`.")
    exact: Exact = Field(None, description="As at the top level. Give it for all fields or for none.")
    source: Source = Field(None, description="As at the top level. It may use other fields' rates.")
    current: Current = Field(None, description="As at the top level. It may use other fields' rates.")
    conserve: Conserve = Field(None, description="As at the top level.")
    diffusivity: Coefficient = Field(None, description="As at the top level.")
    capacity: Coefficient = Field(None, description="As at the top level.")
    dirichlet: Dirichlet = Field({}, description="As at the top level.")


class Wall(Section):
    mistaken: ClassVar = {
        "angle": "contact_angle",
        "theta": "contact_angle",
        **dict.fromkeys(("inflow", "traction", "load"), "flux"),
        "g": "energy",
        **dict.fromkeys(("w", "mu", "reservoir"), "chemical_potential"),
    }

    energy: Annotated[Formula | None, read_by(formula(*"uxyzt"))] = Field(
        None,
        description="g, in the fields, x, y, z and t. Adds ∫ g over the wall to the energy, without beta.",
    )
    contact_angle: Annotated[float | None, read_by(_angle)] = Field(
        None, description="In place of `energy`: the angle in degrees, inside the phase with the greater u."
    )
    flux: Annotated[OfEachField, read_by(_by_field(formula(*"uxyzt", "w")))] = Field(
        None,
        description="The inflow for each unit of wall and of time, which may use w; with `fields`, `{c: 1}`.",
    )
    chemical_potential: Annotated[OfEachField, read_by(_by_field(formula(*"xyzt")))] = Field(
        None, description="Cahn-Hilliard: a reservoir holds w at this value; with `fields`, `{c: 0.1}`."
    )
    B: Annotated[float | None, read_by(at_least_zero)] = Field(
        None, description="The constant in the wall's own sqrt(g + B). Chosen from g unless given."
    )

    def of_field(self, key: str, name: str) -> Formula | None:
        """That field's `flux` or `chemical_potential`."""
        value = getattr(self, key)
        return value.get(name) if isinstance(value, dict) else value
