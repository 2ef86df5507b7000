"""`ieq-ngs plot`."""

from argparse import Namespace

from ..report.studies import plot_run


def command(options: Namespace) -> None:
    for path in plot_run(options.folder, animate=options.animate, elements=options.elements):
        print(path)
