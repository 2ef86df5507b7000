"""Keeps the benchmarks' results as data in results/, and writes the manual's tables from those.

A page asks for a table with the line `<!-- table: NAME -->`. `python benchmarks/tables.py` rewrites them all.
"""

import json
import math
import re
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd

from ieq_ngs.simulation.running.provenance import machine

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results"
ORIGINS = RESULTS / "origins.json"  # for each table: the commit, the processor and the digits to show
# The reports are left out, since they only draw what has been measured.
_MEASURED = "ieq_ngs", ":!ieq_ngs/report", "config", "workflow"
# Columns with four digits, and with two. All others have as many as their table.
_PRECISE = "known", "as shipped", "finer"
_ROUGH = "seconds", "the energies differ by", "drift of the mass", "error in space, %", "error in time, %"
_TABLE = re.compile(r"<!-- table: (\w+) -->\n(?:\n(?:\|.*\n)+\n\*Measured .*\n)?")


def _origin() -> dict[str, str]:
    """The commit is the last that changed the solver or the workflow."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()

    edited = git("status", "--porcelain", "--", *_MEASURED)
    return {
        "commit": git("log", "-1", "--format=%h", "--", *_MEASURED) + "+changes" * bool(edited),
        "on": machine()["processor"],
    }


def _cell(value: Any, digits: int) -> str:
    """A number has so many digits, or all that stand before its point."""
    if isinstance(value, str):
        return value
    if math.isnan(value):
        return ""
    text = f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
    return text.replace("e-0", "e-").replace("-", "−")


def markdown(name: str) -> str:
    table = pd.read_csv(RESULTS / f"{name}.csv")
    aligned = ["--:" if pd.api.types.is_numeric_dtype(table[column]) else "---" for column in table]
    origin = json.loads(ORIGINS.read_text(encoding="utf-8"))[name]
    digits = [4 if own in _PRECISE else 2 if own in _ROUGH else origin.get("digits", 3) for own in table]
    rows = [list(table), *(list(map(_cell, row, digits)) for row in table.itertuples(index=False))]
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    caption = f"*Measured at commit {origin['commit']}, on the processor {origin['on']}.*"
    return "\n".join(
        [f"<!-- table: {name} -->", "", header, f"|{'|'.join(aligned)}|", *body, "", caption, ""]
    )


def with_tables(page: str) -> str:
    """The page with every table as the data have it."""
    return _TABLE.sub(
        lambda found: markdown(found[1]) if (RESULTS / f"{found[1]}.csv").exists() else found[0], page
    )


def rewrite_pages() -> None:
    for path in (ROOT / "docs").glob("*.md"):
        path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")


def keep(name: str, rows: list[dict[str, Any]] | pd.DataFrame, digits: int = 3) -> None:
    """Stores a table, whose columns are named as the manual shows them, and prints it."""
    pd.DataFrame(rows).to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.7g")
    origins = json.loads(ORIGINS.read_text(encoding="utf-8")) if ORIGINS.exists() else {}
    origins[name] = _origin() | {"digits": digits}
    ORIGINS.write_text(json.dumps(origins, indent=2, sort_keys=True) + "\n", encoding="utf-8")
    rewrite_pages()
    print(markdown(name), flush=True)


if __name__ == "__main__":
    rewrite_pages()
