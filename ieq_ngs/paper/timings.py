"""The methods' costs, and their ratios with a confidence interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .runs import Run

METHOD_1, METHOD_2, METHOD_3 = "Method 1", "Method 2", "Method 3"
REDUCED, INVERSE = "Method 1 reduced", "Method 1 inverse"
# The CPU seconds that the paper prints for Methods 1, 2 and 3.
PRINTED = {
    "4.2": {"P1": (822, 195, 217), "P2": (6815, 1078, 1209)},
    "4.6": {"P1": (277, 179, 219), "P2": (1435, 770, 828)},
}


class Interval(NamedTuple):
    low: float
    middle: float
    high: float

    @property
    def margin(self) -> float:
        return (self.high - self.low) / 2


def by_element(runs: Sequence[Run]) -> dict[str, dict[str, Run]]:
    """Those of one element were timed against one another. Each goes by the name of its method."""
    found: dict[str, dict[str, Run]] = {}
    for run in runs:
        form = f" {run.case.form}" * (run.case.form != "augmented")
        found.setdefault(f"P{run.case.order}", {})[f"Method {run.case.method}{form}"] = run
    return found


def seconds(run: Run) -> pd.Series:
    """For each repeat, the CPU time of a step with the direct solver, and otherwise of the whole run."""
    times = run.timings
    if run.case.solver == "direct":
        return times["stepping_seconds"] / times["steps"]
    return times["setup_seconds"] + times["stepping_seconds"]


def ratio(dear: Run, cheap: Run) -> Interval:
    """The geometric mean over the repeats, within Student's 95% confidence interval."""
    logarithms = np.log(seconds(dear) / seconds(cheap))
    half = stdtrit(len(logarithms) - 1, 0.975) * logarithms.sem()
    return Interval(*np.exp(logarithms.mean() + np.array([-half, 0, half])))
