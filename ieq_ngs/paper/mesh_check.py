"""How far a finer mesh moves a run. The check is slow, so captions quote a stored one."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..case import Case
from ..drawing.lattice import resample
from ..outputs.field import Field
from .runs import Run, Runs, read_table
from .words import percent


def _digest(case: Case) -> str:
    """Of the keys that were given, so that a stored check outlives a release that adds others."""
    keys = {key: value for key, value in case.resolved().items() if key in case.model_fields_set}
    keys.pop("estimate_every", None)  # it changes no field and no energy
    keys["mesh"] = {key: value for key, value in keys["mesh"].items() if value != "simplex"}  # the default
    return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:12]


def _cells(case: Case) -> str:
    return " × ".join(map(str, case.mesh.cells or ()))


def _mesh(case: Case) -> str:
    return f"P{case.order} on {_cells(case)} cells"


def _at_vertices(field: Field, cells: Sequence[int]) -> np.ndarray:
    """The values at the corners of so many cells."""
    u = resample(field).u
    return u[tuple(slice(None, None, (nodes - 1) // n) for nodes, n in zip(u.shape, cells, strict=True))]


def moved(finer: Run, run: Run) -> dict[str, object]:
    """A row of the table. The two runs have the same steps."""
    energy, better = run.history["energy"], finer.history["energy"]
    fields, finer_fields = (
        np.array([_at_vertices(field, run.case.mesh.cells or ()) for field in each.fields])
        for each in (run, finer)
    )
    squares = ((fields - finer_fields) ** 2).reshape(len(fields), -1)
    return {
        "run": run.name,
        "mesh": _mesh(run.case),
        "finer": _mesh(finer.case),
        "energy_change": (energy - better).abs().max() / np.ptp(better),
        "u_change": np.sqrt(squares.mean(axis=1).max()) / np.ptp(finer_fields),
        "case": _digest(run.case),
    }


def sentence(run: Run, runs: Runs, *folders: Path) -> str:
    """Quotes the first of the folders that holds a check of this very case. Empty if none is planned."""
    finer = {each.name: each for each in runs(run.group.split("/")[0] + "/finer")}
    if not (checked := getattr(finer.get(run.name.replace("/", "/finer-")), "refines", None)):
        return ""
    own = f"Example {run.example} has {_mesh(run.case)}."
    paths = [path for folder in folders if (path := folder / "tables" / "mesh_check.csv").is_file()]
    for row in (row for path in paths for row in read_table(path).itertuples()):
        if row.case == _digest(checked.case):
            part = (
                f"In a part of the domain with {_cells(checked.case)} of them, going"
                if checked != run
                else "Going"
            )
            return (
                f"{own} {part} to {row.finer} moves the energy by at most {percent(row.energy_change)} of "
                f"its fall, and u by {percent(row.u_change)} of its range (root mean square)."
            )
    return f"{own} The effect of a finer mesh is not known yet; the target mesh_check measures it."
