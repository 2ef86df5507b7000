"""Tables and pictures of a user's own runs: one run, a sweep, or a sequence of refinements."""

from .convergence import write_convergence
from .pictures import plot_run
from .summary import write_study

__all__ = ["plot_run", "write_convergence", "write_study"]
