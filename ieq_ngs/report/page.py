"""index.html: the verdicts and all that they rest on, in one file."""

import base64
import json
from pathlib import Path

import pandas as pd
from jinja2 import Environment, StrictUndefined

from ..errors import InputError
from .claims.criteria import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED
from .compare import read_table
from .figures import FIGURES
from .notes import choices, slips
from .runs import Runs
from .tables import TABLES
from .typeset import cells


def _embedded(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path} does not exist; run `snakemake` to make it")
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def _provenance(runs: Runs) -> pd.DataFrame:
    """Every value that any run reports, for runs may have been made at different times and places."""
    facts: dict[str, dict[str, None]] = {}
    for run in runs.all:
        summary = run.folder.summary
        machine = {f"machine: {key}": value for key, value in summary["machine"].items()}
        origin = {"commit": summary["commit"] or "unknown", "seed": summary["seed"]}
        for name, value in (summary["versions"] | origin | machine).items():
            facts.setdefault(name, {})[str(value)] = None
    return pd.DataFrame(
        [(name, ", ".join(values)) for name, values in facts.items()], columns=["what", "value"]
    )


def page(runs: Runs, config: Path, results: Path) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["json"] = lambda data: json.dumps(data, ensure_ascii=False)
    claims = read_table(results / "claims.csv").to_dict("records")
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        scale=runs.plan.scale,
        verdicts={
            word: [claim for claim in claims if claim["verdict"] == word]
            for word in (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED)
        },
        figures=[
            (name, p.caption, _embedded(results / "figures" / f"{name}.png")) for name, p in FIGURES.items()
        ],
        tables=[
            (name, t.caption, cells(read_table(results / "tables" / f"{name}.csv")))
            for name, t in TABLES.items()
        ],
        choices=cells(choices(config)),
        slips=slips(),
        provenance=cells(_provenance(runs)),
        runs={run.name: run.folder.summary for run in runs.all},
    )
