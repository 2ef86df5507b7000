"""`python -m ieq_ngs.report ITEM...`: make figures, tables, the claims, the page or the comparison."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from ..errors import InputError
from ..storage.atomic import write_text
from .compare import compare
from .plan import FIGURES, ITEMS, SCALES, TABLES, load_plan
from .runs import Runs


def make(item: str, runs: Runs, config: Path, results: Path) -> None:
    # Each kind imports what it needs: matplotlib alone takes longer than a table does.
    if item in FIGURES:
        from . import figures

        figures.FIGURES[item].draw(runs).save(results / "figures" / item)
    elif item in TABLES:
        from . import tables, typeset

        table = tables.TABLES[item]
        typeset.write_table(table.make(runs), table.caption, results / "tables" / item)
    elif item == "claims":
        from .claims import verdicts

        write_text(results / "claims.csv", verdicts(runs).to_csv(index=False))
    else:
        from .page import page

        write_text(results / "index.html", page(runs, config, results))


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m ieq_ngs.report", description="Make items from finished runs.")
    parser.add_argument(
        "items", nargs="+", choices=[*ITEMS, "page", "compare"], metavar="ITEM", help="%(choices)s"
    )
    parser.add_argument("--config", type=Path, default="config", help="the folder that holds paper/")
    parser.add_argument("--scale", choices=SCALES, default="paper")
    parser.add_argument("--results", type=Path, help="the folder that holds runs/ (default: results/SCALE)")
    parser.add_argument("--reference", type=Path, default="results/reference", help="for compare")
    options = parser.parse_args(arguments)
    results = options.results or Path("results", options.scale)
    items = [item for item in options.items if item != "compare"]
    try:
        runs = Runs(load_plan(options.config, options.scale, ITEMS if "page" in items else items), results)
        for item in items:
            make(item, runs, options.config, results)
        if "compare" in options.items:
            text = compare(results, options.reference, options.scale)
            write_text(results / "comparison.md", text)
            print(text.splitlines()[0])
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
