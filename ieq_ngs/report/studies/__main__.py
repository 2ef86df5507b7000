"""`python -m ieq_ngs.report.studies STUDY.yaml --results DIR`: sum up the runs in DIR/runs/."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from ...case import load_study
from ...errors import InputError
from .summary import write_study


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m ieq_ngs.report.studies", description="Sum up a finished study.")
    parser.add_argument("study", type=Path, help="the study's YAML file")
    parser.add_argument("--results", type=Path, required=True, help="the folder that holds runs/")
    options = parser.parse_args(arguments)
    try:
        write_study(load_study(options.study), options.results)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
