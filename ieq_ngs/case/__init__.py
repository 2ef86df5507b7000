"""The validated, frozen case, with its formulas and potentials. Imports no NGSolve, so planning is quick."""

from .case import Case
from .faults import Fault, suggestion
from .files import load_case, located, parse_overrides
from .formulas.formula import Formula
from .keys.mesh import MeshSpec
from .model import Model
from .reader import read_yaml
from .size import Estimate, check_fits, estimate
from .study import Study, StudyRun, expand_sweep, load_study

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
