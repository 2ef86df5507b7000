"""What the solver's tests share."""

from itertools import product

import pandas as pd

from ieq_ngs.case import Case
from ieq_ngs.simulation.simulation import Simulation
from ieq_ngs.storage import history as stored

EQUATIONS = ["cahn-hilliard", "allen-cahn"]
SCHEMES = list(product(EQUATIONS, ["bdf1", "bdf2", "cn"], [1, 2, 3]))


def box(cells, dim=2, **keys):
    return {"box": [[0, 1]] * dim, "cells": cells, **keys}


def case(steps=5, dt=0.01, **keys):
    defaults = {
        "equation": "cahn-hilliard",
        "kappa": 0.01,
        "initial": "0.1 + 0.6 * cos(2*pi*x) * cos(pi*y)",
        "mesh": box(8),
        "B": 0.1,
        "end_time": steps * dt,
    }
    return Case(**{key: value for key, value in (defaults | keys).items() if value is not None}, dt=dt)


def history(case, **options):
    simulation = Simulation(case, **options)
    rows = [simulation.measure()]
    while not simulation.finished:
        simulation.step()
        rows.append(simulation.measure())
    return pd.DataFrame(rows)


def last_row(case):
    simulation = Simulation(case)
    while not simulation.finished:
        simulation.step()
    return simulation.measure()


def energy_scale(case, rows):
    """On a domain of unit size."""
    return stored.energy_scale(rows, 1e-3 * min(case.model.beta * case.model.B, case.model.energy_density))


def assert_structure(case, rows, residual=1e-9):
    """The energy identity closes, the stable energy never rises, and Cahn-Hilliard keeps its mass."""
    scale = energy_scale(case, rows)
    assert rows.law_residual.abs().max() <= residual * scale
    assert rows.energy_stable.diff().max() <= 1e-12 * scale
    if case.equation == "cahn-hilliard":
        assert (rows.mass - rows.mass[0]).abs().max() <= 1e-11
