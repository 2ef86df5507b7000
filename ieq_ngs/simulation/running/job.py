"""One run from its start to its summary."""

import logging
import os
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...case import Case, load_case
from ...case.keys.reach import obstacle_to_ranks
from ...case.size import OutOfMemoryError, check_shared
from ...errors import BreakdownError, InputError
from ...fem.meshes import Mesh
from ...fem.transfer import Initial
from ...outputs.field import Field
from ...ranks import ONE, Ranks
from ...schemes.stepper import Stepper
from ...storage import FORMAT
from ...storage.history import History
from ...storage.lock import locked
from ...storage.workspace import Workspace
from ..meshing import mesh_for
from ..resolution import with_levels
from ..simulation import Simulation, check_options
from . import provenance, resume
from .advice import Advisor
from .loop import Observer, Rows, march
from .meter import Costs, Meter
from .progress import progress_display
from .recorder import Recorder
from .result import Result
from .signals import Signals, deferred_signals

log = logging.getLogger("ieq_ngs")


@dataclass
class Job:
    """The arguments of `run`. With `checkpoints` it works there, and publishes to `out` at the end."""

    case: Case
    out: Path | None = None
    initial: Initial | None = None
    callback: Observer | None = None
    threads: int = 1
    overwrite: bool = False
    progress: bool = False
    allow_breakdown: bool = False
    mesh: Mesh | None = None
    checkpoints: Path | None = None
    wait: bool = False
    stepper: type[Stepper] | None = None
    meter: Meter = field(default_factory=Meter)
    ranks: Ranks = ONE

    def run(self) -> Result:
        self._simulation: Simulation | None = None
        folder = self.checkpoints or self.out
        self._count_ranks()
        with locked(folder, self.wait) if folder and self.ranks.first else nullcontext():
            self.ranks.wait_for_all()
            result = self._compute(folder)
            if self.checkpoints and self.out and self.ranks.first:
                with locked(self.out, self.wait):
                    Workspace(self.checkpoints).publish(Workspace(self.out))
        self.ranks.wait_for_all()
        if result.summary["breakdown"] and not self.allow_breakdown:
            raise BreakdownError(result.summary["breakdown"])
        return result

    def _count_ranks(self) -> None:
        """Gives the case the ranks that have been started, whatever number it names."""
        count = self.ranks.count
        if obstacle := obstacle_to_ranks(self.case, count):
            raise InputError(obstacle)
        if (self.case.ranks or 1) != count:
            self.case = self.case.replace(ranks=count if count > 1 else None)
        check_shared(self.case, self.ranks.on_this_machine)

    @property
    def position(self) -> str:
        """How far the run came, for a message."""
        simulation = self._simulation
        return (
            f"step {simulation.step_number}, time {simulation.time:.6g}" if simulation else "step 0, time 0"
        )

    def _compute(self, folder: Path | None) -> Result:
        if self.stepper:
            self.case = self.case.for_stepper()
        chose_mesh = self.case.chose_mesh
        if chose_mesh and folder and not (self.checkpoints or self.overwrite):
            self.case = resume.with_stored_mesh(Workspace(folder), self.case)
        mesh = mesh_for(self.case, self.mesh)
        if self.ranks.count > 1:
            mesh = replace(mesh, ranks=self.ranks)
        recorder = self._recorder(folder, mesh, chose_mesh) if folder else None
        case = self.case = with_levels(self.case, mesh)
        breakdown = None
        history, earlier = (recorder.history, recorder.earlier_costs) if recorder else (History(), {})
        fields: list[Field] = []
        advisor = Advisor(case, mesh, history)
        try:
            self._simulation = Simulation(
                case, mesh=mesh, initial=self.initial, threads=self.threads, stepper=self.stepper
            )
        except BreakdownError as error:
            breakdown = str(error)
        if recorder:
            recorder.begin(self._simulation)
        self.meter.start_stepping(earlier, self.ranks)
        costs = self.meter.read()
        first_step = 0
        if simulation := self._simulation:
            first_step = simulation.step_number
            advisor.before_run(self.initial)
            try:
                costs = self._march(simulation, history, advisor, recorder, fields)
            except BreakdownError as error:
                costs = self.meter.read()
                breakdown = str(error)
                if recorder and simulation.step_number and isinstance(error, OutOfMemoryError):
                    recorder.save(simulation, costs)
                    breakdown += " (a checkpoint holds the last step)"
            if earlier and simulation.step_number == first_step:
                costs = earlier  # looking at a finished run adds nothing to its cost
        summary = self._summary(mesh, breakdown, first_step) | costs | {"warnings": advisor.said}
        summary |= {
            "versions": provenance.versions(),
            "commit": provenance.commit(),
            "machine": provenance.machine(),
        }
        if recorder and summary["status"] != "stopped":
            recorder.end(summary)
        return Result(summary, history, fields, simulation, self.out and self.out.absolute())

    def _recorder(self, folder: Path, mesh: Mesh, chose_mesh: bool) -> Recorder:
        job = self.checkpoints is not None
        released = None if job or self.overwrite else resume.as_first_released(Workspace(folder), self.case)
        self.case = released or self.case
        if not (job or self.overwrite):
            self.case = resume.with_stored_choices(Workspace(folder), self.case)
        self.case = with_levels(self.case, mesh)
        ours = resume.fingerprint(self.case, mesh, self.initial, self.stepper)
        if released:
            del ours["choices"]
        if chose_mesh:
            ours[resume.MESH_CHOSEN] = True
        return Recorder(
            Workspace(folder), self.case, ours, self.meter, self.ranks, job=job, afresh=self.overwrite
        )

    def _march(
        self,
        simulation: Simulation,
        history: History,
        advisor: Advisor,
        recorder: Recorder | None,
        fields: list[Field],
    ) -> Costs:
        def keep_snapshot(simulation: Simulation) -> None:
            if simulation.at_snapshot:
                fields.append(simulation.field())

        rows = Rows(history)
        observers: list[Observer] = [rows, advisor, recorder or keep_snapshot]
        with ExitStack() as stack:
            signals = stack.enter_context(deferred_signals(self.ranks)) if recorder else Signals(ONE)
            observers.append(lambda _: signals.check())
            if self.progress:
                observers.append(stack.enter_context(progress_display(simulation)))
            if self.callback:
                observers.append(self.callback)
            march(simulation, observers)
            if not signals.agreed:
                rows.add(simulation)
            costs = self.meter.read()
            if recorder:
                recorder.save(simulation, costs)
            if signals.agreed:
                log.warning(f"interrupted at {self.position}; repeat the command to carry on from there")
        return costs

    def _summary(self, mesh: Mesh, breakdown: str | None, first_step: int) -> dict[str, Any]:
        simulation = self._simulation
        case = self.case.resolved()
        steps, time = (simulation.step_number, simulation.time) if simulation else (0, 0.0)
        adaptation = simulation and simulation.adaptation
        if time > resume.final_time(self.case):
            case["end_time"] = time
        return {
            "format": FORMAT,
            "status": "broke down"
            if breakdown
            else "finished"
            if simulation and simulation.finished
            else "stopped",
            "breakdown": breakdown,
            "case": case,
            "dofs": simulation.dofs if simulation else None,
            "elements": (simulation.mesh if simulation else mesh).element_count,
            "mesh_changes": adaptation.changes if adaptation else 0,
            "remeshing_seconds": adaptation.seconds if adaptation else 0.0,
            "steps": steps,
            "time": time,
            "resumed_from_step": first_step,
            "time_error": simulation.accuracy.estimate
            if simulation and simulation.accuracy.available
            else None,
            "seed": self.case.seed,
            "threads": int(self.threads),
            "ranks": self.ranks.count,
            "stepper": self.stepper and self.stepper.__name__,
        }


def run(
    case: Case | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    initial: Initial | None = None,
    callback: Observer | None = None,
    threads: int = 1,
    overwrite: bool = False,
    progress: bool = False,
    allow_breakdown: bool = False,
    stepper: type[Stepper] | None = None,
) -> Result:
    """Run a case, or a case file, to its end.

    With `out` it writes that folder and resumes from it, as `ieq-ngs run` does; without, it writes nothing.
    `initial` and `stepper` are as in `Simulation`. `callback(simulation)` is called at the
    start and after every step, and stops the run by returning True. With `allow_breakdown` a run that breaks
    down returns what it has, in place of raising `BreakdownError`.
    """
    if not isinstance(case, Case | str | os.PathLike):
        raise InputError(f"case: give a Case or the path of a case file, not a {type(case).__name__}")
    check_options(threads, stepper)
    case = case if isinstance(case, Case) else load_case(Path(case))
    folder = None if out is None else Path(out)
    return Job(
        case, folder, initial, callback, threads, overwrite, progress, allow_breakdown, stepper=stepper
    ).run()
