"""Warnings about runs that are stable but may be wrong. Each is given once, with its fix."""

import logging
import math
from typing import TYPE_CHECKING

import numpy as np

from ..case import Case
from ..fem.meshes import Mesh
from ..fem.numbering import periodic_twins
from ..storage.history import History

if TYPE_CHECKING:
    from ..fem.transfer import Initial

log = logging.getLogger("ieq_ngs")

_LEAST_NODES = 3  # spacings of the Lagrange nodes across the interface
_JUMP = 0.02  # of the initial data's range
_DRIFT, _RISE = 0.05, 1e-4  # of the energy's size


def _volumes(mesh: Mesh) -> np.ndarray:
    """Of a few thousand cells: all of a large mesh would take seconds."""
    chosen = np.random.default_rng(0).integers(len(mesh.cells), size=2000)
    corners = mesh.points[mesh.cells[chosen]]
    return abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(mesh.dim)


def cell_size(case: Case, mesh: Mesh) -> float:
    """The longest side of a box's cells, or `h`, or the side of such cells of a file's median volume."""
    if case.mesh.box and case.mesh.cells:
        return max((high - low) / n for (low, high), n in zip(case.mesh.box, case.mesh.cells, strict=True))
    return case.mesh.h or float(np.median(_volumes(mesh)) * math.factorial(mesh.dim)) ** (1 / mesh.dim)


def _interface(case: Case, mesh: Mesh) -> list[str]:
    width, h = case.model.interface_width, cell_size(case, mesh)
    # A manufactured solution has the scales of its formula, and reports its own error.
    if not width or case.model.exact is not None or width * case.order / h >= _LEAST_NODES:
        return []
    return [
        f"the mesh does not resolve the interface: it is {width:.3g} wide, which is {width / h:.2g} cells of "
        f"order {case.order}, and may stick to the mesh; refine to cells of side "
        f"{width * case.order / _LEAST_NODES:.3g} or less, or raise `order`, or widen the interface"
    ]


def _vertex_values(case: Case, mesh: Mesh, initial: "Initial | None") -> tuple[np.ndarray, float]:
    """The initial data and their range. The noise is left out of the first: periodic twins share it."""
    if initial is not None:
        from ..fem.transfer import sample

        values = sample(initial, mesh.points)[: len(mesh.points)]
        return values, float(np.ptp(values))
    place = {"z": 0.0, "t": 0.0} | dict(zip("xyz", mesh.points.T, strict=False))
    with np.errstate(all="ignore"):
        noisy = [
            np.broadcast_to(case.model.initial(**place, rand=r), len(mesh.points)) for r in (0.0, -1.0, 1.0)
        ]
        return noisy[0], float(np.ptp(noisy))


def _seams(case: Case, mesh: Mesh, initial: "Initial | None") -> list[str]:
    if not case.mesh.periodic:
        return []
    values, spread = _vertex_values(case, mesh, initial)
    if not math.isfinite(spread):
        return []
    twins = {axis: periodic_twins(mesh.points, ["xyz".index(axis)]) for axis in case.mesh.periodic}
    jumps = {axis: abs(values - values[twin]).max() for axis, twin in twins.items()}
    allowed = _JUMP * spread + 1e-9 * abs(values).max()
    if not (found := [f"in {axis} by {jump:.3g}" for axis, jump in jumps.items() if jump > allowed]):
        return []
    return [
        f"the initial data, of range {spread:.3g}, jump across the periodic seam {' and '.join(found)}, "
        "so the first energies depend on the mesh; make `initial` periodic, or drop `mesh.periodic`"
    ]


def advice_on_setup(case: Case, mesh: Mesh, initial: "Initial | None" = None) -> list[str]:
    return [*case.notes(), *_interface(case, mesh), *_seams(case, mesh, initial)]


class Advisor:
    """Reads each new row of a history, and after a resumption the old ones too."""

    def __init__(self, case: Case, mesh: Mesh, history: History) -> None:
        self.said: list[str] = []
        self._case, self._mesh, self._history, self._read = case, mesh, history, 0
        self._lowest, self._highest = math.inf, -math.inf
        volume = math.prod(np.ptp(mesh.points, axis=0))
        self._rounding = 1e-10 * case.model.beta * max(case.model.B, 1) * volume
        self._checks = [self._drift, self._rise] if case.model.source is None else [self._drift]

    def _say(self, message: str) -> None:
        self.said.append(message)
        log.warning(message)

    def before_run(self, initial: "Initial | None") -> None:
        for message in advice_on_setup(self._case, self._mesh, initial):
            self._say(message)

    def __call__(self, simulation: object = None) -> None:
        for row in self._history.rows(self._read):
            self._read += 1
            energy = row.get("energy", math.nan)  # a user's stepper chooses its own columns
            self._lowest, self._highest = min(self._lowest, energy), max(self._highest, energy)
            size = max(abs(energy), self._highest - self._lowest)
            for check in tuple(self._checks):
                if message := check(row, size):
                    self._checks.remove(check)
                    self._say(f"step {row['step']:.0f}, time {row['time']:.6g}: {message}")

    @property
    def _shorter_steps(self) -> str:
        return "a smaller `adaptive.tolerance`" if self._case.adaptive else "a smaller `dt`"

    def _drift(self, row: dict[str, float], size: float) -> str | None:
        if (
            not abs(row.get("energy_ieq", math.nan) - row.get("energy", math.nan))
            > _DRIFT * size + self._rounding
        ):
            return None
        fix = f"use {self._shorter_steps}, or {'a finer mesh' if self._case.relax else '`relax: true`'}"
        if row["step"] == 0:
            fix = "the mesh does not resolve the initial data: smooth them, or refine it"
        return (
            f"the modified energy ({row['energy_ieq']:.4g}) has drifted from the original energy "
            f"({row['energy']:.4g}), so its decay no longer vouches for the solution; {fix}"
        )

    def _rise(self, row: dict[str, float], size: float) -> str | None:
        if not row.get("energy", math.nan) - self._lowest > _RISE * size + self._rounding:
            return None
        stabilise = "" if self._case.model.stabilization else ", or `stabilization: auto`"
        return (
            f"the original energy rises, from {self._lowest:.6g} to {row['energy']:.6g}, with no source: "
            f"the steps are stable but not accurate; use {self._shorter_steps}{stabilise}"
        )
