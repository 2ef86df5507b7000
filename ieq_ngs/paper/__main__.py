"""`python -m ieq_ngs.paper ITEM...`: make figures, tables, the claims, the page or the comparison."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..errors import InputError, exit_status
from ..planning.plan import SCALES, load_plan
from ..storage.atomic import write_text
from .items import ITEMS
from .runs import Runs


def _make(name: str, runs: Runs, places: Namespace) -> None:
    # Each kind imports what it needs: matplotlib alone takes longer than a table does.
    results = places.results
    if name == "page":
        from .page import page

        write_text(results / "index.html", page(runs, places.config, results))
    elif name == "compare":
        from .compare import compare

        write_text(results / "comparison.md", text := compare(results, places.reference, runs.plan))
        print(text.splitlines()[0])
    elif name not in runs.plan.items:
        raise InputError(
            f"{places.config}/paper/runs has none of the groups of {name}; docs/paper.md has them"
        )
    elif (item := ITEMS[name]).kind == "figure":
        from .drawing import captions, figures

        sheet = getattr(figures, item.recipe)(*runs.of_item(name))
        sheet.save(results / "figures" / name)
        caption = captions.caption(name, runs, sheet.remarks, results, places.reference)
        write_text(results / "figures" / f"{name}.txt", caption + "\n")
    elif item.kind == "table":
        from ..report.typeset import write_table
        from . import tables

        table = getattr(tables, item.recipe)(*runs.of_item(name))
        write_table(table, item.caption, results / "tables" / name)
    else:
        from .claims import verdicts

        write_text(results / "claims.csv", verdicts(runs).to_csv(index=False))


def _make_all(options: Namespace) -> None:
    # Planning fewer examples is quicker, but the claims cite every item.
    few = all(name in ITEMS and name != "claims" for name in options.items)
    items = {name: ITEMS[name] for name in options.items} if few else ITEMS
    runs = Runs(load_plan(options.config, options.scale, items), options.results)
    for name in options.items:
        _make(name, runs, options)


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m ieq_ngs.paper", description="Make items from finished runs.")
    parser.add_argument(
        "items", nargs="+", choices=[*ITEMS, "page", "compare"], metavar="ITEM", help="%(choices)s"
    )
    parser.add_argument("--config", type=Path, default="config", help="the folder that holds paper/")
    parser.add_argument("--scale", choices=SCALES, default="paper")
    parser.add_argument("--results", type=Path, help="the folder that holds runs/ (default: results/SCALE)")
    parser.add_argument("--reference", type=Path, default="results/reference", help="the stored results")
    options = parser.parse_args(arguments)
    options.results = options.results or Path("results", options.scale)
    return exit_status(lambda: _make_all(options))


if __name__ == "__main__":
    raise SystemExit(main())
