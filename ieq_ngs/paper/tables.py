"""What the tables hold. Each public function gets a list of runs for each group that `items.py` names."""

from itertools import chain

import pandas as pd

from .histories import errors, rising
from .mesh_check import moved
from .runs import Run
from .shapes import interpolated_energy
from .timings import INVERSE, METHOD_1, METHOD_2, METHOD_3, PRINTED, by_element, ratio, seconds


def costs(whole: list[Run], direct: list[Run]) -> pd.DataFrame:
    """A row for each element and method. A ratio is to Method 2 with the same element."""
    rows: dict[tuple[str, str], dict[str, float]] = {}
    for kind, runs in ("cpu", whole), ("direct", direct):
        for element, methods in by_element(runs).items():
            for method, run in methods.items():
                row = rows.setdefault((element, method), {"dofs": run.timings["dofs"].iloc[0]})
                row[f"{kind}_seconds"] = seconds(run).median()
                if METHOD_2 in methods:
                    interval = ratio(run, methods[METHOD_2])
                    row |= {f"{kind}_ratio": interval.middle, f"{kind}_margin": interval.margin}
    for element, printed in PRINTED[whole[0].example].items():
        for method, time in zip((METHOD_1, METHOD_2, METHOD_3), printed, strict=True):
            rows.get((element, method), {}).update(paper_seconds=time, paper_ratio=time / printed[1])
    table = pd.DataFrame([{"element": e, "method": m, **rows[e, m]} for e, m in sorted(rows)])
    ours = [f"{kind}_{what}" for kind in ("cpu", "direct") for what in ("seconds", "ratio", "margin")]
    return table.reindex(columns=["element", "method", "dofs", *ours, "paper_seconds", "paper_ratio"])


def inverse_costs(*examples: list[Run]) -> pd.DataFrame:
    rows = []
    for element, methods in chain.from_iterable(by_element(runs).items() for runs in examples):
        augmented, inverse = methods[METHOD_1], methods[INVERSE]
        interval = ratio(inverse, augmented)
        rows.append(
            {
                "example": inverse.example,
                "element": element,
                "dofs": inverse.timings["dofs"].iloc[0],
                "augmented_seconds": seconds(augmented).median(),
                "inverse_seconds": seconds(inverse).median(),
                "direct_ratio": interval.middle,
                "direct_margin": interval.margin,
            }
        )
    return pd.DataFrame(rows)


def errors_in_time(*groups: list[Run]) -> pd.DataFrame:
    return errors(list(chain(*groups)), "dt")


def errors_in_space(runs: list[Run]) -> pd.DataFrame:
    return errors(runs, "h")


def _search(run: Run) -> dict[str, object]:
    """How often the energy that the paper computes has risen, and when first."""
    if run.group.endswith("/interpolated"):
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


def rises(*groups: list[Run]) -> pd.DataFrame:
    return pd.DataFrame(map(_search, chain(*groups))).drop_duplicates()


def mesh_check(*examples: list[Run]) -> pd.DataFrame:
    return pd.DataFrame(moved(run, run.refines) for run in chain(*examples) if run.refines)
