"""Benchmark 7: the errors from a manufactured solution, against the step (7a) or the cost (7b)."""

import pandas as pd
from matplotlib.figure import Figure

from ....drawing.style import COLOURS, new_figure
from ....planning.studies import STEPS, UPLOAD_COLUMNS
from ....storage.atomic import write_text
from ..convergence import draw_errors, fitted_order
from .description import gigahertz, wall_seconds
from .upload import Upload, reference

_ERROR_RANGE = (1e-4, 5e-3)  # in which benchmark 7a wants three errors or more


def write_costs(upload: Upload) -> tuple[Figure, pd.DataFrame]:
    """The cost is in seconds of one core at 2 GHz. An unknown clock counts as that, and memory is in KB."""
    ((name, runs),) = upload.files.items()
    rows = []
    for run in (run for run in runs if run.finished and run.case.model.exact is not None):
        summary = run.folder.summary
        cores = summary["threads"]
        seconds = wall_seconds(summary)
        memory = round(1024 * summary["peak_memory_mb"])
        cost = seconds * cores * (gigahertz(summary) or 2) / 2
        dofs = run.folder.history["dofs"].max()
        rows.append([cores, seconds, memory, run.error, cost, dofs, run.name])
    table = pd.DataFrame(rows, columns=["cores", "wall_time", "memory", "error", "cost", "most_dofs", "run"])
    write_text(upload.folder / name, table.loc[:, :"cost"].to_csv(index=False))
    ax = (figure := new_figure(3.2, 4.6)).subplots()
    ax.set(xlabel="cost, in seconds of one core at 2 GHz", ylabel="$L^2$ error", yscale="log")
    ax.plot(table["cost"], table["error"], "o-", label="ieq-ngs")
    ax.axhline(
        _ERROR_RANGE[1], color="0.5", linewidth=0.7, linestyle="dashed", label="the most that PFHub takes"
    )
    ax.set_xlim(left=0)
    ax.legend()
    return figure, table


def write_errors(upload: Upload) -> tuple[Figure, pd.DataFrame]:
    files = upload.files
    orders = []
    found: dict[str, dict[str, pd.Series]] = {}
    for step, column in UPLOAD_COLUMNS.items():
        for name in (name for name in files if name.startswith(column)):
            label = files[name][0].label(without=[key for key in STEPS if STEPS[key] == step])
            errors = pd.Series(
                {run.step(step): run.error for run in files[name] if run.finished}, dtype=float
            )
            write_text(upload.folder / name, errors.rename_axis(column).rename("L2_error").to_csv())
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
            for (order, h, error), marker in zip(reference("7a").to_numpy(), "+x", strict=True):
                ax.plot(h, error, marker, color=COLOURS[6], ms=7, label=f"PRISMS-PF, degree {order:g}")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return figure, pd.DataFrame(orders)
