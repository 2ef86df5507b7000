"""The short names that a user may ask for, and what to type in place of one that does not exist."""

import re
from collections.abc import Collection

from ..case.faults import closest
from .jobs import run_files
from .plan import Plan
from .studies import is_plain, study_paths

_FILES = {
    "figure": ("figures/{}.png", "figures/{}.pdf", "figures/{}.csv", "figures/{}.txt"),
    "table": ("tables/{}.csv", "tables/{}.md", "tables/{}.tex"),
    "claims": ("{}.csv",),
}


def item_files(plan: Plan, name: str) -> list[str]:
    return [f"results/{plan.scale}/{form.format(name)}" for form in _FILES[plan.items[name].kind]]


def default_files(plan: Plan, *kinds: str) -> list[str]:
    """Those of the items of these kinds that the default target makes."""
    names = [name for name, item in plan.items.items() if item.kind in kinds and not item.on_request]
    return [file for name in names for file in item_files(plan, name)]


def named_targets(plan: Plan) -> dict[str, list[str]]:
    """Each item; each example, with its runs and the items that show it alone; and each study."""
    targets = {name: item_files(plan, name) for name in plan.items}
    for name, run in plan.runs.items():
        if not run.checks_mesh:
            targets.setdefault(name.split("/")[0], []).extend(run_files(plan.scale, [name]))
    for name, item in plan.items.items():
        if len(examples := plan.examples_of(name)) == 1 and not item.on_request:
            targets[examples[0]] += item_files(plan, name)
    studies = [path.stem for path in study_paths() if is_plain(path.stem)]
    return targets | {f"study_{name}": [f"results/studies/{name}/summary.csv"] for name in studies}


def _parts(name: str) -> tuple[str, list[int]]:
    return re.sub(r"[\W\d_]", "", name.lower()), [int(number) for number in re.findall(r"\d+", name)]


def fix_for(target: str, known: Collection[str]) -> str:
    """figure_9, Fig9 and 4.3 have the numbers of a known name, and the start of its letters."""
    letters, numbers = _parts(target)
    letters = letters or "example"
    alike = [name for name in known if _parts(name)[1] == numbers and _parts(name)[0].startswith(letters)]
    if f"study_{target}" in known:
        return f"did you mean study_{target}?"
    if meant := min(alike, key=len) if alike else None if numbers else closest(target, known):
        return f"did you mean {meant}?"
    return "`snakemake --list-target-rules` lists the names, such as figure_04, table_1, claims and studies"
