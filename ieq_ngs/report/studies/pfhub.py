"""The files that PFHub takes as uploads, and our results beside the community's."""

import logging
import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...case import Study
from ...drawing.style import COLOURS, new_figure, save
from ...planning.studies import STEPS, UPLOAD_COLUMNS, benchmark_of, nucleus_files, uploads
from ...storage.atomic import write_json, write_text
from ...storage.history import column_of
from .convergence import draw_errors, fitted_order
from .runs import Member, runs_of

log = logging.getLogger("ieq_ngs")

Uploads = dict[str, list[Member]]  # each file's runs
_ERROR_RANGE = (1e-4, 5e-3)  # in which benchmark 7a wants three errors or more
_ARCHITECTURES = {"arm64": "arm", "aarch64": "arm"}  # PFHub's schema has no name for 64-bit ARM


def write_pfhub(study: Study, folder: Path) -> None:
    """Every upload is written, also an empty one whose runs broke down, since the workflow expects it."""
    runs = {run.name: run for run in runs_of(study, folder)}
    files = {name: [runs[label] for label in labels] for name, labels in uploads(study).items()}
    if files and (benchmark := benchmark_of(study)):
        write = {"7a": _manufactured, "7b": _costs, "8a": _nucleus}.get(
            benchmark, partial(_energies, benchmark)
        )
        figure, table = write(files, folder)
        write_text(folder / "pfhub.csv", table.to_csv(index=False))
        write_json(
            folder / "pfhub.json", _description(benchmark, [run.folder.summary for run in runs.values()])
        )
        figure.suptitle(f"PFHub benchmark {benchmark}")
        save(figure, folder / "pfhub", ("png",))


def _gigahertz(summary: dict[str, Any]) -> float | None:
    """If the processor's name tells it."""
    clock = re.search(r"([\d.]+) ?GHz", summary["machine"]["processor"])
    return float(clock[1]) if clock else None


def _seconds(summary: dict[str, Any]) -> float:
    return summary["setup_seconds"] + summary["stepping_seconds"]


def _description(benchmark: str, summaries: list[dict[str, Any]]) -> dict[str, Any]:
    """In the layout that PFHub's own tools read. The costs are those of all runs, and memory is in KB."""
    machine, cores = summaries[0]["machine"], max(summary["threads"] for summary in summaries)
    architecture = machine["system"].split()[-1]
    hardware = {
        "cpu_architecture": _ARCHITECTURES.get(architecture, architecture),
        "acc_architecture": "none",
        "parallel_model": "threaded" if cores > 1 else "serial",
        "clock_rate": _gigahertz(summaries[0]),
        "cores": cores,
        "nodes": 1,
    }
    seconds = sum(map(_seconds, summaries))
    return {
        "benchmark": {"id": benchmark, "version": 1},
        "metadata": {
            "software": {"name": "ieq-ngs", "version": summaries[0]["versions"]["ieq-ngs"]},
            "implementation_url": "",
            "container_url": "",
            "hardware": hardware,
            "run_time": {"wall_time": seconds, "sim_time": max(summary["time"] for summary in summaries)},
            "memory_usage": round(1024 * max(summary["peak_memory_mb"] for summary in summaries)),
        },
    }


def _reference(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"pfhub_{name}.csv"), comment="#")


def against_reference(benchmark: str, history: pd.DataFrame) -> pd.DataFrame:
    """Our energy at each reference time that the history holds.

    `percent_off` is the distance from the converged value or, without one, from the range of the uploads.
    """
    table = _reference("energies").query("benchmark == @benchmark").drop(columns="benchmark").astype(float)
    ours = history[["time", "energy"]].rename(columns={"energy": "free_energy"}).astype(float)
    table = pd.merge_asof(table, ours, on="time", direction="nearest", tolerance=1e-6)
    table = table.dropna(subset="free_energy")
    target = table["converged"].fillna(table["free_energy"].clip(table["low"], table["high"]))
    return table.assign(percent_off=100 * (table["free_energy"] / target - 1))


def _energies(benchmark: str, files: Uploads, folder: Path) -> tuple[Figure, pd.DataFrame]:
    figure = new_figure(3.0)
    curves, distances = figure.subplots(1, 2)
    tables = []
    for name, (run,) in files.items():
        history = run.folder.history
        upload = history[["time", "energy"]].to_csv(index=False, header=["time", "free_energy"])
        write_text(folder / name, upload)
        tables.append(against_reference(benchmark, history).assign(run=run.name))
        curves.plot(history["time"], history["energy"], label=run.label() or "ieq-ngs")
        distances.plot(*tables[-1].query("time > 0")[["time", "percent_off"]].to_numpy().T, "o-")
    table = pd.concat(tables)

    reference = table.drop_duplicates("time").query("time > 0")
    if len(converged := reference.dropna(subset="converged")):
        curves.plot(converged["time"], converged["converged"], "o", color="k", mfc="none", label="converged")
    if len(band := reference.dropna(subset="low")):
        middle, half = (band["high"] + band["low"]) / 2, (band["high"] - band["low"]) / 2
        curves.errorbar(
            band["time"], middle, half, fmt="none", color="0.4", capsize=4, lw=0.7, label="uploads"
        )
    linear = 1 if benchmark.startswith("2") else 10
    curves.set_xscale("symlog", linthresh=linear, linscale=0.5)
    curves.set(xlabel=f"$t$ (linear up to {linear})", ylabel="free energy", xlim=(0, None))
    curves.legend()
    distances.axhline(0, color="0.6", linewidth=0.6)
    target = "from the converged value" if len(converged) else "outside the uploads' range"
    if len(converged) and len(converged) < len(reference):
        target += ",\nor else outside the uploads' range"
    distances.set(xlabel="$t$", ylabel=f"% {target}", xscale="log" if len(reference) else "linear")
    distances.set_ylim(np.array([-1.1, 1.1]) * max(1.0, table["percent_off"].abs().max()))
    return figure, table


def _last_field(run: Member) -> pd.DataFrame:
    """The field at each node at the end time. The table is empty if the run has no snapshot there."""
    times = run.folder.times
    if not (run.finished and times and math.isclose(times[-1], run.folder.summary["time"])):
        log.warning(f"{run.name} has no snapshot at end_time, so its phase field for PFHub is empty")
        return pd.DataFrame(columns=["x", "y", "phi"])
    field = run.folder.snapshot(-1)
    return pd.DataFrame(dict(zip("xyz", field.points.T, strict=False)) | {"phi": field.u})


def _write_numbered(nuclei: list[tuple[float, str, Member]], folder: Path) -> None:
    """Each nucleus is its radius, its history as CSV and its run. PFHub numbers them by rising radius."""
    for number, (_, history, run) in enumerate(sorted(nuclei, key=lambda nucleus: nucleus[0]), 1):
        data, phase_field = nucleus_files(number)
        write_text(folder / data, history)
        write_text(folder / phase_field, _last_field(run).to_csv(index=False))


def _nucleus(files: Uploads, folder: Path) -> tuple[Figure, pd.DataFrame]:
    """The fraction is the mean of u. Each run is held against the reference that starts nearest to it."""
    figure, tables, reference = new_figure(3.0), [], _reference("8a")
    fractions, energies = figure.subplots(1, 2)
    starts = reference.query("time == 0").set_index("radius")["converged"]
    nuclei = []
    for name, (run,) in files.items():
        area = math.prod(high - low for low, high in run.case.mesh.bounds or ())
        history = run.folder.history
        upload = history[["time", "energy"]].assign(
            fraction=history[column_of("mass", run.case.labels[0])] / area
        )
        text = upload[["time", "fraction", "energy"]].to_csv(index=False)
        write_text(folder / name, text)
        fractions.plot(upload["time"], upload["fraction"], label=run.label() or "ieq-ngs")
        energies.plot(upload["time"], upload["energy"])
        radius = (starts - upload["fraction"].iloc[:1].sum()).abs().idxmin()
        nuclei.append((radius, text, run))
        own = reference[reference["radius"] == radius]
        ours = upload[["time", "fraction"]].astype(float)
        table = pd.merge_asof(
            own.astype(float), ours, on="time", direction="nearest", tolerance=1e-6
        ).dropna()
        off = 100 * (table["fraction"] / table["converged"].where(table["converged"] > 0) - 1)
        tables.append(table.assign(percent_off=off, run=run.name))
    _write_numbered(nuclei, folder)
    table = pd.concat(tables)
    fractions.plot(table["time"], table["converged"], "o", color="k", mfc="none", label="converged")
    fractions.set(xlabel="$t$", ylabel="solid fraction")
    fractions.legend()
    energies.set(xlabel="$t$", ylabel="free energy")
    return figure, table


def _costs(files: Uploads, folder: Path) -> tuple[Figure, pd.DataFrame]:
    """The cost is in seconds of one core at 2 GHz. An unknown clock counts as that, and memory is in KB."""
    ((name, runs),), rows = files.items(), []
    for run in (run for run in runs if run.finished and run.case.model.exact is not None):
        summary = run.folder.summary
        cores, seconds, memory = (
            summary["threads"],
            _seconds(summary),
            round(1024 * summary["peak_memory_mb"]),
        )
        cost, dofs = seconds * cores * (_gigahertz(summary) or 2) / 2, run.folder.history["dofs"].max()
        rows.append([cores, seconds, memory, run.error, cost, dofs, run.name])
    table = pd.DataFrame(rows, columns=["cores", "wall_time", "memory", "error", "cost", "most_dofs", "run"])
    write_text(folder / name, table.loc[:, :"cost"].to_csv(index=False))
    ax = (figure := new_figure(3.2, 4.6)).subplots()
    ax.set(xlabel="cost, in seconds of one core at 2 GHz", ylabel="$L^2$ error", yscale="log")
    ax.plot(table["cost"], table["error"], "o-", label="ieq-ngs")
    ax.axhline(
        _ERROR_RANGE[1], color="0.5", linewidth=0.7, linestyle="dashed", label="the most that PFHub takes"
    )
    ax.set_xlim(left=0)
    ax.legend()
    return figure, table


def _manufactured(files: Uploads, folder: Path) -> tuple[Figure, pd.DataFrame]:
    orders = []
    found: dict[str, dict[str, pd.Series]] = {}
    for step, column in UPLOAD_COLUMNS.items():
        for name in (name for name in files if name.startswith(column)):
            label = files[name][0].label(without=[key for key in STEPS if STEPS[key] == step])
            errors = pd.Series(
                {run.step(step): run.error for run in files[name] if run.finished}, dtype=float
            )
            write_text(folder / name, errors.rename_axis(column).rename("L2_error").to_csv())
            inside = errors.between(*_ERROR_RANGE).sum()
            orders.append({"file": name, "runs": label, "order": fitted_order(errors), "in_range": inside})
            found[step] = found.get(step, {}) | {label: errors}
    figure = new_figure(4.0, 4.6 * len(found))
    for ax, (step, series) in zip(
        figure.subplots(1, len(found), squeeze=False).flat, found.items(), strict=True
    ):
        draw_errors(ax, series, step)
        ax.axhspan(*_ERROR_RANGE, color="0.95", zorder=0, label="range that PFHub asks for")
        if step == "h":
            for (order, h, error), marker in zip(_reference("7a").to_numpy(), "+x", strict=True):
                ax.plot(h, error, marker, color=COLOURS[6], ms=7, label=f"PRISMS-PF, degree {order:g}")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return figure, pd.DataFrame(orders)
