"""What a run will cost, known before anything is allocated."""

import math
from dataclasses import dataclass

from ..errors import BreakdownError
from .case import Case
from .data.memory import IMPORTS, memory_limit, physical_memory
from .faults import Fault
from .keys.reach import beyond_paper
from .keys.rules import check_axes

_IMPORTS_MB = IMPORTS / 2**20
_BAND = 150  # layers of the finest cells
_EXCHANGES = 1.15  # the factor by which messages slow the ranks of one machine
_ADAPTIVE_STEPS = 2000  # a guess: only the run can tell
# The entries that a row of a matrix takes up, padding included, by dimension and order.
_ROW_LENGTHS = {1: (3, 5, 7), 2: (7, 16, 28), 3: (15, 46, 80)}


@dataclass(frozen=True)
class Estimate:
    dofs: int
    elements: int
    steps: int
    memory_mb: float  # of each rank
    seconds: float  # on one thread, for short steps; long ones take up to ten times as much


def _elements(case: Case) -> float:
    mesh = case.mesh
    if mesh.file and not mesh.h:
        return mesh.file.stat().st_size / (10 if mesh.file.suffix == ".gz" else 50)
    return 1e5 if mesh.simplices is None else mesh.simplices


def _dofs(case: Case, elements: float, dim: int) -> int:
    if (cells := case.mesh.all_cells) and not (case.mesh.adapt and elements > (case.mesh.simplices or 0)):
        return math.prod(
            case.order * n + (axis not in case.mesh.periodic) for axis, n in zip("xyz", cells, strict=False)
        )
    return round((case.order * (elements / (1, 2, 5.7)[dim - 1]) ** (1 / dim) + 1) ** dim)


def _files_mb(case: Case) -> float:
    """The memory that the files of initial data take. Fields that share their pixels share the memory."""
    contents = {file.contents(name) for name, file in case.initial_files.items()}
    return sum(own.memory for own in contents) / 2**20


def _on_tensor_elements(case: Case, cells: int, dofs: int, steps: int) -> Estimate:
    dim = len(case.mesh.all_cells)
    points = cells * (case.quadrature // 2 + 1) ** dim
    stages = 3 if case.integrator == "radau5" else 1 + case.runge_kutta
    unknowns = dofs * stages * sum(1 + field.conserved for field in case.model.fields)
    # The iteration keeps fewer iterates once they are large.
    iterates = min(22 * 8 * unknowns, max(2**31, 12 * 8 * unknowns))
    layers = case.mesh.all_cells[-1]
    share = math.ceil(layers / (case.ranks or 1)) / layers  # of the rank with the thickest slab
    # Every rank holds the dense matrices of each axis, and the vertices of the whole mesh.
    axes = sum((case.order * n) ** 2 for n in case.mesh.all_cells)
    memory = share * (iterates + 50 * unknowns + 200 * dofs + 40 * points) + 60 * axes + 200 * cells
    if share < 1:
        share *= _EXCHANGES
    step = 10 * (0.4e-3 + share * unknowns * (45e-9 + 0.04e-9 * case.order * sum(case.mesh.all_cells)))
    return Estimate(dofs, cells, steps, _IMPORTS_MB + _files_mb(case) + memory / 2**20, 1 + steps * step)


def estimate(case: Case, elements: int | None = None, dim: int | None = None) -> Estimate:
    """Give the number of simplices and the dimension if the mesh is at hand; otherwise they are guessed."""
    count, dim = elements or _elements(case), dim or case.mesh.dim or 3
    dofs, steps = _dofs(case, count, dim), case.steps
    if case.adaptive:
        guess = _ADAPTIVE_STEPS // 8 if case.runge_kutta else _ADAPTIVE_STEPS
        steps = max(min(steps, guess) if case.dt else guess, math.ceil(case.end_time / case.adaptive.max_dt))
    if case.mesh.tensor and dim > 1:
        return _on_tensor_elements(case, round(count / math.factorial(dim)), dofs, steps)
    points = count * (case.quadrature // 2 + 1) ** dim
    fields = sum(1 + field.conserved for field in case.model.fields) + (case.method == 1)
    entries = count * math.comb(case.order + dim, dim) ** 2  # of the element matrices
    memory = 550 * dofs * fields + 8 * points + 18 * entries  # bytes, fitted to measured peaks
    step = (0.6e-3 + 0.15e-6 * dofs + 0.012e-6 * points) * len(case.model.fields)
    if case.runge_kutta or beyond_paper(case):  # the iteration keeps its history, and takes about ten rounds
        stages = 3 if case.integrator == "radau5" else 1 + case.runge_kutta
        memory += 200 * dofs * fields * stages
        step *= 5 * stages
        fields *= stages
    if case.solver != "auto":
        fill = fields**2 * (12 * dofs * math.log2(dofs + 1) if dim < 3 else 30 * dofs ** (4 / 3))
        memory += 8 * fill
        step += 2e-8 * fields**3 * dofs ** (1, 1.5, 1.8)[dim - 1]
    if case.form == "inverse":
        unknowns = (fields - 1) * dofs
        memory += 8 * (unknowns**2 + 3 * dofs**2)
        step += 3e-11 * unknowns**3
    seconds = 1.5 + 45e-6 * dofs * (dim == 3) + steps * step * (1 + 0.7 / case.record_every)
    return Estimate(dofs, round(count), steps, _IMPORTS_MB + _files_mb(case) + memory / 2**20, seconds)


def foreseen(case: Case) -> Estimate:
    """For a job's resources. Only a run can tell how its mesh adapts, so this supposes a few interfaces."""
    if not case.mesh.adapt:
        return estimate(case)
    dim, levels = case.mesh.dim or 3, 4 if case.mesh.adapt.levels is None else case.mesh.adapt.levels
    finest = _elements(case) * 2 ** (dim * levels)
    return estimate(case, round(min(finest, _BAND * finest ** (1 - 1 / dim))))


def _memory_mb() -> float:
    return memory_limit() / 2**20


def check_fits(
    case: Case, elements: int | None = None, dim: int | None = None, axes: int | None = None
) -> None:
    """Refuse a case that this machine cannot hold, or whose formulas do not suit the mesh's dimension.

    Loading a case does not ask this, since a workflow may be planned on one machine and run on another.
    """
    check_axes(case, axes or dim)
    if case.mesh.file and elements is None:
        return
    size, available = estimate(case, elements, dim), _memory_mb()
    key = "cells" if case.mesh.cells else "h" if case.mesh.h else "file"
    place = ("mesh",) if case.chose_mesh else ("mesh", key)
    if size.memory_mb > available:
        fix = "use solver: auto, " * (case.solver != "auto") + "choose a coarser mesh or use a larger machine"
        need = f"{size.dofs:,} unknowns need about {size.memory_mb / 1024:,.1f} GB of memory"
        if case.chose_mesh and not case.mesh.adapt:
            fix = "add `adapt: true` to `mesh`, widen the interfaces or use a larger machine"
        if size.memory_mb - (files := _files_mb(case)) <= available:
            need += f", of which the files of `initial` take {files / 1024:,.1f} GB"
            fix = f"scale those down, {fix}"
        if case.ranks:
            need += f" on each of {case.ranks} ranks"
        raise Fault(f"{need}, and this machine has {available / 1024:.1f} GB; {fix}", *place)
    row = 2 * case.order + 1 if case.mesh.tensor else _ROW_LENGTHS[dim or case.mesh.dim or 3][case.order - 1]
    most = 2**31 // row * (case.ranks or 1)
    if size.dofs > most:
        problem = f"gives {size.dofs:,} unknowns, and 32-bit indices allow about {most:,} at this order"
        raise Fault(f"{problem}; choose a coarser mesh", *place)


def check_shared(case: Case, ranks: int) -> None:
    """Refuses a case if this machine cannot hold so many of its ranks."""
    need = ranks * estimate(case).memory_mb / 1024 if ranks > 1 else 0
    if need > (available := physical_memory() / 2**30):
        problem = f"the {ranks} ranks on this machine need about {need:,.1f} GB of memory"
        raise Fault(f"{problem}, and it has {available:.1f} GB; use more machines, or a coarser mesh", "mesh")


class OutOfMemoryError(BreakdownError):
    """The adapted mesh has outgrown the machine. The last state is sound, and a larger machine can go on."""


def out_of_memory(cause: str) -> OutOfMemoryError:
    fix = "repeat the command on a larger machine to carry on, or lower `mesh.adapt.levels`"
    return OutOfMemoryError(f"the adapted mesh has outgrown the memory: {cause}; {fix}")


def check_growth(case: Case, dim: int, elements: int) -> None:
    """Of an adapted mesh, before it is made. A change holds two meshes, and what passes between them."""
    size, available = estimate(case, elements, dim), _memory_mb()
    fixed = _IMPORTS_MB + _files_mb(case)
    if (needed := fixed + 3 * (size.memory_mb - fixed)) > available:
        need = f"about {size.dofs:,} unknowns need {needed / 1024:,.1f} GB"
        raise out_of_memory(f"{need}, and this machine has {available / 1024:.1f} GB")
