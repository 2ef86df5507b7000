"""What the benchmarks' writers share: the files to write, and the reference values."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from ....errors import InputError
from ....storage.atomic import write_text
from ....storage.snapshot import Snapshot
from ..runs import Member

log = logging.getLogger("ieq_ngs")


@dataclass(frozen=True)
class Upload:
    """The tables that PFHub takes from one study. `files` has the runs behind each, by its name."""

    benchmark: str
    files: dict[str, list[Member]]
    folder: Path

    @property
    def runs(self) -> list[Member]:
        return list({run.name: run for runs in self.files.values() for run in runs}.values())

    def write(self, stem: str, run: Member, table: pd.DataFrame) -> None:
        """Writes that table of the run whose name starts with `stem`."""
        (name,) = (name for name, runs in self.files.items() if name.startswith(stem) and runs[0] is run)
        write_text(self.folder / name, table.to_csv(index=False))

    def integral(self, run: Member, name: str) -> pd.Series:
        if name not in run.folder.history:
            raise InputError(
                f"PFHub benchmark {self.benchmark} needs `{name}` among the study's `integrals`; "
                f"copy it from config/studies/pfhub_{self.benchmark}.yaml"
            )
        return run.folder.history[name]


def area_of(run: Member) -> float:
    """The area of the run's box."""
    return math.prod(high - low for low, high in run.case.mesh.bounds or ())


def last_field(run: Member) -> Snapshot | None:
    """The snapshot at the end time. Without one, the tables that are made of it are empty."""
    times = run.folder.times
    if run.finished and times and math.isclose(times[-1], run.folder.summary["time"]):
        return run.folder.snapshot(-1)
    log.warning(f"{run.name} has no snapshot at end_time, so PFHub's tables of its last field are empty")
    return None


def reference(name: str) -> pd.DataFrame:
    """One of the tables beside this file, each of which says where its values come from."""
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), comment="#")


def beside(known: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """The rows of `known` with our values at their times. A time that we lack is left out."""
    table = pd.merge_asof(
        known.astype(float), ours.astype(float), on="time", direction="nearest", tolerance=1e-6
    )
    return table.dropna(subset=[column for column in ours if column != "time"], how="all")


def percent_off(table: pd.DataFrame, column: str) -> pd.Series:
    """The distance from the converged value or, without one, from the range of the uploads."""
    target = table["converged"].fillna(table[column].clip(table["low"], table["high"]))
    return 100 * (table[column] / target - 1)


def draw_reference(ax: Axes, table: pd.DataFrame, label: str = "converged") -> None:
    """Circles for the converged values, and bars for the range of the uploads."""
    if len(converged := table.dropna(subset="converged")):
        ax.plot(converged["time"], converged["converged"], "o", color="k", mfc="none", label=label)
    if len(band := table.dropna(subset="low")):
        middle = (band["high"] + band["low"]) / 2
        half = (band["high"] - band["low"]) / 2
        ax.errorbar(band["time"], middle, half, fmt="none", color="0.4", capsize=4, lw=0.7, label="uploads")
