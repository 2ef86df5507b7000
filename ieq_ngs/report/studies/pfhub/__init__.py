"""The files that PFHub takes as uploads, and our results beside the community's."""

from pathlib import Path

from ....case import Study
from ....drawing.style import save
from ....planning.studies import benchmark_of, uploads
from ....storage.atomic import write_json, write_text
from ..runs import runs_of
from .dendrite import write_dendrite
from .description import description
from .energies import against_reference, write_charged, write_energies
from .manufactured import write_costs, write_errors
from .nucleus import write_nuclei
from .precipitate import write_precipitate
from .upload import Upload

__all__ = ["against_reference", "write_pfhub"]

# By the benchmark's name or number. Each writes its tables, and returns a figure and our comparison.
_WRITERS = {
    "1": write_energies,
    "2": write_energies,
    "3": write_dendrite,
    "4": write_precipitate,
    "6": write_charged,
    "7a": write_errors,
    "7b": write_costs,
    "8": write_nuclei,
}


def write_pfhub(study: Study, folder: Path) -> None:
    """Every upload is written, also an empty one whose runs broke down, since the workflow expects it."""
    runs = {run.name: run for run in runs_of(study, folder)}
    files = {name: [runs[label] for label in labels] for name, labels in uploads(study).items()}
    if files and (benchmark := benchmark_of(study)):
        write = _WRITERS.get(benchmark) or _WRITERS[benchmark[0]]
        figure, table = write(Upload(benchmark, files, folder))
        write_text(folder / "pfhub.csv", table.to_csv(index=False))
        summaries = [run.folder.summary for run in runs.values()]
        write_json(folder / "pfhub.json", description(benchmark, summaries))
        figure.suptitle(f"PFHub benchmark {benchmark}")
        save(figure, folder / "pfhub", ("png",))
