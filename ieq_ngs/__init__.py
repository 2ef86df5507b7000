"""Energy-stable IEQ finite element schemes for the Cahn-Hilliard and Allen-Cahn equations."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import BreakdownError, InputError

if TYPE_CHECKING:
    from .case import Case, load_case
    from .outputs.field import Field
    from .outputs.folder import RunFolder
    from .schemes.problem import Problem
    from .schemes.state import State, Step
    from .schemes.stepper import Stepper
    from .simulation.running.job import run
    from .simulation.running.result import Result
    from .simulation.simulation import Simulation

    __version__: str

__all__ = [
    "BreakdownError",
    "Case",
    "Field",
    "InputError",
    "Problem",
    "Result",
    "RunFolder",
    "Simulation",
    "State",
    "Step",
    "Stepper",
    "load_case",
    "run",
]

# The folder that holds Snakefile and config/: inside an installed package, and round that of a checkout.
_BUNDLE = Path(__file__).resolve().with_name("bundle")
PROJECT = _BUNDLE if _BUNDLE.is_dir() else _BUNDLE.parents[1]

# Imported on first use: NumPy must not load before the command line has set its thread count.
_HOMES = {
    "Case": ".case",
    "load_case": ".case",
    "Problem": ".schemes.problem",
    "State": ".schemes.state",
    "Step": ".schemes.state",
    "Stepper": ".schemes.stepper",
    "run": ".simulation.running.job",
    "Result": ".simulation.running.result",
    "Simulation": ".simulation.simulation",
    "Field": ".outputs.field",
    "RunFolder": ".outputs.folder",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ieq-ngs")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
