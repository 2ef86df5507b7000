"""A case: valid, frozen, and with every choice made."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import PrivateAttr

from .choices.build import build_model
from .choices.mesh_size import chosen_mesh
from .faults import Fault, shown, under
from .formulas.formula import constant
from .keys import reach, rules
from .keys.equations import EQUATIONS
from .keys.initial_file import InitialFile
from .keys.mesh import MeshSpec
from .keys.names import context_of
from .keys.schema import Adaptive, Keys
from .keys.section import plain
from .keys.values import squeezed
from .model import Model

_INCIDENTAL = (
    "title",
    "end_time",
    "snapshots",
    "save",
    "estimate_every",
    "checkpoint_seconds",
    "ranks",
    "pfhub",
)
_OF_NAMES = (
    "chemical_potential",
    "constants",
    "definitions",
    "dirichlet",
    "fields",
    "flux",
    "integrals",
    "walls",
)


def overridden(keys: Mapping[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    """A copy of `keys` with the values of dotted keys replaced. None stands for an absent key."""
    result = plain(keys)
    for dotted, value in plain(overrides).items():
        *outer, last = dotted.split(".")
        section = result
        for depth, key in enumerate(outer, 1):
            inner = section.get(key)
            if inner is None or isinstance(inner, bool):
                section[key] = {}
            elif not isinstance(inner, dict):
                raise Fault(f"is {shown(inner)}, which has no keys; set it as a whole", *outer[:depth])
            section = section[key]
        if value is None and outer and outer[-1] in _OF_NAMES:
            section.pop(last, None)
        else:
            section[last] = value
    return result


def _steps_in(time: float, dt: float) -> float:
    """time/dt, made whole if only rounding keeps it from that."""
    ratio = time / dt
    return round(ratio) if abs(ratio - round(ratio)) <= min(1e-9 * ratio, 1e-4) else ratio


class Case(Keys):
    """The keys of a case file as attributes. `Case(**keys)` raises `InputError` if they are not valid."""

    _given: dict[str, Any] = PrivateAttr()
    _folder: Path = PrivateAttr()
    _model: Model = PrivateAttr()
    _notes: list[str] = PrivateAttr()
    _chose_mesh: bool = PrivateAttr()

    def __init__(self, /, **keys: Any) -> None:
        self._read(keys, Path.cwd())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], folder: Path | str | None = None) -> Self:
        """`mesh.file` is relative to `folder`, or else to the current one."""
        case = cls.__new__(cls)
        case._read(data, Path(folder or "").absolute())
        return case

    def _read(self, data: Mapping[str, Any], folder: Path) -> None:
        given = plain(data)
        if not isinstance(given, dict):
            raise Fault(f"a case is a mapping of keys to values, not {shown(given)}")
        if given.pop("sweep", None) is not None:
            fix = "run it from config/studies/ with `ieq-ngs reproduce studies`, or give --set sweep=null"
            raise Fault(f"makes this a study of several runs; {fix}", "sweep")
        self.check_keys(given)
        rules.check_length(given)
        self.read(given, context := context_of(given, folder), into=self)
        self._choose_scheme(given)
        rules.check(self)
        self._given, self._folder, self._notes = given, folder, []
        self._model = build_model(self, self._notes)
        self._chose_mesh = not self.mesh.sized
        if self._chose_mesh:
            size, order = chosen_mesh(
                self, self.order if self.states("order") else None, self._model.interface_width
            )
            with under("mesh"):
                self.__dict__.update(mesh=MeshSpec.read(given["mesh"] | size, context), order=order)
        rules.check_order(self)
        if obstacle := reach.obstacle_to_ranks(self, self.ranks or 1):
            raise Fault(obstacle, "ranks")
        usual_quadrature = 2 * self.order + 1 if self.mesh.tensor else max(4, rules.least_quadrature(self))
        offset, slopes = self._model.term.tangent
        self.__dict__.update(
            B=self._model.B,
            tangent=(offset, *slopes) if any((offset, *slopes)) else None,
            stabilization=self._model.stabilization,
            beta=self._model.beta if self.epsilon is None else None,
            quadrature=self.quadrature or usual_quadrature,
            snapshots=self._reachable_snapshots(),
        )
        for term in self._model.terms[1:]:
            assert self.walls and term.wall is not None
            self.walls[term.wall].__dict__["B"] = term.B
        low, high = self._model.domain
        for name, field in self.unknowns.items():
            for side, value in field.dirichlet.items():
                if isinstance(value, float) and not low < value < high:
                    problem = f"must lie inside ({low:g}, {high:g}), where F is defined"
                    raise Fault(problem, *self.place_of(name, "dirichlet", side))

    def _choose_scheme(self, given: Mapping[str, Any]) -> None:
        chosen = self.__dict__
        if self.dt is None and given.get("adaptive") is None:
            chosen["adaptive"] = Adaptive()
        radau = self.adaptive or self.mesh.adapt or reach.needs_radau(self)
        chosen["integrator"] = self.integrator or ("radau3" if radau else "bdf2")
        equations = [EQUATIONS.get(str(field.equation)) for field in self.unknowns.values()]
        if given.get("potential") is None and not any(own is None or own.dissipative for own in equations):
            chosen["potential"] = constant(0)
        chosen["method"] = self.method or (2 if self.runge_kutta else 3)
        if self.runge_kutta and self.corrections is None:
            chosen["corrections"] = "auto"

    def states(self, key: str) -> bool:
        """Whether the key was given a value, and not left to be chosen."""
        return self._given.get(key) is not None and squeezed(self._given[key]) != "auto"

    @property
    def chose_mesh(self) -> bool:
        """Whether the size of the cells was left to be chosen."""
        return self._chose_mesh

    def with_mesh_of(self, resolved: Mapping[str, Any]) -> Self:
        """With the elements, their size and their order stated as in these resolved keys."""
        mesh = {f"mesh.{key}": resolved["mesh"].get(key) for key in ("elements", "cells", "h")}
        return self.replace(mesh, order=resolved["order"])

    def with_finer_mesh(self, factor: int) -> Self:
        """With the same kind of elements, so many times smaller. A mesh file stays as it is."""
        spec = self.mesh
        size = {"cells": spec.cells and [n * factor for n in spec.cells], "h": spec.h and spec.h / factor}
        return self.with_mesh_of({"mesh": size | {"elements": spec.elements}, "order": self.order})

    def for_stepper(self) -> Self:
        """The case for a user's own stepper, which has only simplices."""
        stated = self._given["mesh"].get("elements") or self.mesh.fine
        return self.replace({"mesh.elements": "simplex"}) if self.mesh.tensor and not stated else self

    def with_choices_of(self, stored: Mapping[str, Any]) -> Self:
        """With the constants that a stored run began with, where this case leaves them to be chosen.

        They may depend on `end_time`, and another release may have chosen them by other rules.
        """
        keys = {} if self.states("B") else {"B": stored.get("B"), "tangent": stored.get("tangent")}
        if self.stabilization and not self.states("stabilization"):
            keys["stabilization"] = stored.get("stabilization")
        if self.mesh.adapt and self.mesh.adapt.levels is None:
            keys["mesh.adapt.levels"] = (stored["mesh"].get("adapt") or {}).get("levels")
        walls = {
            side: wall | {"B": stored.get("walls", {}).get(side, {}).get("B")}
            if wall.get("B") is None
            else wall
            for side, wall in (self._given.get("walls") or {}).items()
        }
        return self.replace(keys, walls=walls or None)

    def _reachable_snapshots(self) -> tuple[float, ...]:
        asked = (0.0, self.end_time) if self.snapshots is None else self.snapshots
        times = {
            self.end_time if math.isclose(time, self.end_time, rel_tol=1e-12) else time for time in asked
        }
        if late := sorted(time for time in times if time > self.end_time):
            self._notes.append(f"snapshots after end_time are left out: {len(late)}, from t = {late[0]:g} on")
        return tuple(sorted(times.difference(late)))

    @property
    def model(self) -> Model:
        return self._model

    @property
    def labels(self) -> tuple[str | None, ...]:
        """What the history's columns call each field: its name, or None in a case without `fields`."""
        return tuple(self.fields) if self.fields else (None,)

    @property
    def initial_files(self) -> dict[str, InitialFile]:
        """By field."""
        return {f.name: f.initial for f in self._model.fields if isinstance(f.initial, InitialFile)}

    @property
    def lands_on_switches(self) -> bool:
        """The paper's own schemes take a source at the stage's time, wherever that falls."""
        return bool(self.adaptive or self.runge_kutta or reach.beyond_paper(self))

    @property
    def steps(self) -> int:
        """With fixed steps, the first n for which n·dt reaches `end_time`. Without a dt it is 1."""
        return math.ceil(_steps_in(self.end_time, self.dt or self.end_time))

    @property
    def snapshot_steps(self) -> tuple[int, ...]:
        """With fixed steps, the nearest to each snapshot. One at `end_time` is taken at the last step."""
        steps = {self.steps if time == self.end_time else round(time / self.dt) for time in self.snapshots}
        return tuple(sorted(steps))

    def notes(self) -> list[str]:
        """Where the run will differ from a literal reading of the keys."""
        notes = list(self._notes)
        for name, file in self.initial_files.items():
            notes += file.notes(name)
        if self.form == "reduced" and self.method != 1:
            notes.append(f"form: reduced belongs to Method 1, and changes nothing in Method {self.method}")
        if not self.runge_kutta and self.states("corrections"):
            notes.append(
                f"corrections belongs to the Runge-Kutta schemes, and changes nothing in {self.integrator}"
            )
        if self.adaptive:
            return notes
        if _steps_in(self.end_time, self.dt) % 1:
            notes.append(
                f"end_time = {self.end_time:.12g} is no multiple of dt = {self.dt:.12g}: "
                f"the run ends after step {self.steps}, at t = {self.steps * self.dt:.12g}"
            )
        switches = self._model.switches.times(self.end_time) if self.lands_on_switches else ()
        if off := [time for time in switches if _steps_in(time, self.dt) % 1]:
            notes.append(
                f"a formula switches at t = {off[0]:.12g}, which is no multiple of dt: it does so at the "
                f"nearest step, t = {round(off[0] / self.dt) * self.dt:.12g}; take out `dt` to land on it"
            )
        if off := [time for time in self.snapshots if time != self.end_time and _steps_in(time, self.dt) % 1]:
            moves = [f"{time:.12g} at t = {round(time / self.dt) * self.dt:.12g}" for time in off[:5]]
            more = f", and {len(off) - 5} more" if len(off) > 5 else ""
            notes.append(
                f"snapshots that are no multiple of dt move to the nearest step: {', '.join(moves)}{more}"
            )
        return notes

    def remarks(self) -> list[str]:
        """What the user may like to know, but need not act on."""
        remarks = [
            f"`dirichlet` holds {field.name} but no mass crosses; for a reservoir, give `chemical_potential`"
            for field in self._model.fields
            if field.conserved and field.dirichlet and field.has_gradient_energy and not field.reservoirs
        ]
        if self.runge_kutta and self._given.get("stabilization"):
            remarks.append(f"stabilization has no effect with {self.integrator}, which needs none")
        return remarks

    def replace(self, overrides: Mapping[str, object] | None = None, **keys: object) -> Self:
        """The case with some keys changed, as in `replace(dt=0.1)` or `replace({"mesh.cells": 64})`.

        None takes a key out. What was left to a default is chosen afresh.
        """
        return self.from_dict(overridden(self._given, {**(overrides or {}), **keys}), self._folder)

    def resolved(self) -> dict[str, Any]:
        """The keys with all defaults and choices, in JSON's types. They load as the same case."""
        keys = plain(self)
        for name, field in self.unknowns.items():
            own = keys["fields"][name] if self.fields else keys
            if "mobility" not in EQUATIONS[str(field.equation)].keys:
                del own["mobility"]
            elif not field.mobility.names:
                own["mobility"] = float(field.mobility())
        if self.fields:
            del keys["mobility"], keys["dirichlet"]
        if self.adaptive and self.adaptive.max_dt == math.inf:
            del keys["adaptive"]["max_dt"]
        return keys

    def identity(self) -> dict[str, Any]:
        """The resolved keys on which the solution depends."""
        return {key: value for key, value in self.resolved().items() if key not in _INCIDENTAL}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.resolved() == other.resolved()

    def __hash__(self) -> int:
        return hash((self.model.term.F, self.mesh, self.dt, self.end_time))
