"""`ieq-ngs check`."""

import logging
import math
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from ..case import Case, Fault, Formula
from ..case.choices.mesh_size import mesh_keys
from ..case.size import Estimate, OutOfMemoryError, estimate
from ..fem.elements import nodes_on
from ..fem.meshes import Mesh
from ..fem.meshes.periodic import axis_numbers
from ..fem.transfer import sample
from ..schemes.problem import Problem
from ..simulation.control.events import FixedStepSearch, narrow_features
from ..simulation.meshing import mesh_for
from ..simulation.resolution import cell_size, levels_of, with_levels
from ..simulation.running.advice import advice_on_setup

log = logging.getLogger("ieq_ngs")
_USUAL_STEPS = 30, 1000  # of an adaptive run; only the run itself can tell
_SHAPES = ("segments", "triangles", "tetrahedra"), ("segments", "rectangles", "bricks")


def _first_problem(case: Case, mesh: Mesh) -> Problem:
    """The problem that a run starts with. With `mesh.adapt` its mesh is finer than the given one."""
    if not case.mesh.adapt:
        return Problem(case, mesh)
    from ..simulation.adaptation.adaptation import Adaptation

    try:
        adaptation = Adaptation(case, mesh, None)
    except OutOfMemoryError as error:
        raise Fault(str(error), "mesh", "adapt") from None
    return Problem(case, adaptation.cut.mesh, adaptation.initial)


def _initial_values(problem: Problem) -> Iterator[tuple[str, np.ndarray]]:
    """Each field's name, with its initial data at the nodes. Data that a run would refuse are refused."""
    case = problem.case
    nodes = nodes_on(problem.mesh, 1 if case.ranks else case.order)  # one process may not hold all of them
    periodic = nodes.points[:, axis_numbers(case.mesh.periodic)]
    unknowns = np.flatnonzero((periodic < periodic.max(axis=0) - 1e-9 * np.ptp(periodic, axis=0)).all(axis=1))
    for field, noise in zip(case.model.fields, problem.noise(nodes), strict=True):
        if (given := problem.given(field.name, len(unknowns))) is not None:
            values = sample(given, nodes.points)
        else:
            assert isinstance(field.initial, Formula)
            place = dict(zip("xyz", nodes.points.T, strict=False))
            values = field.initial(**place, rand=nodes.from_points(noise))
        yield field.name, values[unknowns]


def _span(name: str, values: np.ndarray) -> str:
    """A formula such as sin(x)/x may lack a value at a node, where a run does not ask for one."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return f"{name} is not finite at any node"
    span = f"{name} from {finite.min():.6g} to {finite.max():.6g}"
    lacking = len(values) - len(finite)
    return f"{span} (not finite at {lacking} of the nodes)" if lacking else span


def _kappas(case: Case) -> str:
    """Those of the gradient flows. One that is a formula has its typical value."""
    model = case.model
    shown = [
        (f"{kappa:g}" if kappa == field.kappa else f"about {kappa:.2g}")
        + f" for {field.name}" * bool(case.fields)
        for field, kappa in zip(model.fields, model.stiffnesses, strict=True)
        if field.dissipative
    ]
    return f"kappa {', '.join(shown)}, " if shown else ""


def _interface(case: Case, h: float) -> str:
    if not (width := case.model.interface_width):
        return "none: no field has two phases and a gradient energy"
    spacings = case.order * width / h
    return f"{width / h:.1f} cells across its width of {width:.3g}, or {spacings:.1f} node spacings"


def _slabs(case: Case) -> str:
    *across, layers = case.mesh.all_cells
    most = math.ceil(layers / (case.ranks or 1))
    return f"{case.ranks}, each with up to {most} of the {layers} layers of cells along {'xyz'[len(across)]}"


def _time(case: Case, size: Estimate) -> str:
    where = f"on {case.ranks} ranks of one thread each" if case.ranks else "on one thread"
    if not case.adaptive:
        return f"about {size.seconds:.0f} s {where}"
    least, most = (1 + steps * (size.seconds - 1) / size.steps for steps in _USUAL_STEPS)
    usual = " to ".join(map(str, _USUAL_STEPS))
    return f"roughly {least:.0f} to {most:.0f} s {where}, if it takes {usual} steps"


def _facts(case: Case, mesh: Mesh) -> dict[str, str]:
    problem = _first_problem(case, mesh)
    cells = len(problem.mesh.cells)
    levels = levels_of(case)
    model, size, h = case.model, estimate(case, cells, mesh.dim), cell_size(case, mesh)
    width = model.interface_width
    shape = _SHAPES[case.mesh.tensor][mesh.dim - 1]
    steps = (
        f"adaptive, with tolerance {case.adaptive.tolerance:g}"
        if case.adaptive
        else f"{case.steps} of dt = {case.dt:g}"
    )
    equations = case.equation or ", ".join(f"{field.name} ({field.equation})" for field in model.fields)
    element = f"{'Q' if case.mesh.tensor else 'P'}{case.order}"
    geometry = " on a surface" * mesh.surface + ", axisymmetric" * mesh.axisymmetric
    given = h * 2**levels
    about = "" if case.mesh.cells and not case.mesh.adapt else "about "
    constants = ", ".join(f"{name} {value:.6g}" for name, value in (case.constants or {}).items())
    facts = {
        "scheme": f"{equations}, {case.integrator.upper()}, Method {case.method}, {element}",
        "model": f"{_kappas(case)}beta {model.beta:g}, B {model.B:g}, S {model.stabilization:g}",
        **({"constants": constants} if constants else {}),
        "phases": ", ".join(f"{u:.4g}" for u in model.phases) or ("not listed" if width else "none"),
        "initial": ", ".join(_span(name, values) for name, values in _initial_values(problem))
        + ", at the cells' corners alone" * bool(case.ranks),
        "mesh": f"{mesh.element_count} {shape}{geometry}, h = {given:.3g}, of measure {mesh.measure():.10g}",
        **({"chosen": mesh_keys(case).replace("`", "")} if case.chose_mesh else {}),
        "boundaries": ", ".join(mesh.boundaries) or "none named",
        "unknowns": f"{about}{size.dofs}" + " for each field" * bool(case.fields),
        "steps": f"{steps}, to t = {case.end_time:g}",
        "interface": _interface(case, h),
        **({"tension": f"{model.tension:.4g}"} if model.tension and len(model.fields) == 1 else {}),
        **({"ranks": _slabs(case)} if case.ranks else {}),
        "memory": f"about {size.memory_mb:.0f} MB" + " for each rank" * bool(case.ranks),
    }
    if case.mesh.adapt:
        finest = len(mesh.cells) * 2 ** (mesh.dim * levels)
        for name in "unknowns", "memory":
            facts[name] += ", at the start"
        return facts | {
            "adapts": f"by {levels} levels, to h = {h:.3g}: at first {cells} {shape}, in place of {finest}"
        }
    return facts | {"time": _time(case, size)}


def command(options: Namespace, case: Case) -> None:
    if (ranks := options.ranks or case.ranks) is not None:
        case = case.replace(ranks=ranks if ranks > 1 else None)
    mesh = mesh_for(case)
    case = with_levels(case, mesh)
    advice = [*advice_on_setup(case, mesh), *narrow_features(case, mesh, {})]
    if not case.adaptive and (missed := FixedStepSearch(case, mesh).warning(0)):
        advice.append(missed)
    facts = _facts(case, mesh)
    print(f"{options.case} is valid")
    for name, fact in facts.items():
        print(f"  {name:<11} {fact}", flush=True)
    for message in advice:
        log.warning(message)
