"""`ieq-ngs check`."""

import logging
from argparse import Namespace

from ..case import Case
from ..fem.meshes import Mesh
from ..schemes.problem import Problem
from ..simulation.advice import advice_on_setup, cell_size
from ..simulation.meshing import mesh_for
from ..simulation.size import estimate

log = logging.getLogger("ieq_ngs")


def _facts(case: Case, mesh: Mesh) -> dict[str, str]:
    model, size, h = case.model, estimate(case, len(mesh.cells), mesh.dim), cell_size(case, mesh)
    width, shape = model.interface_width, ("segments", "triangles", "tetrahedra")[mesh.dim - 1]
    steps = (
        f"adaptive, with tolerance {case.adaptive.tolerance:g}"
        if case.adaptive
        else f"{case.steps} of dt = {case.dt:g}"
    )
    equations = case.equation or ", ".join(f"{field.name} ({field.equation})" for field in model.fields)
    kappas = " ".join(f"{field.kappa:g}" for field in model.fields)
    geometry = " on a surface" * mesh.surface + ", axisymmetric" * mesh.axisymmetric
    facts = {
        "scheme": f"{equations}, {case.integrator.upper()}, Method {case.method}, P{case.order}",
        "model": f"kappa {kappas}, beta {model.beta:g}, B {model.B:g}, S {model.stabilization:g}",
        "phases": ", ".join(f"{u:.4g}" for u in model.phases) or ("not listed" if width else "none"),
        "mesh": f"{len(mesh.cells)} {shape}{geometry}, h = {h:.3g}, of measure {mesh.measure():.10g}",
        "boundaries": ", ".join(mesh.boundaries) or "none named",
        "unknowns": f"{'' if case.mesh.cells else 'about '}{size.dofs}"
        + " for each field" * bool(case.fields),
        "steps": f"{steps}, to t = {case.end_time:g}",
        "interface": f"{width / h:.1f} cells across its width of {width:.3g}"
        if width
        else "none: F has no two phases",
        "memory": f"about {size.memory_mb:.0f} MB",
    }
    return facts if case.adaptive else facts | {"time": f"about {size.seconds:.0f} s on one thread"}


def command(options: Namespace, case: Case) -> None:
    mesh = mesh_for(case)
    advice = advice_on_setup(case, mesh)
    for name in case.initial_files:  # a picture with other axes than the mesh's is refused
        Problem(case, mesh).given(name, len(mesh.points))
    print(f"{options.case} is valid")
    for name, fact in _facts(case, mesh).items():
        print(f"  {name:<11} {fact}", flush=True)
    for message in advice:
        log.warning(message)
