"""Keeps a run's folder up to date with its simulation."""

import logging
from time import perf_counter
from typing import Any

from ...case import Case
from ...storage.atomic import write_json
from ...storage.checkpoints import Checkpoint
from ...storage.history import History, HistoryFile
from ...storage.layout import HISTORY, INDEX, SUMMARY
from ...storage.vtk import SnapshotWriter, write_pvd
from ...storage.workspace import Workspace, snapshot_name
from ..simulation import Simulation
from . import resume
from .meter import Costs, Meter

log = logging.getLogger("ieq_ngs")
_FLUSH_SECONDS = 0.1  # so that a reader sees the history grow, but short steps do not wait for the disk


class Recorder:
    """Writes the history, snapshots and checkpoints.

    With `job`, as under a workflow, the folder ends as a fresh run would leave it, whatever it held.
    """

    def __init__(
        self,
        workspace: Workspace,
        case: Case,
        fingerprint: dict[str, Any],
        meter: Meter,
        *,
        job: bool,
        afresh: bool,
    ) -> None:
        self._workspace = workspace
        self._case = case
        self._meter = meter
        self._origin: dict[str, Any] = {
            "fingerprint": fingerprint,
            "key": resume.workflow_key(case) if job else None,
        }
        choose = resume.checkpoint_for_job if job else resume.checkpoint_for_user
        self._saved = saved = None if afresh else choose(workspace, case, fingerprint)
        self.history = History(saved.header["columns"], saved.arrays.pop("history")) if saved else History()
        self.earlier_costs: Costs = saved.header["costs"] if saved else {}
        self._snapshots = resume.held_snapshots(workspace, saved) if saved else {}
        if job:
            wanted = set(resume.snapshot_times(case))
            self._snapshots = {name: time for name, time in self._snapshots.items() if time in wanted}
        self._saved_step = saved.header["step"] if saved else 0
        self._writer: SnapshotWriter | None = None

    def begin(self, simulation: Simulation | None) -> None:
        """The first change to the folder. It follows the set-up, so that bad input destroys nothing."""
        workspace = self._workspace
        saved = self._saved
        self._saved = None
        workspace.remove_drafts()
        if saved is None:
            workspace.clear()
        elif simulation:
            simulation.restore(saved.arrays)
            log.info(f"resuming from step {simulation.step_number}, t = {simulation.time:g}")
            if not simulation.finished:
                (workspace.path / SUMMARY).unlink(missing_ok=True)
                if self.history.last["step"] % self._case.record_every:
                    self.history.drop_last()  # it was recorded only for being the last
        workspace.claim(self._origin["fingerprint"])
        write_pvd(workspace.path / INDEX, self._snapshots)
        self._file = HistoryFile(workspace.path / HISTORY, self.history)
        self._flush_due = 0.0
        self._save_due = perf_counter() + self._case.checkpoint_seconds

    def __call__(self, simulation: Simulation) -> None:
        if simulation.at_snapshot:
            self._snapshot(simulation)
        if (now := perf_counter()) >= self._flush_due:
            self._file.flush()
            self._flush_due = now + _FLUSH_SECONDS
        if now >= self._save_due and not simulation.finished:
            self.save(simulation, self._meter.read())

    def _snapshot(self, simulation: Simulation) -> None:
        if (name := snapshot_name(simulation.step_number, bool(simulation.mesh.ticks))) in self._snapshots:
            return
        field = simulation.field()
        if not self._writer or simulation.adaptation:
            self._writer = SnapshotWriter(field.points, field.cells, field.grid)
        self._writer.write(self._workspace.path / name, **field.arrays())
        self._snapshots[name] = simulation.time
        write_pvd(self._workspace.path / INDEX, self._snapshots)

    def flush(self) -> None:
        self._file.flush()

    def save(self, simulation: Simulation, costs: Costs) -> None:
        self.flush()
        if simulation.step_number == self._saved_step:
            return
        header = self._origin | {
            "step": simulation.step_number,
            "time": simulation.time,
            "columns": self.history.columns,
            "snapshots": self._snapshots,
            "costs": costs,
        }
        arrays = simulation.checkpoint() | {"history": self.history.table()}
        self._workspace.checkpoints.save(simulation.step_number, Checkpoint(header, arrays))
        self._saved_step = simulation.step_number
        self._save_due = perf_counter() + self._case.checkpoint_seconds

    def end(self, summary: dict[str, Any]) -> None:
        """Only now does the folder look finished."""
        self.flush()
        write_json(self._workspace.path / SUMMARY, summary)
