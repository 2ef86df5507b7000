"""The files that PFHub takes as uploads, and our results beside the community's."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...storage.atomic import write_text
from ..style import COLOURS, new_figure, save
from .convergence import draw_errors, fitted_order
from .runs import Run, refinements

_UPLOAD_COLUMNS = {"h": "mesh_size", "dt": "time_step"}
_ERROR_RANGE = (1e-4, 5e-3)  # in which benchmark 7a wants three errors or more


def write_pfhub(name: str, runs: Sequence[Run], folder: Path) -> None:
    """A study is a benchmark if its name starts with pfhub_1a, pfhub_1b, pfhub_1c or pfhub_7a."""
    if match := re.match(r"pfhub_(1[abc])", name):
        _spinodal(match[1], [run for run in runs if len(run.folder.history)], folder)
    elif name.startswith("pfhub_7a"):
        _manufactured(runs, folder)


def _reference(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"pfhub_{name}.csv"), comment="#")


def against_reference(benchmark: str, history: pd.DataFrame) -> pd.DataFrame:
    """Our energy at each reference time that the history holds.

    `percent_off` is the distance from the converged value or, without one, from the range of the uploads.
    """
    table = _reference("1").query("benchmark == @benchmark").drop(columns="benchmark").astype(float)
    ours = history[["time", "energy"]].rename(columns={"energy": "free_energy"}).astype(float)
    table = pd.merge_asof(table, ours, on="time", direction="nearest", tolerance=1e-6)
    table = table.dropna(subset="free_energy")
    target = table["converged"].fillna(table["free_energy"].clip(table["low"], table["high"]))
    return table.assign(percent_off=100 * (table["free_energy"] / target - 1))


def _spinodal(benchmark: str, runs: Sequence[Run], folder: Path) -> None:
    if not runs:
        return
    figure = new_figure(3.0)
    curves, distances = figure.subplots(1, 2)
    tables = []
    for run in runs:
        history = run.folder.history
        upload = history[["time", "energy"]].to_csv(index=False, header=["time", "free_energy"])
        write_text(folder / f"free_energy_{benchmark}{f'_{run.name}' if run.overrides else ''}.csv", upload)
        tables.append(against_reference(benchmark, history).assign(run=run.name))
        curves.plot(history["time"], history["energy"], label=run.label() or "ieq-ngs")
        distances.plot(*tables[-1].query("time > 0")[["time", "percent_off"]].to_numpy().T, "o-")
    table = pd.concat(tables)
    write_text(folder / "pfhub.csv", table.to_csv(index=False))

    reference = table.drop_duplicates("time").query("time > 0")
    if len(converged := reference.dropna(subset="converged")):
        curves.plot(converged["time"], converged["converged"], "o", color="k", mfc="none", label="converged")
    if len(band := reference.dropna(subset="low")):
        middle, half = (band["high"] + band["low"]) / 2, (band["high"] - band["low"]) / 2
        curves.errorbar(
            band["time"], middle, half, fmt="none", color="0.4", capsize=4, lw=0.7, label="uploads"
        )
    curves.set_xscale("symlog", linthresh=10, linscale=0.5)
    curves.set(xlabel="$t$ (linear up to 10)", ylabel="free energy", xlim=(0, None))
    curves.legend()
    distances.axhline(0, color="0.6", linewidth=0.6)
    target = "outside the uploads' range" if benchmark == "1c" else "from the converged value"
    distances.set(xlabel="$t$", ylabel=f"% {target}", xscale="log" if len(reference) else "linear")
    distances.set_ylim(np.array([-1.1, 1.1]) * max(1.0, table["percent_off"].abs().max()))
    figure.suptitle(f"PFHub benchmark {benchmark}")
    save(figure, folder / "pfhub", ("png",))


def _manufactured(runs: Sequence[Run], folder: Path) -> None:
    if not (found := refinements(runs)):
        return
    figure = new_figure(4.0, 4.6 * len(found))
    orders = []
    for ax, (step, series) in zip(
        figure.subplots(1, len(found), squeeze=False).flat, found.items(), strict=True
    ):
        column = _UPLOAD_COLUMNS[step]
        for place, (label, errors) in enumerate(series.items(), 1):
            name = f"{column}_7a{f'_{place}' if len(series) > 1 else ''}.csv"
            write_text(folder / name, errors.rename_axis(column).rename("L2_error").to_csv())
            inside = errors.between(*_ERROR_RANGE).sum()
            orders.append({"file": name, "runs": label, "order": fitted_order(errors), "in_range": inside})
        draw_errors(ax, series, step)
        ax.axhspan(*_ERROR_RANGE, color="0.95", zorder=0, label="range that PFHub asks for")
        if step == "h":
            for (order, h, error), marker in zip(_reference("7a").to_numpy(), "+x", strict=True):
                ax.plot(h, error, marker, color=COLOURS[6], ms=7, label=f"PRISMS-PF, degree {order:g}")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    write_text(folder / "pfhub.csv", pd.DataFrame(orders).to_csv(index=False))
    figure.suptitle("PFHub benchmark 7a")
    save(figure, folder / "pfhub", ("png",))
