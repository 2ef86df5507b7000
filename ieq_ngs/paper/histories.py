"""Numbers drawn from histories: rises of an energy, drift of the mass, and orders of convergence."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..storage import history
from .runs import Run, grouped

ROUNDING = 1e-12  # of the energy scale: a smaller rise is not one


def volume(run: Run) -> float:
    return math.prod(high - low for low, high in run.case.mesh.box or ())


def energy_scale(run: Run) -> float:
    """The paper's own energies may pass through 0, so their scale has a floor in B."""
    model = run.case.model
    return history.energy_scale(run.history, 1e-3 * model.beta * model.B * volume(run))


def rising(run: Run, energy: str | np.ndarray = "energy_projected") -> np.ndarray:
    """For each row of the history, whether the energy (a column, or its values) is above the row before."""
    values = run.history[energy].to_numpy() if isinstance(energy, str) else energy
    return np.diff(values, prepend=np.inf) > ROUNDING * energy_scale(run)


def mass_drift(run: Run) -> pd.Series:
    """The change of ∫u since the start, over |Ω|."""
    return (run.history["mass"] - run.history["mass"].iloc[0]) / volume(run)


def projection_gap(run: Run) -> np.ndarray:
    """E(u, U) − E(u, ΠU), which is β‖U − ΠU‖²."""
    return (run.history["energy_ieq"] - run.history["energy_projected"]).to_numpy()


def errors(runs: Sequence[Run], vary: str) -> pd.DataFrame:
    """The L2 error at the end, and the order seen since the level before. `vary` is "dt" or "h"."""
    frames = []
    for (order, scheme), levels in grouped(runs, lambda run: (run.case.order, run.scheme)).items():
        rows = [(f"P{order}", scheme, run.case.dt, run.h, run.history["l2_error"].iloc[-1]) for run in levels]
        frame = pd.DataFrame(rows, columns=["element", "scheme", "dt", "h", "l2_error"])
        frame = frame.sort_values(vary, ascending=False)
        frames.append(frame.assign(order=np.log(frame["l2_error"]).diff() / np.log(frame[vary]).diff()))
    return pd.concat(frames, ignore_index=True)
