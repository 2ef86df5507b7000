"""The levels of a convergence study."""

from ..case import Case, Fault
from .running.resume import final_time


def refined(case: Case, vary: str, levels: int) -> list[Case]:
    """`case`, then each with half the step or cell size, or a quarter of the tolerance."""
    factors = [2**level for level in range(levels)]
    case = case.with_finer_mesh(1)  # another integrator or end_time must not change a mesh that was chosen
    spec = case.mesh
    if vary == "tolerance":
        if not case.adaptive:
            raise Fault("--vary tolerance needs adaptive steps; take this key out, or use --vary dt", "dt")
        return [
            case.replace({"adaptive.tolerance": case.adaptive.tolerance / factor**2}) for factor in factors
        ]
    if vary == "dt":
        if case.adaptive:
            raise Fault(
                "--vary dt needs fixed steps; give dt and take this key out, or use --vary tolerance",
                "adaptive",
            )
        return [case.replace({"dt": case.dt / factor, "end_time": final_time(case)}) for factor in factors]
    if case.model.noisy:
        raise Fault(
            "rand() is another function on each mesh, so --vary cells cannot converge; take it out", "initial"
        )
    if spec.size:
        return [case.with_finer_mesh(factor) for factor in factors]
    raise Fault("cannot be refined; use --vary dt, or a mesh with `cells` or `h`", "mesh", "file")
