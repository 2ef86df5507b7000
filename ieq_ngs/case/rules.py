"""What keys ask of one another."""

from .faults import Fault, shown
from .mesh import SIDES
from .schema import Keys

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


def _weights(keys: Keys) -> None:
    if keys.epsilon is None and keys.kappa is None:
        raise Fault("this key is missing; add it, or give kappa", "epsilon")
    for key in ("kappa", "beta"):
        if keys.epsilon and getattr(keys, key):
            raise Fault("epsilon sets kappa and beta already; give either epsilon or those", key)
    if keys.kappa and keys.scaling != "standard":
        raise Fault("applies to epsilon only; take it out, or give epsilon in place of kappa", "scaling")


def _mobility(keys: Keys) -> None:
    if keys.mobility.names and keys.equation == "allen-cahn":
        raise Fault("Allen-Cahn takes a constant mobility; give a number", "mobility")
    if not keys.mobility.names and keys.mobility() <= 0:
        raise Fault(f"must be greater than 0, not {keys.mobility():g}", "mobility")


def _dirichlet(keys: Keys) -> None:
    if keys.dirichlet and keys.equation != "allen-cahn":
        raise Fault("only Allen-Cahn takes boundary values; take this key out", "dirichlet")
    if keys.mesh.box:
        axes = {side: "xyz"[axis] for axis, pair in enumerate(SIDES[len(keys.mesh.box)]) for side in pair}
        for name in keys.dirichlet:
            if name not in axes:
                problem = f"the box has no boundary named {shown(name)}; its names are {', '.join(axes)}"
                raise Fault(problem, "dirichlet", name)
            if axes[name] in keys.mesh.periodic:
                problem = f"this side is periodic; take it out, or take {axes[name]} out of mesh.periodic"
                raise Fault(problem, "dirichlet", name)


def _form(keys: Keys) -> None:
    if keys.form == "inverse" and keys.runge_kutta:
        raise Fault("inverse belongs to the multistep schemes; take it out, or add integrator: bdf2", "form")
    if keys.form == "inverse" and (keys.method, keys.solver) != (1, "direct"):
        raise Fault("inverse is a direct solve of Method 1; add method: 1 and solver: direct", "form")


def _potential(keys: Keys) -> None:
    inner = getattr(keys.potential, "regularize", None)
    if keys.regularize and inner and inner != keys.regularize:
        raise Fault("differs from potential.regularize; keep one of them", "regularize")
    if keys.tangent and keys.tangent[1] and keys.equation == "allen-cahn":
        raise Fault("a slope would change Allen-Cahn; write [a, 0]", "tangent")


def _plain_ngsolve(keys: Keys) -> None:
    if keys.solver != "ngsolve":
        return
    if keys.dt is None:
        raise Fault("solver: ngsolve has only fixed steps; add this key", "dt")
    lacking = {
        ("adaptive",): keys.adaptive,
        ("integrator",): keys.runge_kutta,
        ("relax",): keys.relax,
        ("stabilization",): keys.stabilization,
        ("form",): keys.form != "augmented",
        ("mesh", "periodic"): keys.mesh.periodic,
    }
    for place, asked in lacking.items():
        if asked:
            raise Fault(
                "solver: ngsolve has only the paper's schemes; take this key out, or use solver: auto", *place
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


def check_axes(keys: Keys, dim: int | None) -> None:
    for key in ("initial", "exact", "source"):
        if dim == 2 and (formula := getattr(keys, key)) and "z" in formula.names:
            raise Fault("uses z, but the mesh is 2D; take z out, or give a 3D mesh", key)


def check(keys: Keys) -> None:
    for rule in (_weights, _potential, _mobility, _dirichlet, _form, _plain_ngsolve, _steps):
        rule(keys)
    if not (keys.initial or keys.exact):
        raise Fault('this key is missing; add a formula such as "0.1 * rand()", or give `exact`', "initial")
    check_axes(keys, keys.mesh.dim)
    if keys.quadrature is not None and keys.quadrature < 2 * keys.order:
        problem = f"must be {2 * keys.order} or more for order {keys.order}, or the mass matrix is not exact"
        raise Fault(problem, "quadrature")
