"""Every key of a case: its kind, its default and its meaning."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ..faults import Fault, shown
from ..formulas.formula import Formula
from ..formulas.parser import parse
from .initial_file import InitialFile
from .mesh import Adapt, MeshSpec
from .names import any_formula
from .parts import (
    EQUATION,
    Coefficient,
    Conserve,
    Current,
    Dirichlet,
    Exact,
    FieldKeys,
    Initial,
    Kappa,
    Mobility,
    Source,
    Wall,
    in_domain,
)
from .potentials import FloryHuggins, Potential, margin, read_potential
from .section import Section
from .values import (
    Context,
    at_least_zero,
    choice,
    named,
    number,
    offering,
    one_or_several,
    or_auto,
    positive,
    read_by,
    several,
    squeezed,
    switch,
    text,
    truth,
    whole,
)


def _longest(value: Any, context: Context) -> float:
    return math.inf if str(value).lower() in ("inf", ".inf", "infinity") else positive(value, context)


def _tolerance(value: Any, context: Context) -> float:
    if not 1e-12 <= (found := positive(value, context)) <= 1:
        raise Fault(f"is relative, and must lie between 1e-12 and 1, not at {found:g}")
    return found


class Adaptive(Section):
    mistaken: ClassVar = {"tol": "tolerance", "rtol": "tolerance", "dt_max": "max_dt", "dtmax": "max_dt"}

    tolerance: Annotated[float, read_by(_tolerance)] = Field(
        1e-3, description="The relative error allowed in a step."
    )
    max_dt: Annotated[float, read_by(_longest)] = Field(math.inf, description="The longest step.")


def _adaptive(value: Any, context: Context) -> Adaptive | None:
    return None if truth(value) is False else Adaptive.read({} if truth(value) else value, context)


def _stabilization(value: Any, context: Context) -> float | str:
    return 0.0 if value is False or squeezed(value) == "off" else or_auto(at_least_zero)(value, context)


def _saved(value: Any, context: Context) -> str:
    """Unlike any other choice it minds the case of letters, since U is not u."""
    if value not in ("w", "U"):
        raise Fault(f"{shown(value)} cannot be saved; choose from w, U (u is always saved)")
    return value


_SAVED = offering(_saved, options=("w", "U"))
PFHUB = (
    "1a",
    "1b",
    "1c",
    "1d",
    "2a",
    "2b",
    "2c",
    "3a",
    *(f"4{part}" for part in "abcdefgh"),
    "6a",
    "6b",
    "7a",
    "7b",
    "8a",
)
RUNGE_KUTTA = ("radau3", "radau5", "gauss4")
_INTEGRATOR = choice("bdf1", "bdf2", "cn", *RUNGE_KUTTA, cranknicolson="cn", backwardeuler="bdf1")
_Positive = Annotated[float, read_by(positive)]
_Optional = Annotated[float | None, read_by(positive)]
_FIELDS, _WALLS = (
    named(FieldKeys.read, "keys", identifiers=True),
    named(Wall.read, "keys, as in {top: {flux: 1}}"),
)
_CONSTANTS = named(number, "numbers", identifiers=True)
_DEFINITIONS = named(any_formula, "formulas", identifiers=True)
_INTEGRALS = named(in_domain, 'formulas, as in {area: "u > 0"}', identifiers=True)
_CHOSEN: Any = None  # by the case, from the other keys
INNER: dict[str, type[Section]] = {"mesh": MeshSpec, "potential": FloryHuggins, "adaptive": Adaptive}
FURTHER: dict[str, type[Section]] = {
    "mesh.adapt": Adapt,
    "fields.NAME": FieldKeys,
    "initial": InitialFile,
    "walls.NAME": Wall,
}


class Keys(Section):
    mistaken: ClassVar = {
        **{key: f"{outer}.{key}" for outer, inner in INNER.items() for key in inner.model_fields},
        **dict.fromkeys(("t", "t_end", "tend", "t_final", "final_time", "tmax"), "end_time"),
        **dict.fromkeys(("time_step", "tau", "δt"), "dt"),
        **dict.fromkeys(("eps", "ε"), "epsilon"),
        **dict.fromkeys(("u0", "ic", "initial_condition"), "initial"),
        **{"degree": "order", "scheme": "integrator", "m": "mobility", "name": "title", "domain": "mesh"},
        **dict.fromkeys(("contact_angle", "wetting", "flux", "neumann", "robin", "boundary"), "walls"),
        **{"variables": "fields", "reaction": "source", "benchmark": "pfhub"},
    }

    title: Annotated[str | None, read_by(text)] = Field(None, description="Plain text, for plots and pages.")
    equation: Annotated[str | None, EQUATION] = Field(
        None,
        description="`cahn-hilliard`, `allen-cahn`, `diffusion` or `equilibrium`. Needed without `fields`.",
    )
    fields: Annotated[dict[str, FieldKeys] | None, read_by(_FIELDS)] = Field(
        None,
        description="Several fields by name, each with the keys that a single one has at the top level.",
    )
    epsilon: _Optional = Field(None, description="ε, which sets `kappa` and `beta` through `scaling`.")
    scaling: Annotated[str, read_by(choice("standard", "rescaled"))] = Field(
        "standard",
        description="`standard`: kappa = ε², beta = 1. `rescaled`: kappa = ε, beta = 1/ε for Cahn-Hilliard, "
        "and kappa = 1, beta = 1/ε² for Allen-Cahn.",
    )
    kappa: Kappa = Field(
        None,
        description="In place of `epsilon`: the weight of the gradient energy. It may be 0, or a formula.",
    )
    beta: _Optional = Field(
        None, description="With `kappa` or `fields`: the weight of the potential, 1 unless given."
    )
    potential: Annotated[Potential, read_by(read_potential)] = Field(
        "double-well",
        description="`double-well`, `{name: flory-huggins, ...}`, or a formula in the fields, their "
        "gradients, x, y, z and t.",
    )
    regularize: Annotated[float | None, read_by(margin)] = Field(
        None, description="δ. Below it, every logarithm in the potential is continued by a polynomial."
    )
    mobility: Mobility = Field(
        parse("1"),
        description="A positive number, or a formula like the potential. Negative values count as 0.",
    )
    constants: Annotated[dict[str, float], read_by(_CONSTANTS)] = Field(
        {}, description="Names for use in formulas, such as `{r: 0.2}`."
    )
    definitions: Annotated[dict[str, Formula] | None, read_by(_DEFINITIONS)] = Field(
        None, description='Named formulas, which may use one another, such as `{r: "sqrt(x^2 + y^2)"}`.'
    )
    initial: Initial = Field(
        None,
        description="u at t = 0: a formula in x, y, z, or `{file: ...}`. Needed unless `exact` is given.",
    )
    exact: Exact = Field(
        None,
        description="A solution in x, y, z, t. Gives `l2_error`, and `initial` and `source` unless stated.",
    )
    source: Source = Field(None, description="s, a formula like the potential. It is taken in each stage.")
    current: Current = Field(
        None, description='j, which adds −∇·j to the equation. Advection is `["vx*u", "vy*u"]`.'
    )
    conserve: Conserve = Field(None, description="Allen-Cahn: `true` keeps the mass.")
    diffusivity: Coefficient = Field(None, description="Diffusion: a number or a formula, 1 unless given.")
    capacity: Coefficient = Field(
        None, description="Diffusion: the factor of u_t, 1 unless given. 0 gives Poisson's equation."
    )
    seed: Annotated[int, read_by(whole(0))] = Field(0, description="Fixes `rand()`.")
    mesh: Annotated[MeshSpec, read_by(MeshSpec.read)] = Field(
        description="The domain and its mesh, such as `{box: [[0, 1], [0, 1]], cells: 64}`."
    )
    dirichlet: Dirichlet = Field(
        {},
        description="u by boundary name, a number or a formula in x, y, z, t. Elsewhere no flux.",
    )
    walls: Annotated[dict[str, Wall] | None, read_by(_WALLS)] = Field(
        None, description="By boundary name: an energy, a contact angle, an inflow or a reservoir."
    )
    order: Annotated[int, read_by(whole(1, 10, "P"))] = Field(
        1,
        description="The polynomial degree: up to 3 on simplices, and up to 10 with tensor elements. "
        "It is chosen with the size of the cells, if that is not given.",
    )
    quadrature: Annotated[int, read_by(whole(2, 30))] = Field(
        _CHOSEN,
        description="The degree of the quadrature rule, from 2·order to 30. Unless given, max(4, 2·order) "
        "on simplices, and 2·order + 1 with tensor elements.",
    )
    integrator: Annotated[str, read_by(_INTEGRATOR)] = Field(
        _CHOSEN,
        description="`bdf1`, `bdf2`, `cn`, `radau3`, `radau5` or `gauss4`. Unless given, `radau3` with "
        "adaptive steps, an adapted mesh or a model that needs it, and otherwise `bdf2`.",
    )
    corrections: Annotated[int | str, read_by(or_auto(whole(0, 100)))] = Field(
        _CHOSEN,
        description="Runge-Kutta: how often H is taken again at the computed stages. `auto` (unless given): "
        "until they settle. 0: a linear scheme.",
    )
    start: Annotated[str, read_by(choice("bdf1", "paper"))] = Field(
        "bdf1", description="BDF2's first step: `bdf1`, or `paper` for u⁻¹ = u⁰, which CN always takes."
    )
    method: Annotated[int, read_by(whole(1, 3, "method"))] = Field(
        _CHOSEN,
        description="Where U lives. 1: in u's space; 2: at the quadrature points; 3: there, then projected. "
        "Unless given, 2 for Runge-Kutta and 3 otherwise.",
    )
    form: Annotated[str, read_by(choice("augmented", "reduced", "inverse"))] = Field(
        "augmented",
        description="Method 1's system: `augmented`; `reduced`, with G⁻¹ inside a Krylov solve; or "
        "`inverse`, with G⁻¹ as a dense matrix, which needs `solver: direct` and a small mesh.",
    )
    solver: Annotated[str, read_by(choice("auto", "direct", "ngsolve"))] = Field(
        "auto",
        description="`auto`; `direct` to assemble and factorise in every step; or `ngsolve` for the "
        "paper's model with fixed steps, as plain NGSolve forms.",
    )
    B: Annotated[float, read_by(or_auto(at_least_zero))] = Field(
        _CHOSEN,
        description="The constant in U = sqrt(F + B), 0 or more. Chosen from the potential unless given.",
    )
    tangent: Annotated[tuple[float, ...] | None, read_by(several(number, "[0.5, -2]"))] = Field(
        None,
        description="With `B`: `[a, b]` makes U = sqrt(F − a − bu + B), with a b for each field. "
        "Otherwise chosen together with B.",
    )
    stabilization: Annotated[float, read_by(_stabilization)] = Field(
        _CHOSEN,
        description="S ≥ 0 or `auto`: adds beta·S·(u − u*) to w in the multistep schemes. "
        "0 unless `adaptive` or `relax` needs it.",
    )
    relax: Annotated[bool, read_by(switch)] = Field(
        False, description="Pull U back to sqrt(F(u) + B) as far as the energy law allows."
    )
    dt: _Positive = Field(
        _CHOSEN,
        description="The time step. Without it steps are adaptive; with `adaptive` it is a first guess.",
    )
    end_time: _Positive = Field(description="The time at which the run ends.")
    adaptive: Annotated[Adaptive | None, read_by(_adaptive)] = Field(
        None, description="Error-controlled steps: `true`, or such as `{tolerance: 1e-3, max_dt: 50}`."
    )
    snapshots: Annotated[tuple[float, ...], read_by(several(at_least_zero, "[0, 0.5, 1]"))] = Field(
        _CHOSEN, description="The times at which u is saved; the start and the end unless given."
    )
    save: Annotated[tuple[str, ...], read_by(one_or_several(_SAVED, "[w, U]"))] = Field(
        (), description="What the snapshots hold beside u: `w`, `U` or both."
    )
    integrals: Annotated[dict[str, Formula] | None, read_by(_INTEGRALS)] = Field(
        None,
        description='Further columns of the history: integrals over the domain, such as `{area: "u > 0"}`.',
    )
    record_every: Annotated[int, read_by(whole(1))] = Field(
        1, description="Steps between rows of the history. The first and the last are always written."
    )
    estimate_every: Annotated[int | None, read_by(whole(1))] = Field(
        None, description="With fixed steps: steps between estimates of `time_error`, if not in every row."
    )
    checkpoint_seconds: Annotated[float, read_by(at_least_zero)] = Field(
        60.0, description="Wall time between checkpoints."
    )
    ranks: Annotated[int | None, read_by(whole(1))] = Field(
        None, description="In a study: the MPI ranks that share each run. It changes no result."
    )
    pfhub: Annotated[str | None, read_by(choice(*PFHUB))] = Field(
        None,
        description="In a study: the PFHub benchmark that it is, such as `2b`. It then writes an upload.",
    )

    @property
    def unknowns(self) -> "Mapping[str, FieldKeys | Keys]":
        """By name, what holds each field's keys."""
        return self.fields or {"u": self}

    def place_of(self, name: str, *keys: str) -> tuple[str, ...]:
        """Where one of that field's keys is written."""
        return ("fields", name, *keys) if self.fields else keys

    @property
    def runge_kutta(self) -> bool:
        return self.integrator in RUNGE_KUTTA

    @property
    def settles(self) -> bool:
        """Whether H is taken at the stages themselves, and not frozen at an extrapolation."""
        return self.runge_kutta and self.corrections == "auto"
