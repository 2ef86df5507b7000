"""The coupled models against solutions that are known in closed form, or from independent codes."""

import numpy as np
import pytest
from coupled import WELL, along, case, reach
from scipy.optimize import brentq
from scipy.special import erf, erfc

from ieq_ngs import Case, run

CUBIC = "125*(exx^2 + eyy^2) + 150*exx*eyy + 50*(p_y + q_x)^2"
DISPLACEMENTS = {name: {"equation": "equilibrium"} for name in "pq"}
MIRRORED = {
    "p": {"equation": "equilibrium", "dirichlet": {"left": 0}},
    "q": {"equation": "equilibrium", "dirichlet": {"bottom": 0}},
}


def test_a_crystal_takes_the_wulff_shape():
    crystal = Case(
        equation="allen-cahn",
        conserve=True,
        kappa="(1 + 0.04*cos(4*atan2(u_y, u_x)))^2",
        initial="tanh((20 - sqrt(x^2 + y^2)) / sqrt(2))",
        mesh={"box": [[0, 30], [0, 30]], "cells": 8, "elements": "tensor"},
        order=6,
        end_time=1500,
    )
    field = run(crystal).snapshots[-1]
    ratio = reach(field, "u", 0, (0, 0), (30, 0)) / reach(field, "u", 0, (0, 0), (30, 30))
    assert ratio - 1 == pytest.approx(1.04 / 0.96 - 1, rel=0.03)


@pytest.mark.parametrize("elements", ["tensor", "simplex"])
@pytest.mark.parametrize("wave", [(1, 0), (1, 1)])
def test_a_cubic_crystal_slows_a_mode_by_cahns_modulus(wave, elements):
    k = np.array(wave, float)
    n = k / np.linalg.norm(k)
    # The elastic energy of a wave of unit misfit is half of this, after Khachaturyan.
    acoustic = 100 * np.eye(2) + 250 * np.outer(n, n) - 100 * np.diag(n**2)
    modulus = 800 - 400**2 * n @ np.linalg.solve(acoustic, n)
    expected = k @ k * (1 - 0.1 * k @ k - 0.04**2 * modulus)
    u = {"equation": "cahn-hilliard", "kappa": 0.1, "initial": f"1e-4*cos({wave[0]}*x + {wave[1]}*y)"}
    keys = {
        "fields": {"u": u} | DISPLACEMENTS,
        "definitions": {"exx": "p_x - 0.04*u", "eyy": "q_y - 0.04*u"},
        "potential": f"{WELL} + {CUBIC}",
        "order": 3,
    }
    spread = run(
        case(keys, elements, [[0, 2 * np.pi]] * 2, {"cells": 8, "periodic": ["x", "y"]})
    ).history.spread_u
    assert np.log(spread.iloc[-1] / spread[0]) == pytest.approx(expected, rel=0.01)


def test_the_stress_in_a_circular_inclusion_is_eshelbys():
    """With Lamé's λ = 2 and μ = 1, a misfit e gives the pressure 2μe(λ + μ)/(λ + 2μ) in plane strain."""
    inclusion = Case(
        fields=MIRRORED,
        definitions={
            "misfit": "0.01 * (1 - tanh((sqrt(x^2 + y^2) - 1) / 0.1)) / 2",
            "exx": "p_x - misfit",
            "eyy": "q_y - misfit",
            "core": "exp(-20*(x^2 + y^2))",
        },
        potential="(exx + eyy)^2 + exx^2 + eyy^2 + (p_y + q_x)^2/2",
        integrals={"weight": "core", "stress": "core * (2*(exx + eyy) + 2*exx)"},
        mesh={"box": [[0, 40], [0, 40]], "elements": "tensor", "fine": [[0, 1.5], [0, 1.5]], "cells": 8},
        order=4,
        end_time=1,
    )
    history = run(inclusion).history
    assert (history.stress / history.weight).to_numpy() == pytest.approx(-2 * 0.01 * 3 / 4, rel=0.003)


def test_a_melting_front_tends_to_neumanns_as_the_interface_narrows():
    """The wall is half a latent heat above the melting point, and the solid is at that point."""
    root = brentq(lambda s: np.sqrt(np.pi) * s * np.exp(s * s) * erf(s) - 0.5, 0.1, 2)

    def miss(width):
        melt = Case(
            constants={"W": width, "root": root},
            fields={
                "phi": {
                    "equation": "allen-cahn",
                    "kappa": "W^2",
                    "mobility": "1/W^2",
                    "initial": "tanh((x - 2*root) / (sqrt(2)*W))",
                },
                "T": {
                    "equation": "diffusion",
                    "source": "phi_t/2",
                    "initial": "0.5*max(1 - erf(x/2)/erf(root), 0)",
                    "dirichlet": {"left": 0.5},
                },
            },
            potential="(phi^2 - 1)^2/4 + T/0.6267 * phi*(1 - 2*phi^2/3 + phi^4/5)",
            integrals={"liquid": "(1 - phi)/2"},
            mesh={"box": [[0, 4]]},
            end_time=1.25,
        )
        return abs(run(melt).history.liquid.iloc[-1] / (2 * root * np.sqrt(2.25)) - 1)

    wide, narrow = miss(0.08), miss(0.02)
    assert narrow < min(0.01, wide / 2)


@pytest.mark.parametrize("elements", ["tensor", "simplex"])
@pytest.mark.parametrize(
    "wall",
    [
        {"walls": {"left": {"chemical_potential": 5}}},
        {"dirichlet": {"left": 1}},
        {"kappa": 1e-5, "walls": {"left": {"chemical_potential": 5}}},
    ],
)
def test_a_slab_takes_up_from_a_reservoir_what_cranks_series_says(wall, elements):
    slab = {"equation": "cahn-hilliard", "kappa": 0, "potential": "u^2 + 3*u", "mobility": 0.5, "initial": 0}
    history = run(case(slab | wall, elements, mesh={"cells": [16, 2]}, order=3, end_time=0.3)).history
    odd = np.arange(1, 99, 2) * np.pi / 2
    assert history.mass.iloc[-1] == pytest.approx(1 - np.sum(2 / odd**2 * np.exp(-(odd**2) * 0.3)), rel=0.003)


def test_a_flux_that_follows_w_fills_a_thin_slab_exponentially():
    keys = {
        "equation": "cahn-hilliard",
        "kappa": 0.01,
        "potential": "u^2 + 3*u",
        "mobility": 1e3,
        "initial": 0,
    }
    history = run(case(keys, walls={"left": {"flux": "0.5*(5 - w)"}})).history
    assert history.mass.iloc[-1] == pytest.approx(1 - np.exp(-1), rel=0.003)


def test_a_drop_that_is_carried_round_a_periodic_box_comes_back_as_if_it_had_rested():
    drop = {
        "equation": "cahn-hilliard",
        "epsilon": 0.03,
        "mobility": 0.01,
        "initial": "tanh((0.25 - sqrt((x - 0.5)^2 + (y - 0.5)^2)) / (sqrt(2)*epsilon))",
        "mesh": {"box": [[0, 1], [0, 1]], "periodic": ["x", "y"]},
        "end_time": 1,
    }
    rested, carried = (run(Case(**drop, **more)).snapshots[-1].u for more in ({}, {"current": ["u", "-u"]}))
    assert np.std(carried - rested) < 0.01 * np.std(rested)


@pytest.mark.parametrize("elements", ["tensor", "simplex"])
def test_poissons_equation_takes_the_mean_off_its_source_and_its_solution(elements):
    keys = {
        "equation": "diffusion",
        "capacity": 0,
        "diffusivity": 2,
        "source": "3 + (1 + t)*cos(pi*x)",
        "initial": 7,
    }
    for field, factor in zip(run(case(keys, elements)).snapshots, (1, 2), strict=True):
        assert field.u == pytest.approx(
            factor * np.cos(np.pi * field.points[:, 0]) / (2 * np.pi**2), abs=2e-4
        )


def test_a_cold_wall_chills_a_solid_as_the_error_function_says():
    keys = {
        "equation": "diffusion",
        "capacity": 4e6,
        "diffusivity": 40,
        "initial": 1700,
        "dirichlet": {"left": 300},
    }
    field = run(case(keys, box=[[0, 0.1]], mesh={"cells": 20}, end_time=10)).snapshots[-1]
    x, T = along(field, "u", (0,), (0.1,))
    assert pytest.approx(1700 - 1400 * erfc(x / (2 * np.sqrt(1e-5 * 10))), abs=3) == T
