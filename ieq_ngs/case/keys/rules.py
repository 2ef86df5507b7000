"""What keys ask of one another."""

from collections.abc import Iterator

from ...storage.history import COLUMNS, OF_EACH_FIELD, column_of
from ..faults import Fault, shown, suggestion, under
from ..formulas.formula import Formula
from ..formulas.variables import AXES, chemical_potential, normals, rate, slopes
from .equations import COEFFICIENTS, EQUATIONS
from .mesh import SIDES
from .parts import FieldKeys, Wall
from .reach import beyond_paper, check_plain, check_scheme, simplex_only
from .schema import Keys
from .walk import formulas_in

MOST_STEPS = 10**9
MOST_TEXT = 20_000


def _characters(value: object) -> int:
    if isinstance(value, dict | list):
        return sum(map(_characters, value.values() if isinstance(value, dict) else value))
    return len(value) if isinstance(value, str) else 0


def check_length(given: dict[str, object]) -> None:
    """Bounds the time that parsing takes."""
    if _characters(given) > MOST_TEXT:
        problem = f"the case's formulas and words may have {MOST_TEXT:,} characters in all; shorten them"
        raise Fault(problem, max(given, key=lambda key: _characters(given[key])))


def _conserved(field: FieldKeys | Keys) -> bool:
    return EQUATIONS[str(field.equation)].conserved


def _fields(keys: Keys) -> None:
    if not keys.fields:
        if keys.equation is None:
            raise Fault(f"this key is missing; add it: {', '.join(EQUATIONS)}", "equation")
        return
    for key in FieldKeys.model_fields:
        if key in keys.model_fields_set and getattr(keys, key) != {}:
            raise Fault("with `fields`, each field has its own; move this key there", key)
    if len(keys.fields) > 1 and not isinstance(keys.potential, Formula):
        raise Fault(f"must be a formula that couples the fields {', '.join(keys.fields)}", "potential")
    solved = [name for name, field in keys.fields.items() if field.exact]
    if solved and (others := [name for name in keys.fields if name not in solved]):
        raise Fault(f"this key is missing, but {solved[0]} has it; add it", "fields", others[0], "exact")


def _weights(keys: Keys) -> None:
    for name, field in keys.unknowns.items():
        if keys.epsilon is None and field.kappa is None and EQUATIONS[str(field.equation)].dissipative:
            fix, key = ("add it", "kappa") if keys.fields else ("add it, or give kappa", "epsilon")
            raise Fault(f"this key is missing; {fix}", *keys.place_of(name, key))
    for key in ("kappa", "beta"):
        if keys.epsilon and getattr(keys, key) is not None:
            raise Fault("epsilon sets kappa and beta already; give either epsilon or those", key)
    if keys.fields and keys.scaling != "standard":
        raise Fault("applies to a single field; take it out, and give each field its kappa", "scaling")
    if keys.kappa is not None and keys.scaling != "standard":
        raise Fault("applies to epsilon only; take it out, or give epsilon in place of kappa", "scaling")


def _coefficients(field: FieldKeys | Keys) -> None:
    taken = EQUATIONS[str(field.equation)].keys
    for key in COEFFICIENTS:
        if key not in taken and getattr(field, key) not in (None, FieldKeys.model_fields[key].default):
            fix = f"its coefficients are {', '.join(taken)}"
            raise Fault(f"does not belong to equation: {field.equation}; {fix}", key)
    if not field.mobility.names and field.mobility() <= 0:
        raise Fault(f"must be greater than 0, not {field.mobility():g}", "mobility")
    for key in "diffusivity", "capacity":
        if (formula := getattr(field, key)) and not formula.names and formula() < 0:
            raise Fault(f"must be 0 or more, not {formula():g}", key)
    if field.capacity and field.capacity.is_zero and field.diffusivity and field.diffusivity.is_zero:
        raise Fault("must be greater than 0 where the capacity is 0", "diffusivity")


def _each_field(keys: Keys) -> None:
    for name, field in keys.unknowns.items():
        with under(*keys.place_of(name)):
            _coefficients(field)
            static = field.equation == "equilibrium" or (field.capacity and field.capacity.is_zero)
            if not (field.initial or field.exact or static):
                fix = 'add a formula such as "0.1 * rand()", or give `exact`'
                raise Fault(f"this key is missing; {fix}", "initial")
            for key in "source", "current":
                if any(rate(name) in formula.names for _, formula in formulas_in(getattr(field, key))):
                    fix = "a factor on its own rate is a `capacity`, or the inverse of a `mobility`"
                    raise Fault(f"uses {name}_t, but may use only the rates of other fields; {fix}", key)


def named_boundaries(keys: Keys) -> Iterator[tuple[str, ...]]:
    """The place of every key that is a boundary's name."""
    for name, field in keys.unknowns.items():
        yield from (keys.place_of(name, "dirichlet", side) for side in field.dirichlet)
    yield from (("walls", side) for side in keys.walls or ())


def _sides(keys: Keys) -> None:
    if not keys.mesh.box:
        return
    axes = {side: "xyz"[axis] for axis, pair in enumerate(SIDES[len(keys.mesh.box)]) for side in pair}
    for place in named_boundaries(keys):
        if (name := place[-1]) not in axes:
            raise Fault(
                f"the box has no boundary named {shown(name)}; its names are {', '.join(axes)}", *place
            )
        if axes[name] in keys.mesh.periodic:
            raise Fault(
                f"this side is periodic; take it out, or take {axes[name]} out of mesh.periodic", *place
            )


def _served(keys: Keys, wall: Wall, key: str) -> Iterator[tuple[str, FieldKeys | Keys]]:
    """The fields that the wall's `flux` or `chemical_potential` names."""
    value = getattr(wall, key)
    if isinstance(value, Formula) and len(keys.unknowns) > 1:
        raise Fault(f"must name its field, as in {{{next(iter(keys.unknowns))}: 0.1}}", key)
    for name in value if isinstance(value, dict) else keys.unknowns if value else ():
        if name not in keys.unknowns:
            raise Fault(f"there is no such field; {suggestion(name, keys.unknowns)}", key, name)
        yield name, keys.unknowns[name]


def _exchanges(keys: Keys, side: str, wall: Wall) -> None:
    for name, field in _served(keys, wall, "flux"):
        if field.equation == "allen-cahn" and not field.current:
            fix = f'for kappa ∂{name}/∂n = h, write energy: "-h*{name}"'
            raise Fault(f"Allen-Cahn takes no inflow unless it has a `current`; {fix}", "flux")
        if side in field.dirichlet and not (_conserved(field) and field.kappa != 0):
            raise Fault(
                f"{name} has Dirichlet values here, which decide its inflow; keep one of the two", "flux"
            )
    for name, field in _served(keys, wall, "chemical_potential"):
        if not _conserved(field):
            raise Fault("only Cahn-Hilliard takes a reservoir; use `dirichlet`", "chemical_potential")
        if wall.of_field("flux", name) or (side in field.dirichlet and field.kappa == 0):
            other = "a flux" if wall.of_field("flux", name) else "Dirichlet values and no gradient energy"
            raise Fault(f"{name} also has {other} here; keep one of the two", "chemical_potential")
    for _, flux in formulas_in(wall.flux):
        for name, field in keys.unknowns.items():
            if chemical_potential(name) in flux.names and not _conserved(field):
                raise Fault(f"uses the w of {name}, but may use only that of a Cahn-Hilliard field", "flux")


def _walls(keys: Keys) -> None:
    for side, wall in (keys.walls or {}).items():
        with under("walls", side):
            has_energy = wall.energy or wall.contact_angle is not None
            if not has_energy and (wall.B is not None or not (wall.flux or wall.chemical_potential)):
                needed = "`energy`, `contact_angle`, `flux` or `chemical_potential`"
                raise Fault(f"needs {needed}, and takes B only with one of the first two")
            if wall.energy and wall.contact_angle is not None:
                raise Fault("sets the wall's energy too; keep one of the two", "contact_angle")
            if has_energy and all(side in field.dirichlet for field in keys.unknowns.values()):
                raise Fault("has Dirichlet values, so its energy can change nothing; keep one of the two")
            _exchanges(keys, side, wall)


def _integrals(keys: Keys) -> None:
    columns = {*COLUMNS, *(column_of(stem, name) for stem in OF_EACH_FIELD for name in keys.fields or [None])}
    for name in columns.intersection(keys.integrals or ()):
        raise Fault("the history has a column of this name already; choose another", "integrals", name)


def _form(keys: Keys) -> None:
    if keys.form == "inverse" and keys.runge_kutta:
        raise Fault("inverse belongs to the multistep schemes; take it out, or add integrator: bdf2", "form")
    if keys.form == "inverse" and (place := beyond_paper(keys)):
        raise Fault(f"inverse is for the paper's model, which `{place[0]}` leaves; take it out", "form")
    if keys.form == "inverse" and (keys.method, keys.solver) != (1, "direct"):
        raise Fault("inverse is a direct solve of Method 1; add method: 1 and solver: direct", "form")


def _potential(keys: Keys) -> None:
    inner = getattr(keys.potential, "regularize", None)
    if keys.regularize and inner and inner != keys.regularize:
        raise Fault("differs from potential.regularize; keep one of them", "regularize")
    if keys.tangent is None:
        return
    if len(keys.tangent) != 1 + len(keys.unknowns):
        raise Fault("must be a list such as [0.5, -2]: a constant, and a slope for each field", "tangent")
    for slope, field in zip(keys.tangent[1:], keys.unknowns.values(), strict=True):
        if slope and not (_conserved(field) or field.conserve):
            raise Fault("a slope would change Allen-Cahn; write 0 in its place, as in [a, 0]", "tangent")


def _plain_ngsolve(keys: Keys) -> None:
    if keys.solver != "ngsolve":
        return
    check_plain(keys, "solver: ngsolve")
    if keys.dt is None:
        raise Fault("solver: ngsolve has only fixed steps; add this key", "dt")
    lacking = {
        ("adaptive",): keys.adaptive,
        ("corrections",): keys.runge_kutta and not keys.settles,
        ("relax",): keys.relax,
        ("stabilization",): keys.stabilization,
        ("form",): keys.form != "augmented",
        ("mesh", "periodic"): keys.mesh.periodic,
    }
    for place, asked in lacking.items():
        if asked:
            raise Fault(
                "solver: ngsolve has only the paper's schemes and the settled Runge-Kutta ones; "
                "take this key out, or use solver: auto",
                *place,
            )
    if keys.method == 2 and (keys.quadrature or 0) % 2:
        raise Fault(
            "must be even for Method 2 with solver: ngsolve, which has no other rules for U", "quadrature"
        )


def _steps(keys: Keys) -> None:
    if not (keys.dt or keys.adaptive):
        raise Fault("fixed steps need this key; add it, or take out `adaptive: false`", "dt")
    dt, place = (keys.adaptive.max_dt, ("adaptive", "max_dt")) if keys.adaptive else (keys.dt, ("dt",))
    if (steps := keys.end_time / dt) > MOST_STEPS:
        problem = f"takes {steps:.3g} steps to reach end_time, and the limit is {MOST_STEPS:,}"
        raise Fault(f"{problem}; lengthen the step or shorten the run", *place)


def _adapted_mesh(keys: Keys) -> None:
    if keys.mesh.adapt and not keys.runge_kutta:
        raise Fault(
            f"needs a Runge-Kutta integrator, but this case has the multistep {keys.integrator}; "
            "set integrator: radau3",
            "mesh",
            "adapt",
        )


def _tensor(keys: Keys) -> None:
    if (keys.mesh.tensor or keys.mesh.fine) and (place := simplex_only(keys)):
        what = f"solver: {keys.solver}" if place == ("solver",) else place[-1]
        fix = "use `mesh.fine` for graded cells" if what == "adapt" else "take this key out"
        raise Fault(f"tensor elements have no {what}; {fix}, or use `elements: simplex`", *place)


def check_axes(keys: Keys, axes: int | None) -> None:
    lacking = {axis: axis for axis in AXES[axes or 3 :]}
    for name in keys.unknowns:
        for axis, slope, normal in list(zip(AXES, slopes(name), normals(name), strict=True))[axes or 3 :]:
            lacking |= {slope: f"{name}_{axis}", normal: f"{name}_n{axis}"}
    for place, formula in formulas_in(keys):
        if missing := sorted(lacking[name] for name in formula.names.intersection(lacking)):
            fix = f"take {missing[0]} out, or give a {AXES.index(missing[0][-1]) + 1}D mesh"
            raise Fault(f"uses {missing[0]}, but the mesh is {axes}D; {fix}", *place)
    for name, field in keys.unknowns.items():
        if axes and field.current and len(field.current) != axes:
            problem = f"has {len(field.current)} components, but the mesh has {axes} axes"
            raise Fault(f"{problem}; give one for each axis", *keys.place_of(name, "current"))


def least_quadrature(keys: Keys) -> int:
    """The degree of the mass matrix's integrands."""
    return 2 * keys.order + bool(keys.mesh.axisymmetric)


def check(keys: Keys) -> None:
    for rule in (
        _fields,
        _weights,
        _potential,
        _each_field,
        _sides,
        _walls,
        _integrals,
        check_scheme,
        _tensor,
        _form,
        _plain_ngsolve,
        _steps,
        _adapted_mesh,
    ):
        rule(keys)
    check_axes(keys, keys.mesh.axes)


def check_order(keys: Keys) -> None:
    """The rules that must wait until the elements have been chosen."""
    if keys.order > 3 and not keys.mesh.tensor:
        higher = "; for more, add `elements: tensor` to `mesh`" * bool(keys.mesh.box)
        raise Fault(f"must be a whole number from 1 to 3 on simplices, not {keys.order}{higher}", "order")
    if keys.quadrature is not None and keys.quadrature < (least := least_quadrature(keys)):
        raise Fault(
            f"must be {least} or more for order {keys.order}, or the mass matrix is not exact", "quadrature"
        )
