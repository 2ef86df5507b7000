"""Reads what a run wrote."""

import json
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import InputError
from ..storage.layout import HISTORY, INDEX, OWNER, SUMMARY, refuse_newer
from ..storage.vtk import SnapshotReader, read_pvd
from .field import Field

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

T = TypeVar("T")


class RunFolder:
    """A run's folder. All but `summary` can be read while the run goes on; each file is read once."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)

    def _read(self, name: str, reader: Callable[[Path], T]) -> T:
        path = self.path / name
        if not path.is_file():
            unfinished = name == SUMMARY and (self.path / HISTORY).exists()
            cause = "the run has not ended" if unfinished else "give a folder that `ieq-ngs run` wrote"
            raise InputError(f"{path} does not exist; {cause}")
        try:
            return reader(path)
        except Exception as error:  # each parser has errors of its own
            raise InputError(f"{path} cannot be read ({error or 'damaged'}); repeat the run") from error

    @cached_property
    def history(self) -> "pd.DataFrame":
        import pandas as pd

        return self._read(HISTORY, pd.read_csv)

    @cached_property
    def summary(self) -> dict[str, Any]:
        summary = self._read(SUMMARY, lambda path: dict(json.loads(path.read_bytes())))
        if not isinstance(summary.get("format"), int):
            raise InputError(f"{self.path / SUMMARY} is not a run's; give a folder that `ieq-ngs run` wrote")
        refuse_newer(self.path / SUMMARY, summary)
        return summary

    @cached_property
    def _snapshots(self) -> list[tuple[str, float]]:
        return list(self._read(INDEX, read_pvd).items())

    @property
    def times(self) -> list[float]:
        """The times of the snapshots."""
        return [time for _, time in self._snapshots]

    @cached_property
    def _reader(self) -> SnapshotReader:
        return SnapshotReader(self.keys.get("order", 1), list(self.keys.get("fields", ())))

    def snapshot(self, index: int) -> Field:
        """`snapshot(-1)` is the last."""
        name, time = self._snapshots[index]
        reader = self._reader
        return self._read(name, lambda path: Field(**vars(reader.read(path, time))))

    @cached_property
    def keys(self) -> dict[str, Any]:
        """The keys of the run's case, with every choice made."""
        if not (self.path / OWNER).is_file():
            return self.summary.get("case", {}) if (self.path / SUMMARY).is_file() else {}
        return self._read(OWNER, lambda path: json.loads(path.read_bytes())["fingerprint"]["case"])

    def plot(self, name: str | None = None, *, elements: bool = False) -> "Figure":
        """Draws the snapshots above the energy and the mass. The arguments are those of `Field.plot`."""
        from ..drawing.gallery import spread
        from ..drawing.notebook import plot_history_and_fields
        from ..drawing.panels import without_displacements

        fields = [self.snapshot(index) for index in spread(range(len(self.times)))]
        return plot_history_and_fields(without_displacements(self.history, self.keys), fields, name, elements)
