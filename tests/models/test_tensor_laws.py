"""The energy identity and the masses on tensor elements, for every feature that a box can have."""

import numpy as np
import pytest
from models import AC, CH, FEATURES, SQUARE, case

from ieq_ngs import run
from ieq_ngs.schemes.runge_kutta import prediction

CUBE = {"box": [[0, 1]] * 3, "cells": [2, 3, 2]}
BOXES = {name: keys for name, keys in FEATURES.items() if "box" in keys["mesh"]} | {
    "periodic": CH | {"mesh": SQUARE | {"periodic": ["x", "y"]}, "initial": "0.5*sin(2*pi*x) + 0.1*rand()"},
    "degenerate": CH | {"mobility": "1 - u^2"},
    "logarithm": CH | {"potential": "0.4 * ((1 + u)*log(1 + u) + (1 - u)*log(1 - u)) - u^2 / 2"},
    "graded": CH | {"mesh": SQUARE | {"cells": 3, "fine": [[0, 0.4], [0.3, 0.6]]}},
    "cube": CH | {"mesh": CUBE | {"periodic": ["y"]}, "walls": {"top": {"contact_angle": 70}}},
    "held cube": AC | {"mesh": CUBE, "dirichlet": {"left": 0.5, "top": "0.5*cos(3*x)"}},
}
STEPS = (1e-3, 3), (10, 2)  # lengths and numbers
SCHEMES = [("radau3", 2), ("gauss4", 1), ("radau5", 3), ("bdf2", 2)]
# Every feature has the default scheme, and one of the others in turn.
CHOSEN = [(name, *scheme) for i, name in enumerate(BOXES) for scheme in (SCHEMES[0], SCHEMES[1 + i % 3])]


def on_tensor_elements(feature, **changes):
    keys = BOXES[feature]
    return case(keys, **{"mesh": keys["mesh"] | {"elements": "tensor"}, "order": 4} | changes)


def assert_law(chosen, closure):
    history = run(chosen).history
    scale = max(history.energy.abs().max(), np.ptp(history.energy_stable))
    assert history.law_residual.abs().max() < closure * scale
    assert np.ptp(history.energy_stable) > 1e-6 * scale
    if not chosen.model.driven:
        assert history.energy_stable[1:].diff().max() < 1e-12 * scale
    field = chosen.model.field
    if field.conserved and not (field.source or field.inflows):
        assert np.ptp(history.filter(like="mass").iloc[:, 0]) < 1e-11


@pytest.mark.parametrize(("feature", "integrator", "method"), CHOSEN)
def test_the_identity_closes_at_short_and_at_very_long_steps(feature, integrator, method):
    for dt, steps in STEPS:
        keys = {"integrator": integrator, "method": method, "dt": dt, "end_time": steps * dt}
        assert_law(on_tensor_elements(feature, **keys), 1e-7)


@pytest.mark.parametrize("feature", BOXES)
def test_only_the_iteration_keeps_the_identity_from_closing_exactly(feature, monkeypatch):
    monkeypatch.setattr(prediction, "_BELOW_TRUNCATION", 0)
    for dt, steps in STEPS:
        assert_law(on_tensor_elements(feature, integrator="radau3", dt=dt, end_time=steps * dt), 1e-10)


@pytest.mark.parametrize("feature", sorted(BOXES.keys() - {"graded", "cube", "held cube"}))
def test_simplices_give_the_same_energies(feature):
    keys = BOXES[feature]
    fields = {
        name: own | {"initial": own["initial"].replace("rand()", "cos(pi*y)")}
        for name, own in keys.get("fields", {}).items()
    }
    smooth = {"fields": fields} if fields else {"initial": keys["initial"].replace("rand()", "cos(2*pi*y)")}
    smooth |= {"integrator": "radau3", "dt": 0.01, "end_time": 0.05}
    tensor = run(on_tensor_elements(feature, **smooth)).history.energy
    simplex = run(case(keys, **smooth, order=3, mesh=keys["mesh"] | {"cells": 12})).history.energy
    assert tensor.iloc[-1] == pytest.approx(simplex.iloc[-1], abs=0.02 * np.ptp(simplex))


@pytest.mark.parametrize(
    ("equation", "mobility", "end_time"),
    [("cahn-hilliard", "1 - u^2", 1), ("cahn-hilliard", "exp(3*u)", 0.3), ("allen-cahn", "1.001 - u^2", 30)],
)
def test_a_mobility_that_varies_widely_gives_the_values_of_simplices_in_few_more_steps(
    equation, mobility, end_time
):
    keys = {
        "equation": equation,
        "epsilon": 0.03,
        "mobility": mobility,
        "initial": "tanh((0.25 - sqrt((x/2)^2 + y^2)) / (sqrt(2) * epsilon))",
        "end_time": end_time,
    }
    tensor, simplex = (
        run(case(keys, mesh={"box": [[0, 0.8], [0, 0.6]], "elements": kind})).history
        for kind in ("tensor", "simplex")
    )
    assert tensor.energy.iloc[-1] == pytest.approx(simplex.energy.iloc[-1], abs=0.01 * np.ptp(simplex.energy))
    assert len(tensor) < 2.5 * len(simplex)
