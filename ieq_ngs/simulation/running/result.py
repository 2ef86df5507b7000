"""What `run` returns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import BreakdownError
from ...lazy import ngsolve
from ...outputs.field import Field
from ...outputs.folder import RunFolder
from ...storage.history import History
from ..simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    """A run that has ended. `summary` is as in summary.json; `folder` is None if nothing was written."""

    def __init__(
        self,
        summary: dict[str, Any],
        history: History,
        fields: Sequence[Field],
        simulation: Simulation | None,
        folder: Path | None,
    ) -> None:
        self.summary = summary
        self.folder = folder
        self._history = history
        self._fields = fields
        self._simulation = simulation

    def __repr__(self) -> str:
        return "<Result: {status} at step {steps}, t = {time:g}>".format_map(self.summary)

    @cached_property
    def history(self) -> pd.DataFrame:
        return self._history.frame()

    @cached_property
    def snapshots(self) -> list[Field]:
        if self.folder is None:
            return list(self._fields)
        stored = RunFolder(self.folder)
        return [stored.snapshot(index) for index in range(len(stored.times))]

    @property
    def simulation(self) -> Simulation:
        """The simulation, in its last state."""
        if self._simulation is None:
            raise BreakdownError(self.summary["breakdown"])
        return self._simulation

    @property
    def field(self) -> Field:
        """The last solution as arrays. Another run can start from it."""
        return self.simulation.field()

    def __getitem__(self, name: str) -> ngsolve.GridFunction:
        """The last values of a field, as in `Simulation`."""
        return self.simulation[name]

    @property
    def u(self) -> ngsolve.GridFunction:
        """The last solution."""
        return self.simulation.u

    @property
    def w(self) -> ngsolve.GridFunction:
        """The last chemical potential."""
        return self.simulation.w

    @property
    def U(self) -> ngsolve.GridFunction:
        """The last auxiliary variable, in V_h."""
        return self.simulation.U

    def plot(self, name: str | None = None, *, elements: bool = False) -> Figure:
        """Draws the snapshots above the energy and the mass. The arguments are those of `Field.plot`."""
        from ...drawing.notebook import plot_history_and_fields
        from ...drawing.panels import without_displacements

        if self.folder:
            return RunFolder(self.folder).plot(name, elements=elements)
        history = without_displacements(self.history, self.summary["case"])
        return plot_history_and_fields(history, self._fields, name, elements)
