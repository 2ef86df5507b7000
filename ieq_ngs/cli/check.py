"""`ieq-ngs check`."""

import logging
from argparse import Namespace

from ..case import Case, Fault
from ..fem.meshes import Mesh
from ..schemes.problem import Problem
from ..simulation.advice import advice_on_setup
from ..simulation.meshing import mesh_for
from ..simulation.resolution import cell_size, levels_of, with_levels
from ..simulation.size import OutOfMemoryError, estimate

log = logging.getLogger("ieq_ngs")


def _first_cells(case: Case, mesh: Mesh) -> int:
    if not case.mesh.adapt:
        return len(mesh.cells)
    from ..simulation.adaptation import Adaptation

    try:
        return len(Adaptation(case, mesh, None).cut.mesh.cells)
    except OutOfMemoryError as error:
        raise Fault(str(error), "mesh", "adapt") from None


def _facts(case: Case, mesh: Mesh) -> dict[str, str]:
    cells, levels = _first_cells(case, mesh), levels_of(case)
    model, size, h = case.model, estimate(case, cells, mesh.dim), cell_size(case, mesh)
    width, shape = model.interface_width, ("segments", "triangles", "tetrahedra")[mesh.dim - 1]
    steps = (
        f"adaptive, with tolerance {case.adaptive.tolerance:g}"
        if case.adaptive
        else f"{case.steps} of dt = {case.dt:g}"
    )
    equations = case.equation or ", ".join(f"{field.name} ({field.equation})" for field in model.fields)
    kappas = " ".join(f"{field.kappa:g}" for field in model.fields)
    geometry = " on a surface" * mesh.surface + ", axisymmetric" * mesh.axisymmetric
    given = h * 2**levels
    about = "" if case.mesh.cells and not case.mesh.adapt else "about "
    facts = {
        "scheme": f"{equations}, {case.integrator.upper()}, Method {case.method}, P{case.order}",
        "model": f"kappa {kappas}, beta {model.beta:g}, B {model.B:g}, S {model.stabilization:g}",
        "phases": ", ".join(f"{u:.4g}" for u in model.phases) or ("not listed" if width else "none"),
        "mesh": f"{len(mesh.cells)} {shape}{geometry}, h = {given:.3g}, of measure {mesh.measure():.10g}",
        "boundaries": ", ".join(mesh.boundaries) or "none named",
        "unknowns": f"{about}{size.dofs}" + " for each field" * bool(case.fields),
        "steps": f"{steps}, to t = {case.end_time:g}",
        "interface": f"{width / h:.1f} cells across its width of {width:.3g}"
        if width
        else "none: F has no two phases",
        "memory": f"about {size.memory_mb:.0f} MB",
    }
    if case.mesh.adapt:
        finest = len(mesh.cells) * 2 ** (mesh.dim * levels)
        for name in "unknowns", "memory":
            facts[name] += ", at the start"
        return facts | {
            "adapts": f"by {levels} levels, to h = {h:.3g}: at first {cells} {shape}, in place of {finest}"
        }
    return facts if case.adaptive else facts | {"time": f"about {size.seconds:.0f} s on one thread"}


def command(options: Namespace, case: Case) -> None:
    mesh = mesh_for(case)
    case = with_levels(case, mesh)
    advice = advice_on_setup(case, mesh)
    for name in case.initial_files:  # a picture with other axes than the mesh's is refused
        Problem(case, mesh).given(name, len(mesh.points))
    facts = _facts(case, mesh)
    print(f"{options.case} is valid")
    for name, fact in facts.items():
        print(f"  {name:<11} {fact}", flush=True)
    for message in advice:
        log.warning(message)
