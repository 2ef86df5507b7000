"""Benchmark 8a: the solid fraction and the energy of three nuclei, and their last fields."""

import pandas as pd
from matplotlib.figure import Figure

from ....drawing.style import new_figure
from ....planning.studies import nucleus_files
from ....storage.atomic import write_text
from ....storage.history import column_of
from ..runs import Member
from .upload import Upload, area_of, beside, last_field, reference


def _nodal_values(run: Member) -> pd.DataFrame:
    if (field := last_field(run)) is None:
        return pd.DataFrame(columns=["x", "y", "phi"])
    return pd.DataFrame(dict(zip("xyz", field.points.T, strict=False)) | {"phi": field.u})


def write_nuclei(upload: Upload) -> tuple[Figure, pd.DataFrame]:
    """The fraction is the mean of u. Each run is held against the reference that starts nearest to it."""
    figure = new_figure(3.0)
    fractions, energies = figure.subplots(1, 2)
    known = reference("8a")
    starts = known.query("time == 0").set_index("radius")["converged"]
    nuclei = []
    tables = []
    for run in upload.runs:
        history = run.folder.history
        fraction = history[column_of("mass", run.case.labels[0])] / area_of(run)
        data = history[["time"]].assign(fraction=fraction, energy=history["energy"])
        upload.write("solid_fraction", run, data)
        fractions.plot(data["time"], data["fraction"], label=run.label() or "ieq-ngs")
        energies.plot(data["time"], data["energy"])
        radius = (starts - fraction.iloc[:1].sum()).abs().idxmin()
        nuclei.append((radius, data, run))
        table = beside(known[known["radius"] == radius], data[["time", "fraction"]])
        off = 100 * (table["fraction"] / table["converged"].where(table["converged"] > 0) - 1)
        tables.append(table.assign(percent_off=off, run=run.name))

    # PFHub numbers the nuclei by rising radius.
    for number, (_, data, run) in enumerate(sorted(nuclei, key=lambda nucleus: nucleus[0]), 1):
        for name, table in zip(nucleus_files(number), (data, _nodal_values(run)), strict=True):
            write_text(upload.folder / name, table.to_csv(index=False))

    table = pd.concat(tables)
    fractions.plot(table["time"], table["converged"], "o", color="k", mfc="none", label="converged")
    fractions.set(xlabel="$t$", ylabel="solid fraction")
    fractions.legend()
    energies.set(xlabel="$t$", ylabel="free energy")
    return figure, table
