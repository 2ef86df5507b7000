"""The numbers of Tables 1 and 2."""

import pandas as pd

from .runs import Run, Runs

METHOD_1, REDUCED, METHOD_2, METHOD_3 = "Method 1", "Method 1 reduced", "Method 2", "Method 3"
# The CPU seconds that the paper prints for Methods 1, 2 and 3.
_PRINTED = {
    "4_2": {"P1": (822, 195, 217), "P2": (6815, 1078, 1209)},
    "4_6": {"P1": (277, 179, 219), "P2": (1435, 770, 828)},
}
_COLUMNS = {"cpu_seconds": "cpu_ratio", "direct_seconds": "direct_ratio", "paper_seconds": "paper_ratio"}


def costs(runs: Runs, example: str) -> pd.DataFrame:
    """A row for each element and method. A ratio is to Method 2 with the same element."""
    rows: dict[tuple[str, str], dict[str, float]] = {}

    def row(run: Run) -> dict[str, float]:
        method = REDUCED if run.case.form == "reduced" else f"Method {run.case.method}"
        return rows.setdefault((f"P{run.case.order}", method), {"dofs": run.folder.summary["dofs"]})

    for run in runs(f"{example}/cost"):
        row(run)["cpu_seconds"] = run.folder.summary["cpu_seconds"]
    for run in runs(f"{example}/direct"):
        row(run)["direct_seconds"] = run.folder.summary["stepping_seconds"] / run.folder.summary["steps"]
    for element, printed in _PRINTED[example].items():
        for method, seconds in zip((METHOD_1, METHOD_2, METHOD_3), printed, strict=True):
            rows.get((element, method), {})["paper_seconds"] = seconds
    table = pd.DataFrame([{"element": e, "method": m, **rows[e, m]} for e, m in sorted(rows)])
    for column, ratio in _COLUMNS.items():
        second = table[column].where(table["method"] == METHOD_2).groupby(table["element"]).transform("max")
        table[ratio] = table[column] / second
    return table[["element", "method", "dofs", *(name for pair in _COLUMNS.items() for name in pair)]]
