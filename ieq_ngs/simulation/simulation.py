"""A case in progress: a stepper, its state, and the controller that chooses its steps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import numpy as np

from ..case import Case
from ..case.keys.reach import check_plain
from ..case.size import out_of_memory
from ..errors import BreakdownError, InputError
from ..fem.meshes import Mesh
from ..fem.nodes import Nodes
from ..fem.space import Space
from ..fem.tagged import Tagged
from ..fem.transfer import Initial
from ..jit.threads import using_threads
from ..lazy import ngsolve
from ..linalg.ngsolve_threads import ngsolve_threads
from ..outputs.field import Field
from ..schemes.problem import Problem
from ..schemes.runge_kutta.stepper import RungeKuttaIEQ
from ..schemes.state import State, Step
from ..schemes.stepper import RemeshingStepper, Stepper
from .control.accuracy import Accuracy
from .control.controller import AdaptiveSteps, Controller, EqualSteps
from .control.spread import Spread
from .meshing import mesh_for
from .process import one_blas_thread, reuse_freed_memory
from .resolution import with_levels

if TYPE_CHECKING:
    from .adaptation.adaptation import Adaptation

_LARGE = 200_000  # unknowns of all fields, whose stages' vectors then take tens of megabytes
# A checkpoint has arrays of these names beside the stepper's.
_RESERVED = {
    *("time", "step_number", "dt", "proposal", "ceiling", "watch", "spread", "accuracy", "events"),
    *("history", "header", "file", "allow_pickle"),
}


def check_options(threads: int, stepper: type[Stepper] | None) -> None:
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise InputError(f"threads: give a whole number from 1 up, not {threads!r}")
    if stepper is not None and Stepper not in getattr(stepper, "__mro__", ()):
        raise InputError(f"stepper: give a subclass of ieq_ngs.Stepper, the class itself, not {stepper!r}")


def _stepper_of(case: Case) -> type[Stepper]:
    """The other families are imported only here, since they load NGSolve and SciPy."""
    if case.solver == "ngsolve":
        from ..schemes.plain.multistep import PlainMultistep
        from ..schemes.plain.runge_kutta import PlainRungeKutta

        return PlainRungeKutta if case.runge_kutta else PlainMultistep
    if case.runge_kutta:
        return RungeKuttaIEQ
    from ..schemes.multistep.stepper import MultistepIEQ

    return MultistepIEQ


def _first_arrays(stepper: Stepper) -> dict[str, Tagged]:
    arrays = Step(stepper.start()).arrays
    if "u" not in arrays or arrays["u"].space is None:
        raise InputError(f"stepper: {type(stepper).__name__}.start must give a GridFunction named u")
    if taken := _RESERVED & arrays.keys():
        raise InputError(f"stepper: checkpoints use the name {min(taken)} themselves; rename that array")
    return arrays


class Simulation:
    """Steps a case, and writes nothing.

    `initial` stands in for the case's formula: a function of the coordinates, values at `mesh.points` or at
    `field().points`, or a `Field` or `GridFunction` on any mesh that covers this one. With `fields` it is
    a mapping of such, or a `Field` of them. `stepper` is a subclass of `Stepper`, and stands in for the
    case's scheme.
    """

    def __init__(
        self,
        case: Case,
        *,
        mesh: Mesh | None = None,
        initial: Initial | None = None,
        threads: int = 1,
        stepper: type[Stepper] | None = None,
    ) -> None:
        check_options(threads, stepper)
        reuse_freed_memory()
        case = case.for_stepper() if stepper else case
        given = mesh = mesh_for(case, mesh)
        case = with_levels(case, mesh)
        self.case = case
        self.threads = threads
        if stepper or case.solver == "ngsolve":
            check_plain(
                case, f"the stepper {stepper.__name__}" if stepper else "solver: ngsolve", mesh.surface
            )
        self._compiled = stepper is None and case.solver != "ngsolve"
        with self._computing(0, 0.0):
            self.adaptation: Adaptation | None = None
            if case.mesh.adapt:
                from .adaptation import adaptation

                self.adaptation = adaptation.Adaptation(case, mesh, initial)
                mesh = self.adaptation.cut.mesh
                initial = self.adaptation.initial
            self._problem = Problem(case, mesh, initial)
            self.stepper = (stepper or _stepper_of(case))(self._problem)
            self.state = State(mesh, _first_arrays(self.stepper))
            spread = Spread(self.state.arrays["u"], case.model.rounding_scales)
        self._controller: Controller = (
            AdaptiveSteps(case, spread, given) if case.adaptive else EqualSteps(case, given)
        )
        reuse_freed_memory(case.mesh.tensor and self.state["u"].size > _LARGE)
        self.accuracy = Accuracy(case, self.stepper, spread)
        self._step: Step | None = None
        self._spread = spread
        self._change_residual = 0.0

    @contextmanager
    def _computing(self, step: int, time: float) -> Iterator[None]:
        """Any stepper but the compiled one may call NGSolve at any moment."""
        try:
            with using_threads(self.threads), one_blas_thread() if self._compiled else ngsolve_threads():
                yield
        except BreakdownError as error:
            raise type(error)(f"step {step}, time {time:.6g}: {error}") from None
        except MemoryError:
            if not self.case.mesh.adapt:
                raise
            raise out_of_memory(f"the system refused more at step {step}, time {time:.6g}") from None

    @property
    def mesh(self) -> Mesh:
        """The mesh. With `mesh.adapt` it is the present one."""
        return self.state.mesh

    @property
    def _nodes(self) -> Nodes:
        space = self.state.arrays["u"].space
        return space.nodes if isinstance(space, Space) else self._problem.nodes

    @property
    def dofs(self) -> int:
        """The dimension of V_h."""
        space = self.state.arrays["u"].space
        return space.dimension if isinstance(space, Space) else self._nodes.count

    @property
    def step_number(self) -> int:
        return self.state.step_number

    @property
    def time(self) -> float:
        return self.state.time

    @property
    def finished(self) -> bool:
        return self._controller.finished(self.state)

    @property
    def at_snapshot(self) -> bool:
        return self._controller.at_snapshot(self.state)

    @property
    def missed_event(self) -> str | None:
        """A warning, if a formula does something so briefly that the steps may miss it."""
        return self._controller.missed_event(self.state)

    def _at_nodes(self, quantity: str) -> dict[str, np.ndarray]:
        """The arrays of "u", "w" or "U", under the names that snapshots give them."""
        with self._computing(self.step_number, self.time):
            array = (
                self.state.arrays["u"]
                if quantity == "u"
                else Tagged.of(self.stepper.field(self.state, quantity))
            )
            prefix = {"u": "", "w": "w_"}.get(quantity)
            names = (
                [prefix + name for name in self.case.fields]
                if self.case.fields and prefix is not None
                else [quantity]
            )
            return {name: part.at_nodes(self._nodes) for name, part in zip(names, array.parts(), strict=True)}

    def __getitem__(self, name: str) -> ngsolve.GridFunction:
        """A copy of the field of this name, of its chemical potential (such as "w_c"), or of "U"."""
        fields = self.case.model.names
        quantity = "u" if name in fields else "U" if name == "U" else "w"
        if name not in (arrays := self._at_nodes(quantity)):
            raise InputError(f"there is no {name}; choose from {', '.join([*fields, *arrays, 'U'])}")
        return self._nodes.grid_function(arrays[name], name)

    @property
    def u(self) -> ngsolve.GridFunction:
        """A copy of the solution. Of a case with `fields` it is the first."""
        return self[self.case.model.field.name]

    @property
    def w(self) -> ngsolve.GridFunction:
        """The solution's chemical potential −κΔu + βF′(u), in V_h."""
        return self[f"w_{self.case.model.field.name}" if self.case.fields else "w"]

    @property
    def U(self) -> ngsolve.GridFunction:
        """The scheme's stand-in for sqrt(F(u) + B), projected into V_h if it is not there already."""
        return self["U"]

    def field(self) -> Field:
        """The solution at the Lagrange nodes, with whatever the case's `save` lists."""
        nodes = self._nodes
        arrays = dict[str, np.ndarray]()
        for quantity in ("u", *self.case.save):
            arrays |= self._at_nodes(quantity)
        names = list(self.case.fields or ())
        return Field.of(nodes.points, nodes.linear_cells, arrays, names, self.time, nodes.order, nodes.grid)

    def step(self) -> None:
        """Take one step. After a `BreakdownError` the last good state stays."""
        self._step = None  # it may hold arrays as large as U
        with self._computing(self.step_number + 1, self._controller.next_time(self.state)):
            self.state, self._step = self._advance()
            self.accuracy.follow(self.state, self._step, shown=self.at_snapshot or self.finished)

    def _advance(self) -> tuple[State, Step]:
        if not (adaptation := self.adaptation):
            return self._controller.advance(self.stepper, self.state)
        self._change_residual = 0.0
        memory = self._controller.memory()
        spreads = self._spread.values
        if adaptation.due(self._remeshing, self.state, self._controller.next_time(self.state)):
            self._change_mesh(adaptation)
        while True:  # each repetition only refines, so there is a last one
            state, step = self._controller.advance(self.stepper, self.state)
            if not adaptation.outruns(self._remeshing, state):
                return state, step
            self._controller.recall(memory)
            self._spread.values = spreads
            del step
            self._change_mesh(adaptation, state)

    @property
    def _remeshing(self) -> RemeshingStepper:
        """The stepper of a run with `mesh.adapt`. The case's rules have refused any other kind."""
        return cast(RemeshingStepper, self.stepper)

    def _change_mesh(self, adaptation: Adaptation, ahead: State | None = None) -> None:
        if changed := adaptation.change(self._remeshing, self.state, ahead):
            stepper, takeover = changed
            self._use(stepper, takeover.state)
            self._change_residual += takeover.residual

    def _use(self, stepper: Stepper, state: State) -> None:
        self.stepper = self.accuracy.stepper = stepper
        self._problem = stepper.problem
        self.state = state

    def measure(self) -> dict[str, float]:
        """This step's row of the history. After a restore or a breakdown the step's own columns are NaN."""
        with self._computing(self.step_number, self.time):
            row = {"step": self.step_number, "time": self.time} | self.stepper.columns(self.state, self._step)
            row |= self.accuracy.columns(self.state, self._step) | {"dofs": self.dofs}
            if self.adaptation:
                row["law_residual"] += self._change_residual
                row["mesh_changes"] = self.adaptation.changes
            for name, value in row.items():
                if name in (self.case.integrals or ()):  # a formula without a value there harms no step
                    continue
                if name == "time_error" and self.case.estimate_every and math.isnan(value):
                    continue
                if not math.isfinite(value) and (self._step or name not in ("law_residual", "time_error")):
                    raise BreakdownError(f"{name} is not finite")
        return row

    def checkpoint(self) -> dict[str, np.ndarray]:
        """The whole state."""
        arrays = self.state.stored()
        for part in (self._controller, self.accuracy, self.stepper, self.adaptation):
            arrays |= part.memory() if part else {}
        return arrays

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Carry on from a `checkpoint` of the same case on the same mesh."""
        own = self.state.arrays
        arrays = {
            name: own[name].part_of(array) if name in own else np.asarray(array, order="C")
            for name, array in arrays.items()
        }
        if self.adaptation:
            with self._computing(self.step_number, self.time):
                stepper = self.adaptation.recall(self._remeshing, arrays)
            self._use(stepper, State(self.adaptation.cut.mesh, stepper.restored(arrays)))
        self.state = self.state.restored(arrays)
        self._step = None
        self._controller.recall(arrays)
        self.accuracy.recall(arrays, self.state)
        with self._computing(self.step_number, self.time):
            self.stepper.recall(arrays)
