"""Benchmark 3a: the energy, the solid and the tip of a dendrite, and its last outline."""

import pandas as pd
from matplotlib.figure import Figure

from ....drawing.style import new_figure
from .contours import contour, reach
from .upload import Upload, area_of, beside, draw_reference, last_field, percent_off, reference


def write_dendrite(upload: Upload) -> tuple[Figure, pd.DataFrame]:
    """The tip is where the first field is 0 on the x axis, so it is known at the snapshots' times."""
    figure = new_figure(2.7)
    tips, solids, outlines = figure.subplots(1, 3)
    known = dict(list(reference("3a").groupby("quantity")))
    tables = []
    for run in upload.runs:
        folder = run.folder
        history = folder.history[["time"]]
        ours = {
            "tip_position": pd.DataFrame(
                [(time, reach(folder.snapshot(i), 0)) for i, time in enumerate(folder.times)],
                columns=["time", "tip_position"],
            ),
            "solid_fraction": history.assign(solid_fraction=upload.integral(run, "solid") / area_of(run)),
            "free_energy": history.assign(free_energy=folder.history["energy"]),
            "phase_field": contour(last_field(run), 0),
        }
        for stem, table in ours.items():
            upload.write(stem, run, table)
        for quantity, values in known.items():
            table = beside(values.drop(columns="quantity"), ours[quantity].rename(columns={quantity: "ours"}))
            tables.append(
                table.assign(percent_off=percent_off(table, "ours"), quantity=quantity, run=run.name)
            )
        tips.plot(*ours["tip_position"].to_numpy().T, label=run.label() or "ieq-ngs")
        solids.plot(*ours["solid_fraction"].to_numpy().T)
        outlines.plot(*ours["phase_field"].to_numpy().T)

    table = pd.concat(tables)
    for ax, quantity in (tips, "tip_position"), (solids, "solid_fraction"):
        draw_reference(ax, table[table["quantity"] == quantity].drop_duplicates("time"), "reference")
        ax.set(xlabel="$t$", ylabel=quantity.replace("_", " "), xlim=(0, None), ylim=(0, None))
    tips.legend()
    outlines.set(xlabel="$x$", ylabel="$y$", title="the last outline", xlim=(0, None), ylim=(0, None))
    outlines.set_aspect("equal")
    return figure, table
