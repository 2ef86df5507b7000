"""The validated, frozen case, with its formulas and potentials. Imports no NGSolve, so planning is quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .case import Case
from .faults import Fault, suggestion
from .files import load_case, located, parse_overrides
from .formula import Formula
from .mesh import MeshSpec
from .model import Model
from .reader import read_yaml
from .study import Study, StudyRun, expand_sweep, load_study

if TYPE_CHECKING:
    from ..simulation.size import Estimate, check_fits, estimate

__all__ = [
    "Case",
    "Estimate",
    "Fault",
    "Formula",
    "MeshSpec",
    "Model",
    "Study",
    "StudyRun",
    "check_fits",
    "estimate",
    "expand_sweep",
    "load_case",
    "load_study",
    "located",
    "parse_overrides",
    "read_yaml",
    "suggestion",
]


def __getattr__(name: str) -> Any:
    """Three names that were released here live with the solver, whose costs they model."""
    if name in ("Estimate", "check_fits", "estimate"):
        return getattr(import_module("..simulation.size", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
