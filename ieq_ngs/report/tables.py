"""Tables 1 and 2, the error tables and the searches for a rising energy: what they hold."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from .costs import costs
from .histories import errors, rising
from .plan import TABLES as GROUPS
from .runs import Run, Runs
from .shapes import interpolated_energy


class Table(NamedTuple):
    caption: str
    make: Callable[[Runs], pd.DataFrame]


def _search(run: Run) -> dict[str, object]:
    """How often the energy that the paper computes has risen, and when first."""
    if run.name.endswith("/interpolated"):
        energy, risen = "interpolated", rising(run, interpolated_energy(run))
    elif run.case.integrator == "bdf2":
        energy, risen = "mean", rising(run, "energy_stable_projected")
    else:
        energy, risen = "projected", rising(run)
    return {
        "scheme": run.scheme,
        "energy": energy,
        "element": f"P{run.case.order}",
        "quadrature": run.case.quadrature,
        "h": run.h,
        "B": run.case.model.B,
        "dt": run.case.dt,
        "steps": int(run.history["step"].iloc[-1]),
        "rises": int(risen.sum()),
        "first_rise": run.history["time"][risen].min(),
    }


def _costs(example: str) -> Table:
    caption = (
        f"Example {example.replace('_', '.')}: the cost of the BDF1 schemes on one thread. Whole runs use "
        "our iterative solver; single steps factorise their matrix, as the paper does. Ratios are to "
        "Method 2. The paper's seconds come from another machine and an unstated mesh: compare the ratios."
    )
    return Table(caption, lambda runs: costs(runs, example))


def _errors(example: str, what: str) -> Table:
    name, vary = f"errors_{example}_{what}", "dt" if what == "time" else "h"
    caption = f"Example {example.replace('_', '.')}: L2 errors at the end, and observed orders in {what}."
    return Table(caption, lambda runs: errors(runs(*GROUPS[name]), vary))


def _rises(example: str) -> Table:
    groups = GROUPS[f"rises_{example}"]
    caption = (
        f"Example {example.replace('_', '.')}: every search for a rise of the computed energy, with U "
        "projected or interpolated; for BDF2, of the mean of two projected energies."
    )
    return Table(caption, lambda runs: pd.DataFrame(map(_search, runs(*groups))).drop_duplicates())


TABLES = {
    "table_1": _costs("4_2"),
    "table_2": _costs("4_6"),
    **{f"errors_{e}_{what}": _errors(e, what) for e in ("4_1", "4_5") for what in ("time", "space")},
    **{f"rises_{example}": _rises(example) for example in ("4_3", "4_7")},
}
