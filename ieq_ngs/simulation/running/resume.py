"""Decides whether a run starts afresh, carries on from a checkpoint, or is refused. Writes nothing."""

from __future__ import annotations

import hashlib
import json
import logging
from contextlib import suppress
from typing import Any

import numpy as np

from ...case import Case
from ...errors import InputError
from ...fem.meshes import Mesh
from ...fem.transfer import Initial, Noise, by_field, sample
from ...lazy import is_ngsolve
from ...outputs.folder import RunFolder
from ...storage.checkpoints import Checkpoint
from ...storage.snapshot import Snapshot
from ...storage.workspace import Workspace
from .provenance import solver_digest, versions

log = logging.getLogger("ieq_ngs")
_CHOICES = 2  # the version of the rules that choose what a case leaves open; the first release stored none
MESH_CHOSEN = "mesh chosen"  # marks the fingerprint of a case that gave no size for its cells
_FIX = "choose another folder, or give --overwrite to replace"


def _parts(given: Any, mesh: Mesh) -> list[Any]:
    if is_ngsolve(given, "GridFunction"):
        return [given.space.mesh.ngmesh.Coordinates(), given.vec.FV().NumPy()]
    if callable(given):
        return [sample(given, mesh.points)]
    return [given.points, given.u] if isinstance(given, Snapshot) else [given]


def _digest(case: Case, initial: Initial | None, mesh: Mesh) -> str | None:
    """A digest of the initial data that are no formulas."""
    parts: list[Any] = [initial.values] if isinstance(initial, Noise) else []
    for name, given in by_field(initial, case.model.names).items():
        parts += [*_parts(given, mesh), *[name] * bool(case.fields)]
    parts += [file.digest() for file in case.initial_files.values()]
    return (
        hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in parts)).hexdigest() if parts else None
    )


def fingerprint(
    case: Case, mesh: Mesh, initial: Initial | None, stepper: type | None = None
) -> dict[str, Any]:
    """What makes one run different from another."""
    identity = json.loads(json.dumps(case.identity()))
    # What a file holds counts, and not its path, so that a project can move.
    for keys in (
        identity["mesh"],
        *(own.get("initial") for own in (identity, *identity.get("fields", {}).values())),
    ):
        if isinstance(keys, dict):
            keys.pop("file", None)
    ours = {
        "case": identity,
        "mesh": mesh.fingerprint(),
        "initial": _digest(case, initial, mesh),
        "choices": _CHOICES,
    }
    if case.fields:
        ours["order of the fields"] = list(case.fields)
    return ours | {"stepper": stepper.__name__} if stepper else ours


def workflow_key(case: Case) -> list[Any]:
    """What else must be the same for a resumed job to give the numbers of a fresh one."""
    stops = [case.end_time, *case.snapshots] if case.adaptive else []  # they shape the steps before them
    return [solver_digest(), versions()["ngsolve"], *stops, *case.save]


def snapshot_times(case: Case) -> list[float]:
    return list(case.snapshots) if case.adaptive else [step * case.dt for step in case.snapshot_steps]


def final_time(case: Case) -> float:
    return case.end_time if case.adaptive else case.steps * case.dt


def held_snapshots(workspace: Workspace, saved: Checkpoint) -> dict[str, float]:
    return {
        name: time for name, time in saved.header["snapshots"].items() if (workspace.path / name).exists()
    }


def _missed_snapshots(workspace: Workspace, case: Case, saved: Checkpoint) -> list[float]:
    held = set(held_snapshots(workspace, saved).values())
    return [time for time in snapshot_times(case) if time < saved.header["time"] and time not in held]


def _differences(there: dict[str, Any], here: dict[str, Any], prefix: str = "") -> list[str]:
    found = []
    for key in here | there:
        old = there.get(key)
        new = here.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            found += _differences(old, new, f"{prefix}{key}.")
        elif old != new:
            found.append(f"{prefix}{key} is {old!r:.60} there and {new!r:.60} here")
    return found


def _with_later_keys(case: dict[str, Any]) -> dict[str, Any]:
    """A stored case, with the defaults of the keys that its release did not have."""
    mesh = {"elements": "simplex"} | case["mesh"]
    split = "cells" in mesh and mesh["elements"] == "simplex"
    return case | {"mesh": {"split": "diagonal"} | mesh if split else mesh}


def as_first_released(workspace: Workspace, case: Case) -> Case | None:
    """For a folder that the first release began: the case with that release's choices."""
    owner = workspace.owner()
    if owner is None or "choices" in owner:
        return None
    stored = owner["case"]
    choices = {"integrator": "bdf2", "method": 3, "B": owner["case"]["B"]}
    scheme = case.replace({key: value for key, value in choices.items() if not case.states(key)})
    if scheme.stabilization and not case.states("stabilization"):
        return scheme.replace(stabilization=stored["stabilization"])
    return scheme


def with_stored_choices(workspace: Workspace, case: Case) -> Case:
    """So that a run can be extended although its automatic constants would now be others."""
    if (owner := workspace.owner()) is None:
        return case
    with suppress(InputError):  # the folder holds another case, which is refused in its own words
        return case.with_choices_of(owner["case"])
    return case


def with_stored_mesh(workspace: Workspace, case: Case) -> Case:
    """The same for the mesh, if the folder's run left it to be chosen too."""
    owner = workspace.owner() or {}
    if not owner.get(MESH_CHOSEN) or (case.states("order") and case.order != owner["case"]["order"]):
        return case
    with suppress(InputError):
        return case.with_mesh_of(owner["case"])
    return case


def _difference(owner: dict[str, Any], ours: dict[str, Any]) -> str | None:
    if keys := _differences(_with_later_keys(owner["case"]), ours["case"]):
        return "; ".join(keys)
    others = "mesh", "initial", "order of the fields", "stepper"
    return next((f"its {name} differs" for name in others if owner.get(name) != ours.get(name)), None)


def _owner(workspace: Workspace) -> dict[str, Any] | None:
    owner = workspace.owner()
    if owner is None and (files := workspace.files()):
        names = ", ".join(str(path.relative_to(workspace.path)) for path in files[:4])
        raise InputError(f"{workspace.path} holds {names}, of no run that can be identified; {_FIX} them")
    return owner


def _finished_time(workspace: Workspace) -> float:
    with suppress(InputError):
        if (summary := RunFolder(workspace.path).summary)["status"] == "finished":
            return summary["time"]
    return 0.0


def checkpoint_for_user(workspace: Workspace, case: Case, ours: dict[str, Any]) -> Checkpoint | None:
    """The checkpoint to carry on from. Whatever would lose a result is refused."""
    if (owner := _owner(workspace)) is None:
        return None
    saved = workspace.checkpoints.newest()
    for theirs in (owner, saved.header["fingerprint"] if saved else owner):
        if difference := _difference(theirs, ours):
            raise InputError(f"{workspace.path} holds a different case ({difference}); {_FIX} it")
    reached = saved.header["time"] if saved else 0.0
    if (finished := _finished_time(workspace)) > max(reached, final_time(case)):
        raise InputError(
            f"{workspace.path} holds this case up to t = {finished:g} without a checkpoint there, "
            f"and end_time {case.end_time:g} would cut it short; {_FIX} it"
        )
    if saved is None:
        log.info(f"{workspace.path} holds no usable checkpoint; starting from step 0")
        return None
    if reached > final_time(case):
        log.warning(
            f"{workspace.path} has already reached t = {reached:g}, beyond end_time {case.end_time:g}, "
            "and is kept to that time; for the shorter run choose another folder, or give --overwrite"
        )
    if missed := _missed_snapshots(workspace, case, saved):
        times = ", ".join(f"{time:g}" for time in missed)
        log.warning(
            f"no snapshot is written at t = {times}, since the run resumes at t = {reached:g}; "
            "give --overwrite to start again"
        )
    return saved


def checkpoint_for_job(workspace: Workspace, case: Case, ours: dict[str, Any]) -> Checkpoint | None:
    """The checkpoint to carry on from, if that gives just what a fresh run would."""
    if _owner(workspace) is None or (saved := workspace.checkpoints.newest()) is None:
        return None
    header = saved.header
    if _difference(header["fingerprint"], ours) or header["key"] != workflow_key(case):
        log.info("the checkpoint is of another case, mesh, solver source or NGSolve version; starting afresh")
        return None
    final = final_time(case)
    no_last_row = (
        header["time"] == final and saved.arrays["history"][-1, header["columns"].index("time")] != final
    )
    if header["time"] > final or no_last_row or _missed_snapshots(workspace, case, saved):
        log.info("the checkpoint lies beyond end_time or a new snapshot; starting afresh")
        return None
    return saved
