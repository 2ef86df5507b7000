"""Benchmark 4: the energies and the lengths of an elastic precipitate, and its last outline."""

import math

import pandas as pd
from matplotlib.figure import Figure

from ....drawing.style import COLOURS, DASHES, new_figure
from ....storage.snapshot import Snapshot
from ..runs import Member
from .contours import contour, reach
from .upload import Upload, beside, last_field, reference

_LENGTHS = {"a_01": "$a_{01}$", "a_10": "$a_{10}$", "a_d": "$a_d$"}
# PFHub's columns, and the study's `integrals` that hold them.
_INTEGRALS = {
    "elastic_free_energy": "elastic_energy",
    "gradient_free_energy": "gradient_energy",
    "precipitate_area": "area",
}
_LEVEL = 0.5  # of the concentration on the precipitate's outline


def _lengths(field: Snapshot) -> tuple[float, float, float]:
    """From the centre to the outline: along y, along x, and towards the corner that those two span."""
    along_x = reach(field, _LEVEL)
    along_y = reach(field, _LEVEL, math.pi / 2)
    angle = math.atan2(along_y, along_x)
    return along_y, along_x, angle if math.isnan(angle) else reach(field, _LEVEL, angle)


def _all_data(upload: Upload, run: Member) -> pd.DataFrame:
    """A row for each snapshot. The centre is the origin, and a wall through it is a mirror."""
    folder = run.folder
    copies = math.prod(2 if low == 0 else 1 for low, _ in run.case.mesh.bounds or ())
    totals = folder.history[["time"]].assign(
        **{column: copies * upload.integral(run, name) for column, name in _INTEGRALS.items()},
        total_free_energy=copies * folder.history["energy"],
    )
    rows = [(time, *_lengths(folder.snapshot(index))) for index, time in enumerate(folder.times)]
    return beside(pd.DataFrame(rows, columns=["time", *_LENGTHS]), totals)


def write_precipitate(upload: Upload) -> tuple[Figure, pd.DataFrame]:
    figure = new_figure(2.7)
    energies, lengths, outlines = figure.subplots(1, 3)
    known = reference("4").query("benchmark == @upload.benchmark").drop(columns="benchmark")
    tables = []
    for run, colour in zip(upload.runs, COLOURS * len(upload.runs), strict=False):
        data = _all_data(upload, run)
        outline = contour(last_field(run), _LEVEL)
        upload.write("all_data", run, data)
        upload.write("contour", run, outline)
        ours = data.melt("time", var_name="quantity", value_name="ours")
        table = known.astype({"time": float}).merge(ours, on=["time", "quantity"])
        tables.append(table.assign(percent_off=100 * (table["ours"] / table["reference"] - 1), run=run.name))

        later = data.query("time > 0")
        energies.plot(later["time"], later["total_free_energy"], color=colour, label=run.label() or "ieq-ngs")
        for (column, label), dashes in zip(_LENGTHS.items(), DASHES, strict=True):
            first = run is upload.runs[0]
            lengths.plot(
                later["time"], later[column], color=colour, ls=dashes, label=label if first else None
            )
        outlines.plot(outline["x"], outline["y"], color=colour)

    table = pd.concat(tables)
    of_energy = table["quantity"] == "total_free_energy"
    for ax, rows, name in (energies, table[of_energy], "free energy"), (lengths, table[~of_energy], "length"):
        if len(rows):
            ax.plot(rows["time"], rows["reference"], "o", color="k", mfc="none", label="reference")
        ax.set(xlabel="$t$", ylabel=name, xscale="log" if ax.dataLim.x1 > 0 else "linear")
        ax.legend()
    outlines.set(xlabel="$x$", ylabel="$y$", title="the last outline")
    outlines.set_aspect("equal")
    return figure, table
