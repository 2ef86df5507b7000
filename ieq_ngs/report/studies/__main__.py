"""`python -m ieq_ngs.report.studies STUDY.yaml --results DIR`: sum up the runs in DIR/runs/."""

from argparse import ArgumentParser
from pathlib import Path

from ...case import load_study
from ...errors import exit_status
from .pfhub import write_pfhub
from .summary import write_study, write_summary

_PARTS = {"summary": write_summary, "pfhub": write_pfhub}


def main(arguments: list[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m ieq_ngs.report.studies", description="Sum up a finished study.")
    parser.add_argument("study", type=Path, help="the study's YAML file")
    parser.add_argument("--results", type=Path, required=True, help="the folder that holds runs/")
    parser.add_argument("--only", choices=_PARTS, help="write this part alone")
    options = parser.parse_args(arguments)
    write = _PARTS.get(options.only, write_study)
    return exit_status(lambda: write(load_study(options.study), options.results))


if __name__ == "__main__":
    raise SystemExit(main())
