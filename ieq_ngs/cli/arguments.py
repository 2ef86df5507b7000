"""The commands and their options."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path


def _whole(least: int, most: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise ArgumentTypeError(f"give a whole number from {least} to {most}, not {text!r}")
        return int(text)

    return convert


def _case_options() -> ArgumentParser:
    options = ArgumentParser(add_help=False)
    options.add_argument("case", type=Path, metavar="CASE.yaml", help="the case file")
    options.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key, as in mesh.cells=64; the value is read as YAML",
    )
    return options


def _run_options() -> ArgumentParser:
    options = ArgumentParser(add_help=False, parents=[_case_options()])
    add = options.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write, or to resume")
    add("--threads", type=_whole(1, 1024), default=1, metavar="N", help="default 1")
    add(
        "--overwrite",
        action="store_true",
        help="start afresh, and remove the files of the run that DIR holds",
    )
    return options


def parser() -> ArgumentParser:
    main = ArgumentParser(
        prog="ieq-ngs",
        description="Energy-stable IEQ finite elements for the Cahn-Hilliard and Allen-Cahn equations.",
        epilog="Exit status: 0 done, 2 bad input, 3 the run broke down.",
    )
    main.add_argument("--version", action="version", version=f"ieq-ngs {version('ieq-ngs')}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *parents: ArgumentParser) -> ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, parents=parents, allow_abbrev=False
        )

    run = command("run", "run a case, or resume it", _run_options())
    run.add_argument(
        "--ranks", type=_whole(1, 10**6), metavar="N", help="spread the run over N MPI ranks on this machine"
    )
    add = run.add_argument_group("for workflows").add_argument
    add("--mesh", type=Path, metavar="FILE", help="the case's mesh as the workflow saved it")
    add("--allow-breakdown", action="store_true", help="record a breakdown in summary.json, and exit with 0")
    add(
        "--checkpoints",
        type=Path,
        metavar="WORK",
        help="work in this folder, and replace DIR's run at the end",
    )
    add("--wait", action="store_true", help="if another run holds the folder, wait for it to end")

    command("check", "validate a case, and print its size and cost", _case_options()).add_argument(
        "--ranks", type=_whole(1, 10**6), metavar="N", help="give the cost for each of N MPI ranks"
    )

    command("verify", "estimate a run's errors in time and in space", _run_options())

    add = command("converge", "measure the order of convergence", _run_options()).add_argument
    add(
        "--vary",
        choices=["dt", "tolerance", "cells"],
        required=True,
        help="halve dt, quarter the tolerance, or double the cells along each axis",
    )
    add("--levels", type=_whole(2, 20), default=4, metavar="N", help="the number of runs, default 4")

    add = command("plot", "draw a run's snapshots, energy and mass").add_argument
    add("folder", type=Path, metavar="DIR", help="the run's folder, which also takes the pictures")
    add("--animate", action="store_true", help="also make an animation of the snapshots")
    add("--elements", action="store_true", help="draw the edges of a 2D mesh's elements on the snapshots")

    add = command("examples", "list the cases that ship with the package, or copy one here").add_argument
    add("name", nargs="?", metavar="NAME", help="the case to copy into the current folder")

    command("schema", "print the JSON Schema of a case file, for editors")

    command("reproduce", "run the workflow in this folder: the paper, or your studies")
    return main
