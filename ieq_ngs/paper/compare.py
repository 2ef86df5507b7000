"""A user's tables and verdicts against the stored ones of a run at the paper's scale."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..planning.plan import Plan
from .runs import read_table

_TOLERANCE = 0.01  # relative; rounding differs between machines, and may move a rise by a step or two
_TIMINGS = ("_seconds", "_ratio", "_margin")


def _table_differences(ours: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    if list(ours) != list(stored) or len(ours) != len(stored):
        return ["its rows or columns are not the reference's"]
    found = []
    for name in ours.columns[~ours.columns.str.endswith(_TIMINGS)]:
        a, b = ours[name], stored[name]
        numeric = pd.api.types.is_numeric_dtype(a) and pd.api.types.is_numeric_dtype(b)
        same = np.isclose(a, b, rtol=_TOLERANCE, atol=0, equal_nan=True) if numeric else a == b
        found += [f"row {i + 1}, {name}: {a[i]} here, {b[i]} in the reference" for i in np.flatnonzero(~same)]
    return found


def _whether_rises(ours: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    """Compares only whether each run's energy rises, and not how often or when."""
    ours, stored = (table.drop(columns="first_rise", errors="ignore") for table in (ours, stored))
    for table in (table for table in (ours, stored) if "rises" in table):
        table["rises"] = table["rises"] > 0
    return _table_differences(ours, stored)


def _claim_differences(ours: pd.DataFrame, stored: pd.DataFrame) -> list[str]:
    if list(ours) != list(stored):
        return ["its columns are not the reference's"]
    a, b = (dict(zip(table["claim"], table["verdict"], strict=True)) for table in (ours, stored))
    return [
        f"{name}: {a.get(name, 'absent')} here, {b.get(name, 'absent')} in the reference"
        for name in a | b
        if a.get(name) != b.get(name) and not name.startswith("cost_")
    ]


def compare(results: Path, reference: Path, plan: Plan) -> str:
    """Markdown whose first line is the outcome."""
    if plan.scale != "paper":
        return (
            f"Nothing was compared: the reference is at the paper's scale, not at the {plan.scale} scale.\n"
        )
    if not (reference / "claims.csv").is_file():
        return f"Nothing was compared: there is no reference in {reference}.\n"
    lines, differing = [], 0
    files = {
        f"tables/{name}.csv": _whether_rises if item.unstable else _table_differences
        for name, item in plan.items.items()
        if item.kind == "table" and not item.on_request
    }
    files["claims.csv"] = _claim_differences
    for name, differences in files.items():
        found = ["the reference lacks it"]
        if (reference / name).is_file():
            found = differences(read_table(results / name), read_table(reference / name))
        lines += [f"- `{name}` {'differs' if found else 'agrees'}", *(f"  - {text}" for text in found)]
        differing += bool(found)
    outcome = f"differs from the reference in {differing} of {len(files)} files"
    rule = (
        f"Numbers must agree to {_TOLERANCE:.0%}. Timings, and the verdicts on cost, are not compared. "
        "Of an unstable run's rises, only whether there are any."
    )
    return "\n".join(
        [f"This run {outcome if differing else 'agrees with the reference'}.", "", rule, "", *lines, ""]
    )
