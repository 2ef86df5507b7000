"""The tables on relaxation and on adapted examples, and the pictures that the manual's own blocks draw."""

import json
import logging
import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
from measure import CONFIG, python, workflow
from tables import ROOT, keep

from ieq_ngs import load_case, run

FURTHER_KEYS = (
    {},
    {"relax": True},
    {"relax": True, "stabilization": 0},
    {"stabilization": "auto"},
    {"dt": 5e-8},
    {"dt": 5e-8, "relax": True, "stabilization": 0},
)


def last_gap(keys: dict[str, object]) -> str:
    """Between the original energy and the modified one, in Example 4.2."""
    case = load_case(CONFIG / "paper" / "example_4_2.yaml", {"mesh.cells": 40, "integrator": "bdf2"} | keys)
    result = run(case, allow_breakdown=True)
    last = result.history.iloc[-1]
    return "breaks down" if result.summary["breakdown"] else f"{abs(last.energy - last.energy_ieq):.2g}"


def relaxation() -> list[dict[str, object]]:
    return [
        {
            "further keys": ", ".join(f"`{key}: {str(value).lower()}`" for key, value in keys.items())
            or "none",
            **{f"Method {method}": last_gap(keys | {"method": method}) for method in (2, 3)},
        }
        for keys in FURTHER_KEYS
    ]


def adapted_examples() -> list[dict[str, object]]:
    workflow("extensions")
    rows = []
    for own in pd.read_csv(ROOT / "results/extensions/tables/meshes.csv").itertuples():
        case = json.loads(own.case)
        levels = case["mesh"]["adapt"]["levels"]
        rows.append(
            {
                "example": ".".join(own.problem.split("_")[1:3]),
                "ε": case["epsilon"],
                "levels": levels,
                "most unknowns": own.most_dofs,
                "those of the uniform mesh": (case["mesh"]["cells"][0] * 2**levels + 1) ** 2,
                "compared with": "P2, adapted" if own.problem.endswith("thin") else "that mesh",
                "energy, %": 100 * own.energy_error,
            }
        )
    return sorted(rows, key=lambda row: row["compared with"], reverse=True)


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"))


def pictures() -> None:
    """Those that the tutorial and the guide to a scheme of one's own get from their own blocks."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("dish.yaml").write_text(blocks("tutorial.md", "yaml")[0], encoding="utf-8")
        run("dish.yaml", "dish")
        python("-m", "ieq_ngs", "plot", "dish")
        shutil.copy("dish/snapshots.png", ROOT / "docs" / "tutorial.png")
        python("-c", "\n".join(blocks("own-scheme.md", "python")))
        shutil.copy("own-scheme.png", ROOT / "docs")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    pictures()
    keep("relaxation", relaxation())
    keep("adapted_examples", adapted_examples())
