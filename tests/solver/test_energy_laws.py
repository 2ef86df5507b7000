"""The paper's theorems, and ours for stabilisation, relaxation and variable steps."""

from pathlib import Path

import numpy as np
import pytest
from solving import EQUATIONS, SCHEMES, assert_structure, box, case, energy_scale, history

from ieq_ngs import load_case
from ieq_ngs.schemes.multistep.flows import CahnHilliard

ROUGH = "0.1 + 0.5 * cos(2*pi*x) * cos(pi*y) + 0.3 * rand()"
every_scheme = pytest.mark.parametrize(("equation", "integrator", "method"), SCHEMES)


@every_scheme
@pytest.mark.parametrize("dt", [1e-4, 10])
@pytest.mark.parametrize(("dim", "cells"), [(2, 20), (3, 4)])
@pytest.mark.parametrize(("solver", "residual"), [("direct", 1e-9), ("auto", 1e-5)])
def test_every_law_holds_for_short_and_long_steps(
    equation, integrator, method, dt, dim, cells, solver, residual
):
    scheme = {"equation": equation, "integrator": integrator, "method": method, "solver": solver}
    chosen = case(dt=dt, mesh=box(cells, dim), initial=ROUGH, **scheme)
    assert_structure(chosen, history(chosen), residual)


@every_scheme
@pytest.mark.parametrize(
    "keys",
    [
        {"stabilization": 1.5},
        {"relax": True},
        {"relax": True, "stabilization": 1.5, "start": "paper", "beta": 3, "order": 2},
        {"adaptive": {"tolerance": 0.02}, "snapshots": [0.2, 0.2001]},
        {"adaptive": {"tolerance": 0.02}, "relax": True, "stabilization": 0},
    ],
    ids=str,
)
def test_the_laws_of_the_extensions_hold(equation, integrator, method, keys):
    chosen = case(dt=0.05, equation=equation, integrator=integrator, method=method, solver="direct", **keys)
    assert_structure(chosen, history(chosen))


@every_scheme
def test_the_identity_counts_the_work_of_a_source(equation, integrator, method):
    scheme = {"equation": equation, "integrator": integrator, "method": method}
    chosen = case(source="5 * (1 + t) * x", mobility=0.7, relax=True, solver="direct", **scheme)
    rows = history(chosen)
    assert rows.law_residual.abs().max() < 1e-9 * energy_scale(chosen, rows)
    assert rows.mass.iloc[-1] - rows.mass[0] > 0.1


@pytest.mark.parametrize("seed", range(24))
def test_random_cases_keep_their_structure_and_the_solvers_agree(seed):
    rng = np.random.default_rng(seed)
    equation, dim = EQUATIONS[seed % 2], 2 if seed % 3 else 3
    keys = {
        "equation": equation,
        "integrator": str(rng.choice(["bdf1", "bdf2", "cn"])),
        "method": int(rng.integers(1, 4)),
        "order": int(rng.integers(1, 3)),
        "dt": 10 ** rng.uniform(-5, 1),
        "kappa": 10 ** rng.uniform(-3, 0),
        "B": 10 ** rng.uniform(-2, 4),
        "mesh": box(
            rng.integers(3, 20 if dim == 2 else 5, dim).tolist(), dim, periodic=["x"] * (seed % 4 == 0)
        ),
        "mobility": str(rng.choice(["2", "1 + u^2", "1 - u^2"])) if equation == "cahn-hilliard" else 2,
        "initial": ROUGH,
        "seed": seed,
    }
    direct, auto = history(case(solver="direct", **keys)), history(case(**keys))
    assert_structure(case(**keys), direct)
    assert_structure(case(**keys), auto, 1e-5)
    assert (auto.energy_ieq - direct.energy_ieq).abs().max() < 1e-7 * energy_scale(case(**keys), direct)


def test_the_residual_shows_a_wrong_identity(monkeypatch):
    right = CahnHilliard.dissipation
    monkeypatch.setattr(CahnHilliard, "dissipation", lambda *arguments: 2 * right(*arguments))
    assert history(case(solver="direct")).law_residual[1:].min() > 1e-4


def test_projecting_only_lowers_the_energy():
    rows = history(case(method=2, integrator="bdf2"))
    assert (rows.energy_projected < rows.energy_ieq).all()
    assert (rows.energy_stable_projected < rows.energy_stable).all()
    assert rows.energy_stable[0] == rows.energy_ieq[0]


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("method", [1, 2, 3])
def test_the_energy_never_rises_while_a_run_settles(equation, method):
    chosen = case(steps=300, dt=0.5, equation=equation, method=method, mesh=box(20), B=20000, stabilization=2)
    assert_structure(chosen, history(chosen), 1e-5)


@pytest.mark.parametrize("method", [2, 3])
def test_relaxation_closes_the_gap_in_the_flory_huggins_example(method):
    def gap(relax):
        example = case(
            steps=800,
            dt=1e-7,
            kappa=1,
            potential={"name": "flory-huggins", "theta": 1200, "theta_c": 3600},
            initial="where(abs(x) <= 0.2 and abs(y) <= 0.2, 0.71, 0.69)",
            mesh={"box": [[-0.5, 0.5]] * 2, "cells": 40},
            B=100,
            method=method,
            relax=relax,
        )
        rows = history(example)
        assert_structure(example, rows, 1e-5)
        return abs(rows.energy_ieq.iloc[-1] - rows.energy.iloc[-1])

    assert gap(True) < 0.1 * gap(False)


@pytest.mark.parametrize("integrator", ["bdf1", "bdf2"])
def test_a_stiff_augmented_system_is_refined_until_its_law_closes(integrator):
    circles = load_case(
        Path(__file__).parents[2] / "config/paper/example_4_3.yaml",
        {"mesh.cells": 40, "dt": 10, "end_time": 40, "snapshots": None, "solver": "direct", "method": 1},
    ).replace({"integrator": integrator})
    rows = history(circles)
    assert rows.law_residual.abs().max() < 1e-12 * rows.energy_ieq.abs().max()
