"""index.html: the verdicts and all that they rest on, in one file."""

import base64
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from ..errors import InputError
from ..report.typeset import cells
from .claims.claim import AMENDED, UNFAILING
from .claims.criteria import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED
from .notes import CHANGED, OPEN, choices, notes
from .runs import Run, Runs, read_table

# What the opening sums up, by the start of a claim's name. All other claims are on the examples.
_TOPICS = {
    "energy laws and conservation of mass": ("law_", "mass_theorems", "projection_contracts"),
    "orders of convergence": ("time_", "space_", "cn_ch_double_well"),
    "comparisons of cost": ("cost_",),
}
_OTHER_TOPIC = "remarks, and what the examples show"
Row = dict[str, Any]


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} does not exist; run `snakemake` to make it")
    return path.read_bytes()


def _title(item: str) -> str:
    kind, _, number = item.partition("_")
    return f"{kind.capitalize()} {int(number)}" if number.isdecimal() else item


def _links(evidence: str) -> dict[str, str]:
    """By anchor. The runs of a group are listed together, so a link to the first serves for all."""
    links: dict[str, str] = {}
    for path in filter(None, evidence.split("; ")):
        if not path.startswith("runs/"):
            links[Path(path).stem] = _title(Path(path).stem)
        elif (group := path.split("-")[0]) not in links.values():
            links[path] = group
    return links


def _claims(results: Path) -> Iterator[Row]:
    slips = list(notes()["slips"].items())
    for row in read_table(results / "claims.csv").astype(object).fillna("").to_dict("records"):
        name = row["claim"]
        yield row | {
            "topic": next(
                (topic for topic, starts in _TOPICS.items() if name.startswith(starts)), _OTHER_TOPIC
            ),
            "links": _links(row["evidence"]),
            "slips": {
                f"slip_{i}": title
                for i, (title, slip) in enumerate(slips, 1)
                if name in slip.get("claims", ())
            },
            "mark": row["caveat"].partition(":")[0],
        }


def _provenance(runs: list[Run]) -> pd.DataFrame:
    """Every value that any run reports, for runs may have been made at different times and places."""
    facts: dict[str, dict[str, None]] = {}
    for run in runs:
        summary = run.folder.summary
        machine = {f"machine: {key}": value for key, value in summary["machine"].items()}
        origin = {"commit": summary["commit"] or "unknown", "seed": summary["seed"]}
        for name, value in (summary["versions"] | origin | machine).items():
            facts.setdefault(name, {})[str(value)] = None
    return pd.DataFrame(
        [(name, ", ".join(values)) for name, values in facts.items()], columns=["what", "value"]
    )


def template(path: Path) -> Template:
    """It may import parts.html, and has the names of the `verdicts`, the worst first."""
    loader = FileSystemLoader([path.parent, Path(__file__).parent])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"json": lambda data: json.dumps(data, ensure_ascii=False), "item_title": _title}
    return environment.get_template(
        path.name, globals={"verdicts": (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED)}
    )


def page(runs: Runs, config: Path, results: Path) -> str:
    items = {name: item for name, item in runs.plan.items.items() if not item.on_request}
    groups = (group for item in items.values() for group in item.all_groups if group not in item.timed)
    made = runs(*dict.fromkeys(groups))
    made.sort(key=lambda run: run.example)
    return template(Path(__file__).with_name("page.html")).render(
        scale=runs.plan.scale,
        claims=list(_claims(results)),
        topics=[*_TOPICS, _OTHER_TOPIC],
        marks=(AMENDED, UNFAILING),
        figures=[
            (
                name,
                _read(results / "figures" / f"{name}.txt").decode().strip(),
                base64.b64encode(_read(results / "figures" / f"{name}.png")).decode(),
            )
            for name, item in items.items()
            if item.kind == "figure"
        ],
        tables=[
            (name, item.caption, cells(read_table(results / "tables" / f"{name}.csv")))
            for name, item in items.items()
            if item.kind == "table"
        ],
        changed=choices(config, CHANGED).to_numpy().tolist(),
        left_open=choices(config, OPEN).to_numpy().tolist(),
        provenance=cells(_provenance(made)),
        runs={run.name: run.folder.summary for run in made},
        **notes(),
    )
