"""The state after ten steps, against an independent scikit-fem implementation."""

from pathlib import Path

import pandas as pd
import pytest
from solving import case, last_row

REFERENCE = pd.read_csv(Path(__file__).with_name("reference_values.csv")).to_dict("records")
SCHEME = ("equation", "integrator", "method", "order")


def check(expected, tolerance, **keys):
    row = last_row(case(steps=10, quadrature=14, **{key: expected[key] for key in SCHEME}, **keys))
    for column in ("energy", "energy_ieq", "energy_projected"):
        assert row[column] == pytest.approx(expected[column], abs=tolerance, rel=0)


def name(row):
    return "-".join(str(row[key]) for key in SCHEME)


@pytest.mark.parametrize(("solver", "tolerance"), [("direct", 1e-8), ("ngsolve", 1e-8), ("auto", 1e-7)])
@pytest.mark.parametrize("expected", REFERENCE, ids=name)
def test_every_scheme_meets_the_independent_values(expected, solver, tolerance):
    check(expected, tolerance, solver=solver)


@pytest.mark.parametrize(
    ("form", "solver", "tolerance"),
    [("reduced", "direct", 1e-8), ("reduced", "auto", 1e-7), ("inverse", "direct", 1e-8)],
)
@pytest.mark.parametrize("expected", [row for row in REFERENCE if row["method"] == 1], ids=name)
def test_the_reduced_forms_of_method_1_meet_them_too(expected, form, solver, tolerance):
    check(expected, tolerance, solver=solver, form=form)
