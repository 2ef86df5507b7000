"""`python -m ieq_ngs.extensions ITEM`: make an experiment's table or, from all tables, the page."""

import base64
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import cli
from ..errors import exit_status
from ..storage.atomic import write_text


def _table(options: Namespace) -> None:
    from ..planning.experiments import PICTURED, experiment_file, load_experiment
    from .measure import measure

    folder = options.results / "runs" / PICTURED if options.item == PICTURED else None
    table = measure(load_experiment(experiment_file(options.item), options.scale), folder)
    write_text(options.results / "tables" / f"{options.item}.csv", table.to_csv(index=False))


def _page(options: Namespace) -> None:
    import pandas as pd

    from ..drawing.style import save
    from ..paper.page import template
    from ..planning.experiments import EXPERIMENTS, PICTURED
    from ..report.typeset import cells
    from . import figures
    from .claims import verdicts

    results, images = options.results, {}
    tables = {
        name: pd.read_csv(results / "tables" / f"{name}.csv", dtype={"corrections": str})
        for name in EXPERIMENTS
    }
    for name, table in tables.items():
        figure = (
            figures.meshes(table, results / "runs" / PICTURED)
            if name == PICTURED
            else getattr(figures, name)(table)
        )
        png, _ = save(figure, results / "figures" / name)
        images[name] = base64.b64encode(png.read_bytes()).decode()
    claims = verdicts(tables, options.scale)
    write_text(results / "claims.csv", claims.to_csv(index=False))
    unmarked = dict.fromkeys(("mark", "caveat", "settings", "revised", "slips"), "")
    page = template(Path(__file__).with_name("page.html")).render(
        scale=options.scale,
        claims=[
            row | unmarked | {"links": {(name := Path(row["evidence"]).stem): f"the experiment “{name}”"}}
            for row in claims.to_dict("records")
        ],
        images=images,
        tables={name: cells(table.drop(columns=["series", "case"])) for name, table in tables.items()},
    )
    write_text(results / "index.html", page)


def main(arguments: list[str] | None = None) -> int:
    cli.one_blas_thread()
    from ..planning.experiments import EXPERIMENTS
    from ..planning.plan import SCALES

    parser = ArgumentParser(prog="python -m ieq_ngs.extensions", description=__doc__)
    parser.add_argument("item", choices=[*EXPERIMENTS, "page"])
    parser.add_argument("--scale", choices=SCALES, default="paper")
    parser.add_argument("--results", type=Path, default="results/extensions")
    options = parser.parse_args(arguments)
    return exit_status(lambda: (_page if options.item == "page" else _table)(options))


if __name__ == "__main__":
    raise SystemExit(main())
