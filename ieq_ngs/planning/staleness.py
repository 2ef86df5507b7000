"""Snakemake does not see into an imported package, so each rule has a digest of its code as a parameter."""

from importlib.metadata import version
from pathlib import Path

from .. import PROJECT
from ..simulation.running.provenance import solver_digest
from ..storage.digest import source_digest

REFERENCE = PROJECT / "results" / "reference"
_PACKAGE = Path(__file__).parents[1]


def _digest(*patterns: str) -> str:
    files = (path for pattern in patterns for path in _PACKAGE.glob(pattern))
    return source_digest(path for path in files if path.suffix in (".py", ".csv", ".html", ".yaml"))


def digests() -> dict[str, object]:
    """By kind of job: what its results depend on, beyond its input files."""
    return {
        "mesh": {
            "source": _digest(
                "fem/meshes/**/*", "case/keys/grading.py", "storage/grids/*", "storage/text.py"
            ),
            "netgen": version("netgen-mesher"),
        },
        "run": {"source": solver_digest(), "ngsolve": version("ngsolve")},
        "timing": _digest("planning/time_runs.py"),
        "paper": _digest("paper/**/*", "report/*", "drawing/*"),
        "study": _digest("report/**/*", "drawing/*", "planning/studies.py"),
        "experiment": _digest(
            "extensions/measure.py",
            "planning/experiments.py",
            "paper/histories.py",
            "simulation/refinement.py",
        ),
        "extensions": _digest("extensions/*", "paper/**/*", "report/*", "drawing/*"),
        "reference": source_digest(REFERENCE.rglob("*.csv")),
    }
