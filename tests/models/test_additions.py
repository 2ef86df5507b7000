"""The term and the kind of field that docs/architecture.md adds."""

import re
from pathlib import Path

import numpy as np
import pytest

from ieq_ngs import Case, run
from ieq_ngs.case.keys.equations import EQUATIONS
from ieq_ngs.schemes.model.flows import FLOWS
from ieq_ngs.schemes.model.terms import TERMS
from ieq_ngs.storage.history import energy_scale

WELL = "(u^2 - 1)^2 / 4"
WAVE = "0.2 + 0.6 * cos(pi * x) * cos(pi * y)"
BOX = {"mesh": {"box": [[0, 1], [0, 1]], "cells": 6}, "order": 2, "B": 10, "end_time": 0.04}


@pytest.fixture(autouse=True)
def additions():
    page = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(block, {})
    yield
    del TERMS[-1], FLOWS["driven"], EQUATIONS["driven"]


def assert_law(history):
    assert history.law_residual.abs().max() < 1e-8 * energy_scale(history)


@pytest.mark.parametrize("solver", ["auto", "direct"])
@pytest.mark.parametrize(("integrator", "accuracy"), [("radau3", 1e-6), ("bdf2", 2e-3)])
@pytest.mark.parametrize("equation", ["allen-cahn", "cahn-hilliard"])
def test_the_spring_acts_like_its_formula_in_the_potential(equation, integrator, accuracy, solver):
    keys = {"equation": equation, "kappa": 0.05, "initial": WAVE, "integrator": integrator, "solver": solver}
    case = Case(**keys, **BOX, potential=WELL, constants={"spring": 0.7}, dt=0.002)
    added = run(case)
    written = run(case.replace(constants=None, potential=f"{WELL} + 0.35 * u^2"))
    assert_law(added.history)
    np.testing.assert_allclose(added.history.energy, written.history.energy, accuracy)
    np.testing.assert_allclose(added.field.u, written.field.u, atol=10 * accuracy)


@pytest.mark.parametrize(
    "steps", [{"dt": 0.01}, {"dt": 0.01, "solver": "direct"}, {"adaptive": {"tolerance": 1e-5}}]
)
def test_a_driven_field_acts_like_its_solution_in_the_potential(steps):
    own = {"equation": "allen-cahn", "kappa": 0.05, "initial": WAVE}
    driven = {"equation": "driven", "kappa": 1e-12, "initial": "x", "source": "5 * y"}
    keys = BOX | steps | {"integrator": "radau3"}
    added = run(Case(fields={"u": own, "h": driven}, potential=f"{WELL} + h * u", **keys))
    written = run(Case(**own, potential=f"{WELL} + (x + 5 * y * t) * u", **keys))
    assert_law(added.history)
    assert added.history.mass_h.iloc[-1] == pytest.approx(0.6)
    np.testing.assert_allclose(added.field["u"], written.field.u, atol=1e-6)
