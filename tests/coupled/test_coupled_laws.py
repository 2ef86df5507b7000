"""The energy identity and the conserved sums, for every feature of the coupled models."""

import numpy as np
import pytest
from coupled import AC, CH, ELEMENTS, FEATURES, HEAT, WELL, case

from ieq_ngs import run
from ieq_ngs.schemes.runge_kutta import prediction

# The sums of masses that each feature keeps.
KEPT = {
    **dict.fromkeys(("anisotropic conservation", "composition", "advection", "held"), "mass"),
    **dict.fromkeys(("conserving", "conserving and held"), "mass"),
    **dict.fromkeys(("cross gradients", "poisson", "saddle", "elasticity"), "mass_u"),
    **dict.fromkeys(("no gradient energy", "anti-trapping"), "mass_c"),
    "latent heat": "2*mass_T - mass_u/2",
}


def assert_law(chosen, closure, kept=None):
    history = run(chosen).history
    scale = max(history.energy.abs().max(), np.ptp(history.energy_stable))
    assert history.law_residual.abs().max() <= closure * scale
    assert max(map(np.ptp, history.filter(like="u_max").to_numpy().T)) > 1e-6
    if not chosen.model.driven:
        assert history.energy_stable.diff().max() < 1e-12 * scale
    if kept:
        assert np.ptp(history.eval(kept)) < 1e-11
    return history


@pytest.mark.parametrize("elements", ELEMENTS)
@pytest.mark.parametrize("feature", FEATURES)
def test_the_identity_closes_at_a_short_step_and_a_long_one(feature, elements):
    for dt, steps in (1e-3, 3), (10, 2):
        assert_law(case(FEATURES[feature], elements, dt=dt, end_time=steps * dt), 1e-7, KEPT.get(feature))


@pytest.mark.parametrize("feature", FEATURES)
def test_only_the_iteration_keeps_the_identity_from_closing_exactly(feature, monkeypatch):
    monkeypatch.setattr(prediction, "_BELOW_TRUNCATION", 0)
    long = 1 if feature == "saddle" else 10  # a longer step of that one does not settle
    for dt, steps in (1e-3, 3), (long, 2):
        assert_law(case(FEATURES[feature], dt=dt, end_time=steps * dt), 1e-10)


@pytest.mark.parametrize("feature", FEATURES)
def test_both_kinds_of_element_give_the_same_fields_with_adaptive_steps(feature):
    tensor, simplex = (
        assert_law(
            case(FEATURES[feature], kind, mesh={"cells": cells}, end_time=0.2), 1e-2, KEPT.get(feature)
        )
        for kind, cells in (("tensor", 5), ("simplex", 14))
    )
    for column in "energy", *tensor.filter(regex="^(mass|spread)(_[uc])?$").columns:
        margin = 0.02 * np.ptp(simplex[column]) + 0.01 * abs(simplex[column]).max() + 1e-10
        assert tensor[column].iloc[-1] == pytest.approx(simplex[column].iloc[-1], abs=margin)
    assert len(tensor) + len(simplex) < 200


@pytest.mark.parametrize(
    "feature",
    ["anisotropy", "no gradient energy", "latent heat", "poisson", "elasticity", "held", "reservoir"],
)
def test_the_law_and_the_masses_hold_through_changes_of_mesh(feature):
    keys = FEATURES[feature]
    drop = {"initial": "tanh((0.3 - sqrt((x - 0.5)^2/1.7 + (y - 0.5)^2)) / 0.06)"}
    thin = drop | {"kappa": "0.002*a^2" if feature == "anisotropy" else 0.002}
    if "fields" in keys:
        thin = {"fields": keys["fields"] | {"u": keys["fields"]["u"] | thin}}
    if feature == "no gradient energy":  # so little solute that the drop dissolves
        thin["fields"]["c"] = thin["fields"]["c"] | {"initial": "0.1*x - 0.4"}
    chosen = case(
        keys | thin,
        "simplex",
        mesh={"cells": 4, "adapt": {"levels": 3}},
        end_time=5 if KEPT.get(feature) == "mass" or feature == "reservoir" else 30,
        adaptive={"tolerance": 1e-2},
    )
    assert assert_law(chosen, 1e-2, KEPT.get(feature)).mesh_changes.iloc[-1] > 0


def test_radau5_keeps_the_law_in_one_dimension_and_in_three():
    fields = {
        "u": CH | {"kappa": "0.04*(1 + u^2)"},
        "T": HEAT | {"source": "u_t"},
        "p": {"equation": "equilibrium"},
    }
    keys = {
        "potential": f"{WELL} + 0.1*T*u + (p_x - 0.1*u)^2",
        "integrator": "radau5",
        "dt": 0.05,
        "end_time": 0.15,
    }
    line = {name: own | {"initial": "0.5*cos(3*x)"} for name, own in fields.items()}
    cube = {"fields": fields, "potential": keys["potential"] + " + p_y^2 + p_z^2"}
    for elements in ELEMENTS:
        assert_law(case(keys | {"fields": line}, elements, [[0, 1]]), 1e-7, "mass_T - mass_u")
        assert_law(case(keys | cube, elements, [[0, 1]] * 3, {"cells": 2}), 1e-7, "mass_T - mass_u")


@pytest.mark.parametrize("elements", ELEMENTS)
def test_heat_is_kept_with_a_capacity_that_varies_and_a_reaction(elements):
    fields = {
        "u": AC,
        "T": HEAT | {"capacity": "1 + x^2", "source": "u_t - T*v"},
        "v": HEAT | {"source": "T*v", "initial": "y"},
    }
    keys = {"fields": fields, "potential": f"{WELL} + 0.1*T*u", "integrals": {"heat": "(1 + x^2)*T + v - u"}}
    assert_law(case(keys, elements, quadrature=9), 1e-2, "heat")
