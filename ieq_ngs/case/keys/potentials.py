"""The `potential` key, and F and F′ from it."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from ..faults import Fault, closest, shown
from ..formulas.calculus import with_regular_logarithms
from ..formulas.formula import Formula, substituted
from ..formulas.lacking import lacking
from ..formulas.parser import parse
from .section import Section
from .values import Context, choice, formula, number, positive, read_by, squeezed, truth

_NAMES = ("double-well", "flory-huggins")


def margin(value: Any, context: Context) -> float | None:
    if truth(value) is False:
        return None
    if not 1e-15 <= (found := number(value, context)) < 0.5:
        raise Fault(f"must lie between 1e-15 and 0.5, as 1e-4 does, not at {found:g}")
    return found


class FloryHuggins(Section):
    mistaken: ClassVar = {"delta": "regularize", "θ": "theta", "θ_c": "theta_c"}

    name: Annotated[str, read_by(choice(*_NAMES))] = Field(description="`flory-huggins`.")
    theta: Annotated[float, read_by(positive)] = Field(description="θ, the weight of the logarithms.")
    theta_c: Annotated[float, read_by(number)] = Field(description="θc. There are two wells if θc > 2θ.")
    N1: Annotated[float | None, read_by(positive)] = Field(
        None, description="The chain length that divides u ln u, 1 unless given."
    )
    N2: Annotated[float | None, read_by(positive)] = Field(
        None, description="The one that divides (1 − u) ln(1 − u), 1 unless given."
    )
    regularize: Annotated[float | None, read_by(margin)] = Field(
        None,
        description="δ. Outside [δ, 1 − δ] each logarithmic term is its second-order Taylor polynomial.",
    )

    def formulas(self, delta: float | None) -> tuple[Formula, Formula]:
        """Both are written with the same two logarithms, which a kernel then computes once."""
        c = "min(max(u, delta), 1 - delta)" if delta else "u"
        entropy, slope = f"p*u*log({c}) + q*(1 - u)*log(1 - {c})", f"p*log({c}) - q*log(1 - {c}) + (p - q)"
        if delta:
            bend = f"(u - {c}) * (p + (q - p)*{c}) / ({c} * (1 - {c}))"
            entropy += f" + (u - {c}) * (p - q + {bend} / 2)"
            slope += f" + {bend}"
        numbers = {"theta": self.theta, "theta_c": self.theta_c, "delta": delta or 0.0}
        numbers |= {"p": 1 / (self.N1 or 1), "q": 1 / (self.N2 or 1)}
        return (
            parse(f"theta/2 * ({entropy}) + theta_c/2 * u * (1 - u)", ["u"], numbers),
            parse(f"theta/2 * ({slope}) + theta_c/2 * (1 - 2*u)", ["u"], numbers),
        )


Potential = str | FloryHuggins | Formula


def _lacking(value: Any) -> str | None:
    name = squeezed(value.get("name") if isinstance(value, dict) else value)
    return lacking(name) if name.endswith("obstacle") else None


def read_potential(value: Any, context: Context) -> Potential:
    if isinstance(value, str) and squeezed(value) in map(squeezed, _NAMES):
        value = {"name": value}
    if missing := _lacking(value):
        raise Fault(missing)
    if isinstance(value, dict):
        if squeezed(value.get("name")) != "doublewell":
            return FloryHuggins.read(value, context)
        if extra := [key for key in value if key != "name" and value[key] is not None]:
            raise Fault(
                "the double well has no parameters; take this key out, or write a formula in u", extra[0]
            )
        return "double-well"
    try:
        return formula(*"uxyzt", "∇u")(value, context)
    except Fault:
        if match := closest(str(value), _NAMES):
            raise Fault(f"{shown(value)} is not known; did you mean {match}?") from None
        raise


def formulas(potential: Potential, regularize: float | None, field: str) -> tuple[Formula, Formula | None]:
    """F, and F′ where it is written by hand. The named potentials are in this field."""
    if isinstance(potential, Formula):
        return with_regular_logarithms(potential, regularize) if regularize else potential, None
    if isinstance(potential, FloryHuggins):
        F, dF = potential.formulas(potential.regularize or regularize)
    else:
        F, dF = parse("0.25 * (u^2 - 1)^2", ["u"]), parse("u * (u^2 - 1)", ["u"])
    u = parse(field, [field])
    return (F, dF) if field == "u" else (substituted(F, u=u), substituted(dF, u=u))
