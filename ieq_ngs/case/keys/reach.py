"""How far a case goes beyond the paper's model, and which schemes can follow it there."""

from ..faults import Fault, Place
from ..formulas.formula import Formula
from ..formulas.variables import chemical_potential, differentiated, rate
from .schema import Keys
from .walk import formulas_in

RADAU = "radau3", "radau5"


def _first(asked: dict[Place, object]) -> Place | None:
    return next((place for place in asked if asked[place]), None)


def needs_radau(keys: Keys) -> Place | None:
    """The first key that only Radau's schemes with Method 2 take. docs/coupled-models.md describes them."""
    asked: dict[Place, object] = {}
    for name, field in keys.unknowns.items():
        own = {
            "equation": field.equation in ("diffusion", "equilibrium"),
            "kappa": field.kappa == 0 or isinstance(field.kappa, Formula),
            "current": field.current,
            "conserve": field.conserve,
            "dirichlet": field.dirichlet and field.equation == "cahn-hilliard",
        }
        asked |= {keys.place_of(name, key): value for key, value in own.items()}
    for side, wall in (keys.walls or {}).items():
        asked["walls", side, "chemical_potential"] = wall.chemical_potential
    further = {variable(name) for name in keys.unknowns for variable in (rate, chemical_potential)}
    for place, formula in formulas_in(keys):
        uses = formula.names & further or differentiated(keys.unknowns, formula.names)
        if uses and place[0] not in ("definitions", "integrals"):
            asked[place] = True
    return _first(asked)


def beyond_paper(keys: Keys) -> Place | None:
    """The first key that leaves the paper's model: one field, in a flat domain with plain boundaries."""

    def uses(formula: object, variables: str) -> bool:
        return isinstance(formula, Formula) and not formula.names.isdisjoint(variables)

    asked: dict[Place, object] = {
        ("fields",): keys.fields,
        ("equation",): keys.equation not in ("cahn-hilliard", "allen-cahn"),
        ("walls",): keys.walls,
        ("potential",): uses(keys.potential, "xyzt"),
        ("mobility",): uses(keys.mobility, "xyzt" if keys.equation == "cahn-hilliard" else "uxyzt"),
        ("source",): uses(keys.source, "u"),
        **{("dirichlet", side): uses(value, "xyzt") for side, value in keys.dirichlet.items()},
    }
    return _first(asked) or needs_radau(keys)


def simplex_only(keys: Keys) -> Place | None:
    """The first key that asks for something that tensor elements lack."""
    return _first(
        {
            ("mesh", "adapt"): keys.mesh.adapt,
            ("mesh", "split"): keys.mesh.split,
            ("solver",): keys.solver != "auto",
        }
    )


def obstacle_to_ranks(keys: Keys, ranks: int) -> str | None:
    """Why so many ranks cannot share a run of the case, if they cannot. Its mesh must have been chosen."""
    mesh = keys.mesh
    if ranks == 1:
        return None
    if mesh.dim == 1:
        return "a run in one dimension cannot be spread over ranks; run it on one"
    if not mesh.tensor:
        fix = "add `elements: tensor` to `mesh`" if mesh.box else "give a `mesh.box` with `elements: tensor`"
        if (place := simplex_only(keys)) and (place != ("mesh", "split") or mesh.mirrored):
            fix = f"remove `{'.'.join(map(str, place))}` and {fix}"
        return f"only tensor elements can be spread over ranks, and this case has simplices; {fix}"
    if ranks > (cells := mesh.all_cells[-1]):
        axis = "xyz"[len(mesh.all_cells) - 1]
        fix = f"use at most {cells}" + f", or lay the longest side along {axis}" * (
            max(mesh.all_cells) > cells
        )
        return f"each of {ranks} ranks needs a layer of cells along {axis}, and the mesh has {cells}; {fix}"
    return None


def check_plain(keys: Keys, who: str, surface: bool = False) -> None:
    """`Problem` states only the paper's model in NGSolve's terms."""
    if keys.mesh.tensor:
        raise Fault(f"{who} has only simplices; use `elements: simplex`", "mesh", "elements")
    if keys.mesh.adapt:
        raise Fault(f"{who} has a fixed mesh; use the built-in schemes with solver: auto", "mesh", "adapt")
    if place := beyond_paper(keys) or (
        ("mesh",) if surface or keys.mesh.sphere or keys.mesh.axisymmetric else None
    ):
        has = "one field in a flat domain, no walls, and no coefficient that the paper lacks"
        raise Fault(
            f"{who} has only the paper's model: {has}; use the built-in schemes with solver: auto", *place
        )


def check_scheme(keys: Keys) -> None:
    """Refuses a scheme that cannot take the case's model."""
    if not (place := needs_radau(keys)):
        return
    unfit = {
        "integrator": (keys.integrator not in RADAU, "radau3 or radau5"),
        "method": (keys.method != 2, "Method 2"),
        "corrections": (keys.corrections != "auto", "stages that settle"),
        "solver": (keys.solver != "auto", "solver: auto"),
    }
    for key, (refused, needed) in unfit.items():
        if refused:
            model = f"a model with this `{'.'.join(map(str, place))}`"
            raise Fault(
                f"{getattr(keys, key)} cannot take {model}, which needs {needed}; remove `{key}`", key
            )
