"""Warnings about runs that are stable but may be wrong. Each is given once, with its fix."""

import logging
import math
from collections import defaultdict
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...case import Case, Formula
from ...case.choices.mesh_size import mesh_keys
from ...case.model import FieldModel
from ...case.size import estimate
from ...fem.meshes import Mesh
from ...fem.meshes.parts import connected_parts, near
from ...fem.meshes.periodic import periodic_twins
from ...storage.history import History, column_of
from ..control.events import narrow_features
from ..resolution import LEAST_NODES, cell_size, interface_beyond_fine, levels_of, lost_between_nodes

if TYPE_CHECKING:
    from ...fem.transfer import Given, Initial
    from ..control.accuracy import Excess
    from ..simulation import Simulation

log = logging.getLogger("ieq_ngs")

Row = dict[str, float]

_HUGE = 1_000_000  # unknowns, beyond which a run takes more than minutes
_SHARP = 0.025  # of the initial data's spread. Interpolation loses a little more of them than the run does.
_JUMP = 0.02  # of the initial data's range: a smaller jump across a seam hardly changes the energy
_PECLET = 2  # beyond which Galerkin's solution of a steady layer oscillates
_LOOKS_APART = 4  # steps between two looks for an interface beyond `mesh.fine`
# These are shares of the energy's size, which is at least its whole fall.
_DRIFT = 0.05
_RISE = 1e-4
_LATE_DRIFT = 0.15  # of the energy that is left
_FELT = 1e-2  # of βB|Ω|: a drift that changes the force by 0.5% in the mean, and by far more in an interface


def _interface(case: Case, mesh: Mesh) -> list[str]:
    width = case.model.interface_width
    h = cell_size(case, mesh)
    # A manufactured solution has the scales of its formula, and reports its own error.
    if not width or case.model.exact is not None or width * case.order / h >= LEAST_NODES:
        return []
    enough = width * case.order / LEAST_NODES
    fix = f"refine to cells of side {enough:.3g} or less"
    if case.mesh.adapt:
        fix = f"raise `mesh.adapt.levels` to {levels_of(case) + math.ceil(math.log2(h / enough))} or more"
    return [
        f"the mesh does not resolve the interface: it is {width:.3g} wide, which is {width / h:.2g} cells of "
        f"order {case.order}, and may stick to the mesh; {fix}, or raise `order`, or widen the interface"
    ]


def _currents(case: Case, mesh: Mesh) -> list[str]:
    """The shortest wave must die away within about two spacings of the nodes, or wiggles trail a front."""
    model = case.model
    spacing = cell_size(case, mesh) / case.order
    wave_number = math.pi / spacing
    for f, (field, speed) in enumerate(zip(model.fields, model.speeds, strict=True)):
        damping = model.damping(f, wave_number) * (model.capacities[f] or 1.0)
        if field.static:
            damping = model.mobilities[f] * wave_number**2
        if speed * spacing * wave_number**2 > _PECLET * damping and model.exact is None:
            peclet = f"{speed * spacing * wave_number**2 / damping:.2g}" if damping else "infinite"
            return [
                f"the mesh is too coarse for the velocity {speed:.3g} in the `current` of {field.name}: the "
                f"Péclet number between its nodes is {peclet}, and above {_PECLET} a steep front leaves "
                f"wiggles; refine the mesh, or raise the {'mobility' if field.dissipative else 'diffusivity'}"
            ]
    return []


def _vertex_values(
    field: FieldModel, mesh: Mesh, order: int, given: "Given | None"
) -> tuple[np.ndarray, float]:
    """The initial data and their range. The noise is left out of the first: periodic twins share it."""
    from ...fem.elements import nodes_on
    from ...fem.transfer import sample

    if given is not None:
        values = sample(given, mesh.points)
        if len(values) != len(mesh.points):
            values = nodes_on(mesh, order).at_vertices(values)
        return values, float(np.ptp(values))
    assert isinstance(field.initial, Formula)
    place = dict(zip("xyz", mesh.points.T, strict=False))
    with np.errstate(all="ignore"):
        noisy = [field.initial(**place, rand=r) for r in (0.0, -1.0, 1.0)]
        return noisy[0], float(np.ptp(noisy))


def _seams(case: Case, mesh: Mesh, initial: "Initial | None") -> list[str]:
    if not case.mesh.periodic:
        return []
    from ...schemes.problem import Problem

    twins = {axis: periodic_twins(mesh.points, [axis]) for axis in case.mesh.periodic}
    problem = Problem(case, mesh, initial)
    for field in case.model.fields:
        values, spread = _vertex_values(field, mesh, case.order, problem.given(field.name, len(mesh.points)))
        jumps = {axis: abs(values - values[twin]).max() for axis, twin in twins.items()}
        allowed = _JUMP * spread + 1e-9 * abs(values).max()
        if found := [f"in {axis} by {jump:.3g}" for axis, jump in jumps.items() if jump > allowed]:
            return [
                f"the initial data{f' of {field.name}' * bool(case.fields)}, of range {spread:.3g}, "
                f"jump across the periodic seam {' and '.join(found)}, "
                "so the first energies depend on the mesh; make `initial` periodic, or drop `mesh.periodic`"
            ]
    return []


def _pieces(case: Case, mesh: Mesh) -> list[str]:
    if not case.mesh.file or len(parts := connected_parts(mesh.cells)) == 1:
        return []
    return [
        f"the mesh has {len(parts)} parts that are not connected, so nothing flows between them: "
        f"the smallest lies {near(mesh.points, mesh.cells[parts[-1]].ravel())}; if they should be one body, "
        "make them share their nodes (in Gmsh, with Coherence or BooleanFragments)"
    ]


def _cost(case: Case, mesh: Mesh) -> list[str]:
    """A user who states a size knows what it costs."""
    if not case.chose_mesh or case.mesh.adapt:
        return []
    if (size := estimate(case, len(mesh.cells), mesh.dim)).dofs * len(case.model.fields) < _HUGE:
        return []
    return [
        f"interfaces {case.model.interface_width:.3g} wide need {size.dofs:,} unknowns on a uniform mesh, "
        f"about {size.memory_mb / 1024:.1f} GB of memory and {size.seconds / size.steps:.2g} s for each "
        "step; if they fill little of the domain, add `adapt: true` to `mesh`"
    ]


def _sharp_data(case: Case, mesh: Mesh, initial: "Initial | None") -> list[str]:
    """The mesh was chosen for the interfaces alone. Noise belongs to the mesh, and a snapshot has its own."""
    if not case.chose_mesh or case.mesh.adapt or initial is not None:
        return []
    from ...schemes.problem import Problem

    finer = estimate(case, len(mesh.cells), mesh.dim).dofs * 2**mesh.dim
    for field in case.model.fields:
        data = Problem(case, mesh).given(field.name, finer)
        if data is None and isinstance(field.initial, Formula) and "rand" not in field.initial.names:
            data = partial(_of_coordinates, field.initial)
        with np.errstate(all="ignore"):
            if callable(data) and (lost := lost_between_nodes(case, mesh, data)) > _SHARP:
                return [
                    f"the initial data{f' of {field.name}' * bool(case.fields)} are sharper than the mesh "
                    f"that was chosen for the interfaces, which misses about {lost:.0%} of their spread; "
                    "that error fades as they relax, but if the first moments matter, smooth them, or ask "
                    f"for a finer mesh than {mesh_keys(case)}"
                ]
    return []


def _of_coordinates(formula: Formula, *coordinates: np.ndarray) -> np.ndarray:
    return np.broadcast_to(formula(**dict(zip("xyz", coordinates, strict=False))), coordinates[0].shape)


def advice_on_setup(case: Case, mesh: Mesh, initial: "Initial | None" = None) -> list[str]:
    if case.mesh.file and mesh.surface:
        log.info("note: the mesh file holds no solid, so the equations are solved on its surface")
    for remark in case.remarks():
        log.info(f"note: {remark}")
    return [
        *case.notes(),
        *_cost(case, mesh),
        *_pieces(case, mesh),
        *_interface(case, mesh),
        *_currents(case, mesh),
        *_seams(case, mesh, initial),
        *_sharp_data(case, mesh, initial),
    ]


def _finer_steps(case: Case) -> str:
    """The fix for an error in time. Stabilising or relaxing would hide such an error, and not remove it."""
    if not case.adaptive:
        keys = "`dt`" if case.runge_kutta or not case.states("integrator") else "`dt` and `integrator`"
        return f"use a smaller `dt`, or take out {keys} for error-controlled steps"
    return "use a smaller `adaptive.tolerance`" + ("" if case.runge_kutta else ", or `integrator: radau3`")


class Advisor:
    """Reads each new row of a history, and after a resumption the old ones too."""

    def __init__(self, case: Case, mesh: Mesh, history: History) -> None:
        self.said: list[str] = []
        self._case = case
        self._mesh = mesh
        self._history = history
        self._read = 0
        self._lowest = math.inf
        self._highest = -math.inf
        self._volume = (
            math.prod(np.ptp(mesh.points, axis=0))
            if case.mesh.box and not mesh.axisymmetric
            else mesh.measure()
        )
        self._watches_fine = bool(case.mesh.fine)
        self._checks = [self._drift, self._outside] + [self._rise] * (not case.model.driven)
        self._told_of_time = self._told_of_event = False

    def _say(self, message: str) -> None:
        self.said.append(message)
        log.warning(message)

    def before_run(self, initial: "Initial | None") -> None:
        from ...fem.transfer import by_field

        case = self._case
        mesh = self._mesh
        given = by_field(initial, case.model.names)
        for message in *advice_on_setup(case, mesh, initial), *narrow_features(case, mesh, given):
            self._say(message)

    def __call__(self, simulation: "Simulation") -> None:
        if not self._told_of_event and (message := simulation.missed_event):
            self._told_of_event = True
            self._say(message)
        if self._watches_fine and (simulation.at_snapshot or simulation.step_number % _LOOKS_APART == 0):
            self._beyond_fine(simulation)
        excess = simulation.accuracy.excess
        for recorded in self._history.rows(self._read):
            self._read += 1
            row = defaultdict(lambda: math.nan, recorded)  # a user's stepper chooses its own columns
            if excess.step < row["step"]:
                self._time(excess)
            energy = row["energy"]
            self._lowest = min(self._lowest, energy)
            self._highest = max(self._highest, energy)
            size = max(abs(self._height(row)), self._highest - self._lowest)
            for check in tuple(self._checks):
                if message := check(row, size):
                    self._checks.remove(check)
                    self._say(f"step {row['step']:.0f}, time {row['time']:.6g}: {message}")
        self._time(excess)

    def _beyond_fine(self, simulation: "Simulation") -> None:
        own = interface_beyond_fine(self._case, simulation.field()) or [math.nan] * self._mesh.dim
        if found := [point for point in self._mesh.ranks.allgather(own) if not math.isnan(point[0])]:
            point = found[0]
            self._watches_fine = False
            self._say(
                f"step {simulation.step_number}, time {simulation.time:.6g}: an interface lies outside "
                f"`mesh.fine`, near ({', '.join(f'{x:.4g}' for x in point)}), and the cells there do not "
                "resolve it; enlarge `mesh.fine`, and raise `mesh.cells` in proportion"
            )

    def _height(self, row: Row) -> float:
        """The height of the original energy above its baseline."""
        model = self._case.model
        masses = [row[column_of("mass", label)] for label in self._case.labels]
        return row["energy"] - model.beta * model.baseline.integral(self._volume, masses)

    def _time(self, excess: "Excess") -> None:
        if excess.step and not self._told_of_time:
            self._told_of_time = True
            size = f"an estimated {excess.error:.0%} of" if excess.error < 1 else "more than"
            self._say(
                f"step {excess.step:.0f}, time {excess.time:.6g}: the steps are too long: "
                f"the error in time has added up to {size} the spread of "
                f"{'a field' if self._case.fields else 'u'}; {_finer_steps(self._case)}"
            )

    def _rounding(self, row: Row) -> float:
        return 1e-10 * self._case.model.energy_density * self._volume + 1e-13 * abs(row["energy"])

    def _drift(self, row: Row, size: float) -> str | None:
        model = self._case.model
        drift = abs(row["energy_ieq"] - row["energy"]) - self._rounding(row)
        # The drift acts on u through the factor U/sqrt(F + B), which a large B keeps near 1.
        acts = drift > _FELT * model.beta * model.B * self._volume
        large = drift > _DRIFT * size
        late = drift > _LATE_DRIFT * abs(self._height(row))
        # Work may take the energy anywhere, even through 0, so then its size alone says little.
        if not ((acts and (large or late)) or (large and not model.driven)):
            return None
        fix = _finer_steps(self._case) + (
            "" if self._case.method == 2 else "; if that does not help, refine the mesh"
        )
        if row["step"] == 0:
            fix = "the mesh does not resolve the initial data: smooth them, or refine it"
        return (
            f"the modified energy ({row['energy_ieq']:.4g}) has drifted from the original energy "
            f"({row['energy']:.4g}), so its decay no longer vouches for the solution; {fix}"
        )

    def _rise(self, row: Row, size: float) -> str | None:
        if not row["energy"] - self._lowest > _RISE * size + self._rounding(row):
            return None
        return (
            f"the original energy rises, from {self._lowest:.6g} to {row['energy']:.6g}, with no source: "
            f"the steps are stable but not accurate; {_finer_steps(self._case)}"
        )

    def _outside(self, row: Row, size: float) -> str | None:
        """F is evaluated only at the quadrature points, so u can leave its domain at a vertex."""
        low, high = self._case.model.domain
        least, greatest = (row[column_of(stem, self._case.labels[0])] for stem in ("u_min", "u_max"))
        if not (least <= low or greatest >= high):
            return None
        return (
            f"{self._case.model.field.name} leaves the interval in which F is defined ({low:g}, {high:g}): "
            f"it ranges over [{least:.4g}, {greatest:.4g}]; "
            "refine the mesh, or add `regularize: 1e-3` to continue the logarithms"
        )
