"""A change of mesh closes its identity, keeps the masses and never raises the modified energy."""

import numpy as np
import pytest
from models import AC, CH, FEATURES, case

from ieq_ngs import Simulation, run
from ieq_ngs.fem.meshes import Mesh, structured_box
from ieq_ngs.simulation.adaptation.adaptation import Adaptation
from ieq_ngs.simulation.adaptation.needs import RefinementCriterion
from ieq_ngs.storage.history import energy_scale

CUBE = {"box": [[0, 1]] * 3, "cells": 2}
STEPS = {"integrator": "radau3", "dt": 1e-4}


@pytest.fixture
def restless(monkeypatch):
    """Before every step the mesh changes at random, with no regard for the solution."""
    random = np.random.default_rng(0)
    monkeypatch.setattr(Adaptation, "due", lambda *_: True)
    monkeypatch.setattr("ieq_ngs.simulation.adaptation.adaptation._WORTHWHILE", np.inf)
    monkeypatch.setattr(Adaptation, "outruns", lambda *_: False)

    def widened(criterion, cut, wanted, *_):
        return np.where(random.random(len(wanted)) < 4 / len(wanted), criterion.depth, random.integers(2))

    monkeypatch.setattr(RefinementCriterion, "widened", widened)


def adapted(keys, levels, **changes):
    return case(keys | {"mesh": keys["mesh"] | {"adapt": {"levels": levels}}}, **changes)


@pytest.mark.parametrize(
    ("keys", "method", "order"),
    [
        (CH | {"mesh": CH["mesh"] | {"periodic": ["x"]}}, 2, 2),
        (CH | {"mesh": {"disk": {"center": [0, 0], "radius": 0.5}, "h": 0.3}}, 1, 1),
        (AC | {"dirichlet": {"left": 1, "right": "y^4 - 1"}}, 3, 3),
        (CH | {"mesh": CUBE | {"periodic": ["y", "z"]}}, 3, 1),
        (AC | {"mesh": CUBE}, 2, 2),
    ],
    ids=["periodic", "disk", "dirichlet", "conserved cube", "cube"],
)
def test_fifty_changes(keys, method, order, restless):
    # The steps are too short to hide a gain behind their own dissipation.
    own = adapted(keys, 2, **STEPS | {"dt": 1e-12, "end_time": 5e-11, "method": method, "order": order})
    history = run(own).history
    assert history.mesh_changes.iloc[-1] == 50 and (history.dofs.diff() < 0).sum() > 10
    assert history.energy_stable.diff().max() < 1e-13 * energy_scale(history)
    assert history.law_residual.abs().max() < 1e-11 * energy_scale(history)
    assert own.equation == "allen-cahn" or np.ptp(history.mass) < 1e-13


@pytest.mark.parametrize("name", FEATURES)
def test_every_feature_closes_the_identity(name, restless):
    history = run(adapted(FEATURES[name], 2, **STEPS, end_time=4e-4, solver="direct")).history
    assert history.dofs.nunique() > 2
    assert history.law_residual.abs().max() < 1e-10 * energy_scale(history)
    if name in ("fields", "walls", "line", "axisymmetry", "sphere"):
        assert np.ptp(history["mass_c" if name == "fields" else "mass"]) < 1e-13


def test_the_residual_shows_a_change_that_is_no_projection(restless, monkeypatch):
    monkeypatch.setattr("ieq_ngs.schemes.model.remeshing._ACCURACY", 1.0)
    history = run(adapted(AC, 2, **STEPS, end_time=4e-4, method=3, B=1)).history
    assert history.law_residual.abs().max() > 1e-7 * energy_scale(history)


@pytest.mark.parametrize("value", ["y^4", "y^4 + t"])
def test_new_nodes_take_their_dirichlet_values(value, restless):
    simulation = Simulation(adapted(AC | {"dirichlet": {"left": value}}, 2, **STEPS))
    for _ in range(8):
        simulation.step()
        field = simulation.field()
        x, y = field.points.T
        np.testing.assert_allclose(field.u[x == 0], y[x == 0] ** 4 + ("t" in value) * field.time, atol=1e-13)


def test_each_part_of_a_mesh_keeps_its_own_mass(restless):
    one = structured_box([(0, 1), (0, 1)], [3, 3])
    two = Mesh(
        np.vstack([one.points, one.points + 2]), np.vstack([one.cells, one.cells + len(one.points)]), {}
    )
    own = adapted(CH | {"initial": "cos(9*x*y)", "integrals": {"first": "where(x < 1.5, u, 0)"}}, 2, **STEPS)
    simulation, masses = Simulation(own.replace(solver="direct"), mesh=two), []
    for _ in range(6):
        masses.append(simulation.measure()["first"])
        simulation.step()
    assert np.ptp(masses) < 1e-12
