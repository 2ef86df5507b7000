"""How far a run can be trusted: its distance from a run with finer steps, and from one on a finer mesh.

No order of convergence is assumed. Each finer run is so much better that the distance stands for the error.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..case import Case
from ..case.size import check_fits
from ..errors import BreakdownError, InputError
from ..fem.elements import nodes_on
from ..fem.meshes import Mesh, build_mesh
from ..fem.meshes.periodic import periodic_twins
from ..fem.meshes.structured import halved
from ..fem.transfer import Noise, noise
from .adaptation.adaptation import Adaptation
from .control.events import narrow_features
from .distance import distances
from .meshing import mesh_for
from .resolution import levels_of, with_levels
from .running.job import Job
from .running.meter import Meter
from .running.result import Result
from .running.resume import final_time, snapshot_times

log = logging.getLogger("ieq_ngs")
_SLIGHT = 0.001  # adaptive steps differ between meshes, so a larger error in time would pass for one in space
_GROSS = 0.03  # beyond this, a run with a quarter of the step may be nearly as wrong


def _controlled(case: Case, tolerance: float) -> Case:
    """The case with the steps and the scheme that are trusted most, and with the same U in space."""
    keys: dict[str, object] = {
        "integrator": "radau3",
        "corrections": None,
        "stabilization": None,
        "form": None,
        "solver": None,
        "dt": None,
    }
    adaptive = {
        "tolerance": max(tolerance, 1e-12),
        "max_dt": case.adaptive.max_dt if case.adaptive else math.inf,
    }
    # In Methods 1 and 3 the error in space depends on B, so that must stay.
    constants = {"B": case.B, "tangent": case.tangent} if case.method != 2 else {}
    return case.replace(keys | constants, method=case.method, adaptive=adaptive)


def _with_halved_cells(case: Case) -> Case:
    if adapt := case.mesh.adapt:
        least = adapt.min_levels and min(adapt.min_levels, levels_of(case)) + 1
        return case.replace({"mesh.adapt": {"levels": levels_of(case) + 1, "min_levels": least}})
    return case.with_finer_mesh(2)


def _halved_mesh(fine_case: Case, mesh: Mesh) -> Mesh:
    """Every edge is halved, so that the coarse space lies in the fine one. An adapted mesh sees to that."""
    if fine_case.mesh.adapt:
        return mesh
    if fine_case.mesh.tensor:
        return halved(mesh)
    return build_mesh(fine_case.mesh) if fine_case.mesh.cells else mesh.refined()


def _same_noise(case: Case, mesh: Mesh) -> Noise | None:
    """The noise that the case's run has on this mesh."""
    if not case.model.noisy:
        return None
    if case.mesh.adapt:
        mesh = Adaptation(case, mesh, None).cut.mesh
    values, where = noise(case, nodes_on(mesh, case.order))
    return Noise(values[:, periodic_twins(where.points, case.mesh.periodic)], where)


def verify(job: Job, perform: Callable[[Job], Result]) -> pd.DataFrame:
    """Makes the runs in folders under the job's, and returns the rows of verification.csv."""
    case = job.case
    folder = job.out
    assert folder
    case = case.with_finer_mesh(1)  # another integrator or end_time must not change a mesh that was chosen
    case = case.replace(end_time=final_time(case), snapshots=snapshot_times(case) or [final_time(case)])
    mesh = mesh_for(case)
    case = with_levels(case, mesh)
    check_fits(_with_halved_cells(case), len(mesh.cells) * 2**mesh.dim, mesh.dim, mesh.axes)

    def made(name: str, case: Case, mesh: Mesh, initial: Noise | None = None) -> Result:
        log.info(f"the run {name.replace('_', ' ')}")
        try:
            result = perform(
                replace(job, case=case, out=folder / name, mesh=mesh, initial=initial, meter=Meter())
            )
        except BreakdownError as error:
            raise BreakdownError(f"{error} (in {folder / name})") from None
        if result.summary["time"] > final_time(case) or len(result.snapshots) != len(case.snapshots):
            raise InputError(f"{folder} was made for other times; choose another folder, or give --overwrite")
        return result

    written = base = made("as_written", case, mesh)
    if case.adaptive:
        finer = made("finer_in_time", _controlled(case, min(case.adaptive.tolerance / 30, 1e-4)), mesh)
        in_time = distances(written, finer)
        if in_time.max() > _SLIGHT:
            base = finer
    else:
        finer = made("finer_in_time", case.replace(dt=case.dt / 4), mesh)
        in_time = distances(written, finer)
        if finer.simulation.accuracy.excess.step or finer.simulation.missed_event or in_time.max() > _GROSS:
            finer = base = made("with_error_control", _controlled(case, 1e-4), mesh)
            in_time = distances(written, finer)
    fine_case = _with_halved_cells(base.simulation.case)
    fine_mesh = _halved_mesh(fine_case, mesh)
    refined = made("finer_in_space", fine_case, fine_mesh, _same_noise(case, mesh))
    # Two runs that both miss a feature of a formula agree, and their distance bounds nothing.
    blind_in_time = finer.simulation.missed_event
    blind_in_space = narrow_features(fine_case, fine_mesh, {})
    return pd.DataFrame(
        {
            "time": np.repeat(case.snapshots, len(case.model.fields)),
            "field": case.model.names * len(case.snapshots),
            "time_error": math.inf if blind_in_time else in_time,
            "space_error": math.inf if blind_in_space else distances(base, refined),
        }
    )
