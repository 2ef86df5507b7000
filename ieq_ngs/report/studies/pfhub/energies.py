"""Benchmarks 1, 2 and 6, whose uploads are the free energy against time."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....drawing.style import new_figure
from ....fem.transfer import sample
from ..runs import Member
from .upload import Upload, beside, draw_reference, last_field, percent_off, reference

_CUT = np.linspace(0, 100, 401)  # the places along the two middle lines of benchmark 6


def against_reference(benchmark: str, history: pd.DataFrame) -> pd.DataFrame:
    """Our energy, and its `percent_off`, at each reference time that the history holds."""
    known = reference("energies").query("benchmark == @benchmark").drop(columns="benchmark")
    table = beside(known, history[["time", "energy"]].rename(columns={"energy": "free_energy"}))
    return table.assign(percent_off=percent_off(table, "free_energy"))


def write_energies(
    upload: Upload, energy: Callable[[Member], pd.Series] = lambda run: run.folder.history["energy"]
) -> tuple[Figure, pd.DataFrame]:
    figure = new_figure(3.0)
    curves, distances = figure.subplots(1, 2)
    tables = []
    for run in upload.runs:
        history = run.folder.history[["time"]].assign(energy=energy(run))
        upload.write("free_energy", run, history.rename(columns={"energy": "free_energy"}))
        tables.append(against_reference(upload.benchmark, history).assign(run=run.name))
        curves.plot(history["time"], history["energy"], label=run.label() or "ieq-ngs")
        distances.plot(*tables[-1].query("time > 0")[["time", "percent_off"]].to_numpy().T, "o-")
    table = pd.concat(tables)

    known = table.drop_duplicates("time").query("time > 0")
    draw_reference(curves, known)
    linear = 1 if upload.benchmark.startswith("2") else 10
    curves.set_xscale("symlog", linthresh=linear, linscale=0.5)
    curves.set(xlabel=f"$t$ (linear up to {linear})", ylabel="free energy", xlim=(0, None))
    curves.legend()
    distances.axhline(0, color="0.6", linewidth=0.6)
    converged = known["converged"].count()
    target = "from the converged value" if converged else "outside the uploads' range"
    if 0 < converged < len(known):
        target += ",\nor else outside the uploads' range"
    distances.set(xlabel="$t$", ylabel=f"% {target}", xscale="log" if len(known) else "linear")
    distances.set_xticks(known["time"], [f"{time:g}" for time in known["time"]])
    distances.minorticks_off()
    distances.set_ylim(np.array([-1.1, 1.1]) * max(1.0, table["percent_off"].abs().max()))
    return figure, table


def _cut(run: Member, along: str) -> pd.DataFrame:
    """The last concentration and potential on the middle line that runs along x or along y."""
    if (field := last_field(run)) is None:
        return pd.DataFrame(columns=[along, "concentration", "potential"])
    points = np.full((len(_CUT), 2), _CUT.mean())
    points[:, "xy".index(along)] = _CUT
    concentration, potential = (sample(field.only(name), points) for name in list(field.fields)[:2])
    return pd.DataFrame({along: _CUT, "concentration": concentration, "potential": potential})


def write_charged(upload: Upload) -> tuple[Figure, pd.DataFrame]:
    """PFHub's energy of benchmark 6 has only half of the electrostatic term that drives the flow."""
    for run in upload.runs:
        for along in "xy":
            upload.write(f"along_{along}", run, _cut(run, along))
    return write_energies(
        upload, lambda run: run.folder.history["energy"] - upload.integral(run, "electrostatic_energy")
    )
