"""The keys of the models: what they mean, and what is refused."""

import math

import pytest
from models import AC, CH, FEATURES, SQUARE, TWO, case

from ieq_ngs import Case, InputError, Simulation, Stepper, run
from ieq_ngs.case.formulas.parser import parse
from ieq_ngs.case.formulas.switches import Switches


@pytest.mark.parametrize("feature", FEATURES)
def test_a_resolved_case_loads_as_itself(feature):
    chosen = case(FEATURES[feature])
    again = Case(**chosen.resolved())
    assert again == chosen and again.model.terms == chosen.model.terms


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"equation": "navier-stokes"}, "does not support fluid flow"),
        ({"velocity": ["y", "-x"]}, "write advection as a current"),
        ({"source": "-y * grad(u)"}, "written u_x, u_y"),
        ({"elastic_constants": [1, 2]}, "write the elastic energy in `potential`"),
        ({"epsilon": None, "kappa": [[1, 0], [0, 2]]}, "write anisotropy as a formula"),
        ({"anisotropy": 0.04}, "write anisotropy as a formula"),
        ({"mobility": [[1, 0], [0, 1]]}, "does not support a matrix of mobilities"),
        ({"source": "0.1 * rand()"}, "does not support noise in time"),
        ({"noise": 0.1}, "does not support noise in time"),
        ({"potential": "double-obstacle"}, "does not support obstacle potentials"),
    ],
)
def test_a_missing_feature_is_named_and_another_codes_word_is_translated(keys, words):
    with pytest.raises(InputError, match=words) as refusal:
        case(CH | keys)
    assert "unknown" not in str(refusal.value) and "did you mean" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (TWO | {"kappa": 1}, "kappa: with `fields`, each field has its own"),
        (TWO | {"potential": None}, "couples the fields c, eta"),
        (TWO | {"potential": "c^2 + u^2"}, "unknown name 'u'"),
        (TWO | {"potential": "-c^4 - eta^4"}, "unbounded below"),
        (TWO | {"constants": {"eta": 1}}, "constants.eta: this name has a meaning"),
        (TWO | {"definitions": {"miss": "share", "share": "miss"}}, "defined by itself"),
        (
            TWO
            | {
                "fields": {
                    "c": {"equation": "ch", "kappa": 1, "initial": "share"},
                    "eta": TWO["fields"]["eta"],
                }
            },
            "share depends on eta",
        ),
        (TWO | {"walls": {"top": {"flux": 1}}}, "must name its field"),
        (TWO | {"walls": {"top": {"flux": {"eta": 1}}}}, "Allen-Cahn takes no inflow"),
        (TWO | {"walls": {"top": {"contact_angle": 60}}}, "needs one field"),
        (TWO | {"integrals": {"mass_c": "c"}}, "has a column of this name"),
        (TWO | {"solver": "ngsolve", "dt": 1}, "fields: solver: ngsolve has only the paper's model"),
        (CH | {"walls": {"roof": {"flux": 1}}}, "no boundary named 'roof'"),
        (CH | {"walls": {"top": {"contact_angle": 200}}}, "between 0 and 180"),
        (CH | {"walls": {"top": {"contact_angle": 20, "energy": "u"}}}, "keep one of the two"),
        (CH | {"walls": {"top": {"flux": 1}}, "mesh": SQUARE | {"periodic": "y"}}, "this side is periodic"),
        (CH | {"mesh": {"box": [[0, 1]], "cells": 4}}, "initial: uses y, but the mesh is 1D"),
        (CH | {"mesh": {"box": [[-1, 1], [0, 1]], "cells": 4, "axisymmetric": True}}, "mesh only x ≥ 0"),
        (CH | {"mesh": SQUARE | {"axisymmetric": True}, "quadrature": 4}, "must be 5 or more"),
        (CH | {"initial": "log2(x)"}, "the functions are"),
    ],
)
def test_a_case_that_makes_no_sense_is_refused_with_its_cause(keys, words):
    with pytest.raises(InputError, match=words):
        case(keys)


def test_a_stepper_of_ones_own_is_refused_a_model_that_it_cannot_see():
    class Own(Stepper):
        start = step = None

    with pytest.raises(InputError, match="walls: the stepper Own has only the paper's model"):
        Simulation(case(FEATURES["walls"]), stepper=Own)


@pytest.mark.parametrize("solver", ["auto", "ngsolve"])
def test_integrals_and_the_later_functions(solver):
    integrals = {"a": "erf(u)", "b": "log10(1 + 9*u)", "c": "sign(u - 0.25) * sign", "d": "t * (x < 0.5)"}
    keys = {
        "mesh": {"box": [[0, 1]], "cells": 16},
        "initial": "x",
        "constants": {"sign": 3},
        "integrals": integrals,
    }
    history = run(case(AC, **keys, solver=solver, dt=1e-3, end_time=2e-3)).history
    known = [math.erf(1) + (math.exp(-1) - 1) / math.sqrt(math.pi), 10 / 9 - 1 / math.log(10), 1.5]
    assert history.loc[0, ["a", "b", "c"]].tolist() == pytest.approx(known, rel=1e-6)
    assert history.d.iloc[-1] == pytest.approx(1e-3)


def test_switches_are_found_however_they_are_written():
    formulas = [
        "where(1 < t and t < 2.5, x, 0)",
        "sign(sin(t))",
        "min(t, 0.1)",
        "abs(t - 5) < 1e-7",
        "x < t",
        "u > t",
    ]
    found = Switches.of(parse(text, "uxt") for text in formulas).times(7)
    assert found == pytest.approx((0.1, 1, 2.5, math.pi, 5 - 1e-7, 5, 5 + 1e-7, 2 * math.pi), rel=1e-13)
