"""Errors against a step size, and the orders that they show."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...drawing import panels
from ...drawing.style import new_figure, save
from ...storage.atomic import write_text

LABELS = {"dt": r"$\Delta t$", "h": "$h$", "tolerance": "tolerance"}


def fitted_order(errors: pd.Series) -> float:
    """The least-squares slope of log(error) against log(step), where the steps are the index."""
    errors = errors[errors > 0]
    if errors.index.nunique() < 2:
        return np.nan
    return float(np.polyfit(np.log(errors.index.to_numpy(float)), np.log(errors.to_numpy(float)), 1)[0])


def draw_errors(ax: Axes, series: Mapping[str, pd.Series], step: str) -> None:
    """Each series with its fitted order, and a guide of the nearest whole slope under the lowest."""
    shown = {label: errors[errors > 0].sort_index() for label, errors in series.items() if (errors > 0).any()}
    if not shown:
        ax.text(0.5, 0.5, "no error above zero to show", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    lines = {}
    for label, errors in shown.items():
        order = f"fitted slope {fitted_order(errors):.2f}" if len(errors) > 1 else "one level"
        lines[f"{label}: {order}" if label else order] = (errors.index.tolist(), errors.tolist())
    panels.convergence(ax, lines, LABELS[step])
    lowest = min(shown.values(), key=min)
    if (slope := np.round(fitted_order(lowest))) >= 1:
        panels.slope_guide(ax, lowest.index.tolist(), lowest.tolist(), slope)
    ax.legend()


def write_convergence(
    folder: Path,
    vary: str,
    dt: Sequence[float],
    h: Sequence[float],
    errors: Sequence[float],
    *,
    exact: bool,
    **further: Sequence[float],
) -> pd.DataFrame:
    """Write convergence.csv and .png from one entry a level. An order compares a row with the one before."""
    step = vary if vary in ("dt", "tolerance") else "h"
    table = pd.DataFrame({"dt": dt, "h": h, "l2_error": errors})
    table = table.assign(order=np.nan, **further)
    logarithms = np.log(table.where(table > 0)).diff()
    table["order"] = logarithms["l2_error"] / logarithms[step]
    write_text(folder / "convergence.csv", table.to_csv(index=False))

    figure = new_figure(3.2, 4.2)
    draw_errors(ax := figure.subplots(), {"": table.set_index(step)["l2_error"]}, step)
    if not exact:
        ax.set_ylabel("$L^2$ distance from the level before")
    save(figure, folder / "convergence", ("png",))
    return table
