"""Keeps a run's folder up to date with its simulation."""

import logging
from time import perf_counter
from typing import Any

from ...case import Case
from ...fem.slabs.slab import whole_field
from ...interpolation.tensor_grid import TensorGrid
from ...ranks import Ranks
from ...storage.atomic import write_json
from ...storage.checkpoints import Checkpoint
from ...storage.history import History, HistoryFile
from ...storage.layout import HISTORY, INDEX, SUMMARY
from ...storage.streams import hand_over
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
    Of several `ranks` only the first writes. The others hand it their parts of each array in turn.
    """

    def __init__(
        self,
        workspace: Workspace,
        case: Case,
        fingerprint: dict[str, Any],
        meter: Meter,
        ranks: Ranks,
        *,
        job: bool,
        afresh: bool,
    ) -> None:
        self._workspace = workspace
        self._case = case
        self._meter = meter
        self._ranks = ranks
        self._file: HistoryFile | None = None
        self._origin: dict[str, Any] = {
            "fingerprint": fingerprint,
            "key": resume.workflow_key(case) if job else None,
        }
        choose = resume.checkpoint_for_job if job else resume.checkpoint_for_user
        saved = choose(workspace, case, fingerprint) if ranks.first and not afresh else None
        self._saved = saved = ranks.broadcast(saved)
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
        saved = self._saved
        self._saved = None
        goes_on = False
        if saved and simulation:
            simulation.restore(saved.arrays)
            log.info(f"resuming from step {simulation.step_number}, t = {simulation.time:g}")
            goes_on = not simulation.finished
        if goes_on and self.history.last["step"] % self._case.record_every:
            self.history.drop_last()  # it was recorded only for being the last
        self._flush_due = 0.0
        self._save_due = perf_counter() + self._case.checkpoint_seconds
        if not self._ranks.first:
            return
        workspace = self._workspace
        workspace.remove_drafts()
        if saved is None:
            workspace.clear()
        if goes_on:
            (workspace.path / SUMMARY).unlink(missing_ok=True)
        workspace.claim(self._origin["fingerprint"])
        write_pvd(workspace.path / INDEX, self._snapshots)
        self._file = HistoryFile(workspace.path / HISTORY, self.history)

    def __call__(self, simulation: Simulation) -> None:
        if simulation.at_snapshot:
            self._snapshot(simulation)
        if (now := perf_counter()) >= self._flush_due:
            self.flush()
            self._flush_due = now + _FLUSH_SECONDS
        if self._ranks.greatest(now >= self._save_due) and not simulation.finished:
            self.save(simulation, self._meter.read())

    def _snapshot(self, simulation: Simulation) -> None:
        ticks = simulation.mesh.ticks
        if (name := snapshot_name(simulation.step_number, bool(ticks))) in self._snapshots:
            return
        field = simulation.field()
        grid = TensorGrid(ticks, field.order) if ticks else None
        arrays: dict[str, Any] = field.arrays()
        if grid and self._ranks.count > 1:
            arrays = {key: whole_field(grid, self._ranks, values) for key, values in arrays.items()}
        if not self._ranks.first:
            hand_over(arrays.values())
            self._snapshots[name] = simulation.time
            return
        if not self._writer or simulation.adaptation:
            self._writer = SnapshotWriter(field.points, field.cells, grid)
        self._writer.write(self._workspace.path / name, **arrays)
        self._snapshots[name] = simulation.time
        write_pvd(self._workspace.path / INDEX, self._snapshots)

    def flush(self) -> None:
        if self._file:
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
        if self._ranks.first:
            self._workspace.checkpoints.save(simulation.step_number, Checkpoint(header, arrays))
        else:
            hand_over(arrays.values())
        self._saved_step = simulation.step_number
        self._save_due = perf_counter() + self._case.checkpoint_seconds

    def end(self, summary: dict[str, Any]) -> None:
        """Only now does the folder look finished."""
        self.flush()
        if self._ranks.first:
            write_json(self._workspace.path / SUMMARY, summary)
