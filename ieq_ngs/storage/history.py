"""A run's history: compact in memory, and at full precision as CSV."""

import csv
import io
from array import array
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .atomic import write_text

if TYPE_CHECKING:
    import pandas as pd

_COUNTS = ("step", "iterations", "dofs", "mesh_changes")
# For a run that breaks down before its first row. Any other takes its columns from that row.
_LEADING = (
    "step",
    "time",
    "mass",
    "u_min",
    "u_max",
    "energy",
    "energy_ieq",
    "energy_projected",
    "energy_stable",
)


OF_EACH_FIELD = ("mass", "u_min", "u_max", "l2_error", "spread")
COLUMNS = (  # the others
    *("step", "time", "dt", "iterations", "relaxation", "law_residual", "time_error", "l2_error"),
    *("energy", "energy_ieq", "energy_projected", "energy_stable", "energy_stable_projected"),
    *("dofs", "mesh_changes"),
)


def energy_scale(history: "pd.DataFrame", floor: float = 0.0) -> float:
    """The size against which the identity and rises are judged: the greatest |E(u, U)|, plus a `floor`."""
    return float(history["energy_ieq"].abs().max()) + floor


def column_of(stem: str, field: str | None) -> str:
    """The column `stem` for one of a case's `fields`, such as mass_c or c_min. None is a lone field."""
    if field is None:
        return stem
    return field + stem[1:] if stem.startswith("u_") else f"{stem}_{field}"


class History:
    def __init__(self, columns: Sequence[str] = _LEADING, table: np.ndarray | None = None) -> None:
        self.columns = list(columns)
        self._values = array("d", b"" if table is None else table.astype(float).tobytes())

    def __len__(self) -> int:
        return len(self._values) // len(self.columns)

    def append(self, row: Mapping[str, float]) -> None:
        if not self._values:
            self.columns = list(row)
        self._values.extend([row[name] for name in self.columns])

    def drop_last(self) -> None:
        del self._values[-len(self.columns) :]

    def rows(self, start: int = 0) -> Iterator[dict[str, float]]:
        width = len(self.columns)
        for index in range(start, len(self)):
            yield dict(zip(self.columns, self._values[index * width : (index + 1) * width], strict=True))

    @property
    def last(self) -> dict[str, float]:
        return next(self.rows(len(self) - 1))

    def table(self) -> np.ndarray:
        return np.array(self._values).reshape(len(self), len(self.columns))

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.table(), columns=self.columns)
        return frame.astype({name: int for name in _COUNTS if name in frame})


class HistoryFile:
    """Keeps a CSV file up to date with a growing history. The file only ever holds whole rows."""

    def __init__(self, path: Path, history: History) -> None:
        self._path, self._history = path, history
        self._rewrite()

    def _rewrite(self) -> None:
        csv.writer(header := io.StringIO(), lineterminator="\n").writerow(self._history.columns)
        write_text(self._path, header.getvalue() + self._lines(0))
        self._written = len(self._history)

    def _lines(self, start: int) -> str:
        # A float's repr is the shortest text that reads back as the same number.
        line = ",".join("{:.0f}" if name in _COUNTS else "{!r}" for name in self._history.columns) + "\n"
        return "".join(line.format(*row.values()) for row in self._history.rows(start))

    def flush(self) -> None:
        if not self._written:
            self._rewrite()
        if not (data := self._lines(self._written).encode()):
            return
        with self._path.open("ab", buffering=0) as file:
            end = file.tell()
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:  # a full disk takes part of a row
                file.truncate(end)
                raise
        self._written = len(self._history)
