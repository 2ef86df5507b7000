"""Brings the workflow's `studies` up to date, and rewrites the tables of docs/pfhub.md."""

import math

import pandas as pd
from measure import workflow
from tables import ROOT, keep

from ieq_ngs import RunFolder

STUDIES = ROOT / "results" / "studies"


def compared(name: str) -> pd.DataFrame:
    """Our values beside the reference values. The uploads' range is given in words."""
    table = pd.read_csv(STUDIES / f"pfhub_{name}" / "pfhub.csv")
    if "low" in table:
        table["uploads"] = [
            "" if math.isnan(low) else f"{low:g}" if low == high else f"{low:g} to {high:g}"
            for low, high in zip(table.low, table.high, strict=True)
        ]
    return table


def runs(name: str) -> list[RunFolder]:
    return [RunFolder(path.parent) for path in sorted(STUDIES.glob(f"pfhub_{name}/runs/*/summary.json"))]


def costs() -> list[dict[str, object]]:
    """By benchmark. The eight studies of benchmark 4 have their seconds in their own table."""
    rows = []
    for name in sorted(path.name.removeprefix("pfhub_") for path in STUDIES.glob("pfhub_[!4]*")):
        folders = runs(name)
        rows.append(
            {
                "study": f"`pfhub_{name}`",
                "runs": len(folders),
                "most unknowns": max(folder.history.dofs.max() for folder in folders),
                "steps": sum(folder.summary["steps"] for folder in folders),
                "seconds": sum(folder.summary["cpu_seconds"] for folder in folders),
            }
        )
    return rows


def energies(references: dict[str, list[str]]) -> pd.DataFrame:
    """A row for each time. Each benchmark's column is followed by those of its `references`."""
    columns = {}
    for name, known in references.items():
        table = compared(name).set_index("time")
        columns |= {name: table.free_energy} | {f"{name}, {column}": table[column] for column in known}
    return pd.DataFrame(columns).sort_index().rename_axis("t").reset_index().query("t > 0")


def dendrite() -> pd.DataFrame:
    table = compared("3a").set_index(["quantity", "time"])
    tip, solid = table.loc["tip_position"], table.loc["solid_fraction"]
    columns = {
        "tip": tip.ours,
        "tip, independent": tip.converged,
        "tip, uploads": tip.uploads,
        "solid, %": 100 * solid.ours,
        "solid, independent": 100 * solid.converged,
    }
    return pd.DataFrame(columns).rename_axis("t").reset_index()


def precipitates() -> list[dict[str, object]]:
    """Each circle is followed by the ellipse of the same material."""
    rows = []
    for name in (f"4{letter}" for letter in "aecgbfdh"):
        last = pd.read_csv(STUDIES / f"pfhub_{name}" / f"all_data_{name}.csv").iloc[-1]
        lengths = {"along x": last.a_10, "along y": last.a_01, "diagonal": last.a_d}
        seconds = runs(name)[0].summary["cpu_seconds"]
        rows.append({"benchmark": name, "energy": last.total_free_energy, **lengths, "seconds": seconds})
    return rows


def errors(name: str, stem: str, column: str) -> pd.DataFrame:
    """The uploads of benchmark 7a side by side, each with its fitted slope in its heading."""
    columns = {
        f"`{series.runs.replace(' =', ':')}`, with slope {series.order:.2f}": pd.read_csv(
            STUDIES / f"pfhub_{name}" / series.file, index_col=stem
        ).L2_error
        for series in compared(name).itertuples()
    }
    return pd.DataFrame(columns).sort_index(ascending=False).rename_axis(column).reset_index()


def thin_front() -> pd.DataFrame:
    table = compared("7b")
    columns = {"most unknowns": table.most_dofs, "error": table.error, "seconds": table.cost}
    return pd.DataFrame(columns | {"MB": table.memory / 1024})


def nuclei() -> pd.DataFrame:
    columns = {}
    for radius, own in compared("8a").query("time > 0").set_index("time").groupby("radius"):
        columns |= {f"r₀ = {radius:g}": own.fraction, f"{radius:g}, converged": own.converged}
    return (100 * pd.DataFrame(columns)).round(3).abs().rename_axis("t").reset_index()


if __name__ == "__main__":
    workflow("studies")
    converged, uploads = ["converged"], ["uploads"]
    keep("pfhub_costs", costs())
    keep("pfhub_1", energies({"1a": converged, "1b": converged, "1c": uploads}), digits=5)
    keep("pfhub_1d", energies({"1d": converged + uploads}), digits=4)
    keep("pfhub_2", energies({"2b": converged + uploads, "2a": uploads, "2c": uploads}), digits=4)
    keep("pfhub_3a", dendrite(), digits=4)
    keep("pfhub_4", precipitates(), digits=5)
    keep("pfhub_6", energies({"6a": uploads, "6b": uploads}), digits=4)
    keep("pfhub_7a", errors("7a", "mesh_size", "h"))
    keep("pfhub_7a_time", errors("7a_time", "time_step", "dt"))
    keep("pfhub_7b", thin_front())
    keep("pfhub_8a", nuclei(), digits=4)
