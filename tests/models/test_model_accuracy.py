"""Orders on manufactured solutions, and independent values."""

import importlib.util
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from models import case
from scipy.integrate import solve_ivp

from ieq_ngs import load_case, run

ROOT = Path(__file__).parents[2]
UNIT = [[0, 1], [0, 1]]
WAVE = "0.5 * cos(pi*x) * cos(pi*y) * cos(t)"
COUPLED = {
    "fields": {
        "c": {"equation": "cahn-hilliard", "kappa": 0.5, "mobility": "0.1 * (1 + eta^2)", "exact": WAVE},
        "eta": {
            "equation": "allen-cahn",
            "kappa": 0.2,
            "mobility": "1 + c^2",
            "exact": "0.4 + 0.3*cos(pi*y)*exp(-t)",
        },
    },
    "potential": "(c - eta^2)^2 + eta^2 * (1 - eta)^2",
}
VARYING = {
    "equation": "allen-cahn",
    "kappa": 0.3,
    "mobility": "1 + x*t + y^2",
    "potential": "u^4/4 - (1 + y) * cos(2*t) * u^2/2",
    "exact": "0.5 * cos(x + 2*t) * cos(pi*y)",
    "dirichlet": dict.fromkeys(("left", "right"), "0.5 * cos(x + 2*t) * cos(pi*y)"),
}
CH = {"equation": "cahn-hilliard", "kappa": 0.5, "mobility": 0.1}
SPHERE = {"center": [0, 0, 1], "radius": 1}
# Each with its mesh of so many cells, and the highest order that the geometry allows.
MANUFACTURED = {
    "two fields": (COUPLED, lambda n: {"box": UNIT, "cells": n}, 4),
    "coefficients in x and t": (VARYING, lambda n: {"box": UNIT, "cells": n}, 4),
    "line": (CH | {"exact": "0.5 * cos(pi*x) * cos(t)"}, lambda n: {"box": UNIT[:1], "cells": n}, 4),
    "axisymmetry": (
        CH | {"exact": "(1 - x^2)^4 * cos(pi*y) * cos(t)"},
        lambda n: {"box": UNIT, "cells": n, "axisymmetric": True},
        4,
    ),
    "sphere": (CH | {"exact": "(x*y + 0.3*z) * cos(t)"}, lambda n: {"sphere": SPHERE, "h": 1.6 / n}, 2),
}


@pytest.mark.parametrize(
    ("name", "order"),
    [*product(MANUFACTURED, (1, 2)), ("line", 3), ("axisymmetry", 3), ("coefficients in x and t", 3)],
)
def test_the_order_in_space(name, order):
    keys, mesh, highest = MANUFACTURED[name]
    results = [
        run(case(keys, mesh=mesh(n), order=order, integrator="radau5", dt=0.05, end_time=0.2))
        for n in (8, 16)
    ]
    (coarse, fine), (few, many) = zip(
        *((r.history.l2_error.iloc[-1], r.summary["elements"]) for r in results), strict=True
    )
    observed = np.log(coarse / fine) / np.log(many / few) * results[0].simulation.mesh.dim
    assert observed == pytest.approx(min(order + 1, highest), abs=0.25)


@pytest.mark.parametrize(
    ("integrator", "order"), [("bdf1", 1), ("bdf2", 2), ("cn", 2), ("radau3", 3), ("gauss4", 4)]
)
@pytest.mark.parametrize("keys", [COUPLED, VARYING], ids=["two fields", "coefficients in x and t"])
def test_the_order_in_time(keys, integrator, order):
    keys = keys | {"mesh": {"box": UNIT, "cells": 3}, "integrator": integrator, "method": 2, "end_time": 0.4}
    # A stiff conserved field would lower the order.
    slow = case(keys).replace({"fields.c.mobility": "1e-4 * (1 + eta^2)"} if "fields" in keys else {})
    coarse, middle, fine = (run(slow.replace(dt=0.4 / n)).field.u for n in (8, 16, 32))
    assert np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)) == pytest.approx(
        order, abs=0.3
    )


def by_differences(force, times, cells=400):
    """Allen-Cahn with kappa = 0.01 on the unit line, restarted at each of the times."""
    x = (np.arange(cells) + 0.5) / cells
    u = 0.2 + 0.6 * np.cos(np.pi * x)
    for start, end in pairwise(times):

        def rate(t, u, start=start):
            return 0.01 * cells**2 * np.diff(np.pad(u, 1, "edge"), 2) - force(u, x, t, start)

        u = solve_ivp(rate, (start, end), u, "LSODA", rtol=1e-9, atol=1e-11, lband=1, uband=1).y[:, -1]
    return x, u


QUENCHES = {
    "sudden": (
        "where(t < 0.7, -1, 2)",
        lambda u, x, t, start: u**3 - (-1 if start < 0.7 else 2) * u,
        [0, 0.7, 2],
    ),
    "pulse": (
        "where(abs(t - 1) < 1e-3, -300, 1)",
        lambda u, x, t, start: u**3 - (-300 if start == 0.999 else 1) * u,
        [0, 0.999, 1.001, 2],
    ),
    "ramp": ("max(3*t - 3, 0) - 1", lambda u, x, t, start: u**3 - (max(3 * t - 3, 0) - 1) * u, [0, 1, 2]),
    "front": ("where(x < t/2, 2, -1)", lambda u, x, t, start: u**3 - np.where(x < t / 2, 2, -1) * u, [0, 2]),
}


def miss(name, **keys):
    strength, force, times = QUENCHES[name]
    own = {
        "equation": "allen-cahn",
        "kappa": 0.01,
        "potential": f"u^4/4 - ({strength}) * u^2/2",
        "initial": "0.2 + 0.6*cos(pi*x)",
    }
    result = run(case(own, mesh={"box": UNIT[:1], "cells": 100}, order=2, end_time=2, **keys))
    x, u = by_differences(force, times)
    return abs(result.u(result.u.space.mesh(x)).ravel() - u).max()


@pytest.mark.parametrize("name", QUENCHES)
def test_a_quench_meets_finite_differences(name):
    assert miss(name, adaptive={"tolerance": 1e-3}) < 5e-3


@pytest.mark.parametrize("integrator", ["bdf2", "cn", "radau3"])
def test_a_sudden_quench_converges_with_fixed_steps(integrator):
    coarse, fine = (miss("sudden", integrator=integrator, dt=dt) for dt in (0.1, 0.05))
    assert fine < coarse / 3 and fine < 0.02


def test_a_switch_between_two_fixed_steps_is_noted():
    chosen = case(VARYING, potential="where(t < 0.26, 1, 2) * u^2", mesh={"box": UNIT, "cells": 2}, dt=0.1)
    assert "switches at t = 0.26" in chosen.notes()[0] and "t = 0.3" in chosen.notes()[0]


def test_a_wall_that_is_linear_in_u_gives_its_slope():
    keys = {
        "equation": "allen-cahn",
        "kappa": 0.04,
        "potential": "u^2/2",
        "initial": 0,
        "walls": {"left": {"energy": "-0.6*u"}},
    }
    field = run(case(keys, mesh={"box": [[0, 3]], "cells": 30}, order=3, end_time=30)).field
    assert field.u == pytest.approx(3 * np.exp(-5 * field.points[:, 0]), abs=1e-3)


def test_noise_in_one_field_grows_at_its_own_rate_while_another_moves():
    fields = {
        "a": {"equation": "allen-cahn", "kappa": 0.01, "mobility": 0.01, "initial": "cos(pi*x)"},
        "b": {"equation": "allen-cahn", "kappa": 0.01, "initial": "1e-9 * cos(pi*x)"},
    }
    keys = {
        "fields": fields,
        "potential": "a^2 + (b^2 - 1)^2/4",
        "mesh": {"box": UNIT[:1], "cells": 16},
        "order": 2,
    }
    assert run(case(keys, end_time=15)).history.b_max.iloc[-1] == pytest.approx(
        1e-9 * np.exp(15 * (1 - 0.01 * np.pi**2)), 0.01
    )


@pytest.fixture(scope="module")
def gallery():
    spec = importlib.util.spec_from_file_location("gallery", ROOT / "benchmarks" / "gallery.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.MEASURES


def example(name, changes):
    return run(load_case(ROOT / "config" / "examples" / f"{name}.yaml", changes))


@pytest.mark.parametrize("angle", [45, 90, 135])
def test_a_drop_settles_at_the_angle_of_its_wall(gallery, angle):
    changes = {
        "walls.bottom.contact_angle": angle,
        "mesh.box": [[0, 0.9], [0, 0.8]],
        "epsilon": 0.025,
        "adaptive.tolerance": 1e-2,
    }
    assert gallery["sessile_drop"](example("sessile_drop", changes))[0] == pytest.approx(angle, abs=2)


SMALL = {
    "three_phases": ({"epsilon": 0.025, "adaptive.tolerance": 1e-2}, 3 / 120),
    "grains": (
        {"mesh.cells": 36, "order": 2, "end_time": 50, "snapshots": [0, 30, 50], "adaptive.tolerance": 2e-2},
        0.2,
    ),
    "block_copolymer": ({"mesh.box": [[0, 40], [0, 40]], "end_time": 300}, 0.04),
    "sphere": ({"mesh.h": 0.1}, 0.05),
    "micrograph": ({}, 0.04),
    "quench": ({}, 0.003),
    "dendrite": ({}, 0.005),
    "precipitate": ({"end_time": 100, "snapshots": [100]}, 0.005),
    "sheared_drop": ({"end_time": 1, "snapshots": [0, 1]}, 0.01),
}


@pytest.mark.parametrize("name", SMALL)
def test_the_gallery_meets_its_known_results(gallery, name):
    changes, tolerance = SMALL[name]
    measured, known = gallery[name](example(name, changes))
    assert measured == pytest.approx(known, rel=tolerance)


def test_only_an_antitrapping_current_keeps_the_partition_of_a_steady_front(gallery):
    solid = "tanh((20 - x) / sqrt(2))"
    near_steady = {
        "fields.phi.initial": solid,
        "fields.phi.source": load_case(ROOT / "config/examples/alloy.yaml")
        .fields["phi"]
        .source.text.replace("+ 10", "- 20"),
        "fields.c.initial": f"(1 + k - (1 - k)*{solid})/2 * (k + (1 - k)*exp(-speed/D * max(x - 20, 0)))",
        "mesh.box": [[0, 100]],
        "end_time": 100,
        "snapshots": [100],
    }
    measured, known = gallery["alloy"](example("alloy", near_steady))
    assert measured == pytest.approx(known, rel=0.02)
    assert gallery["alloy"](example("alloy", near_steady | {"constants.antitrapping": 0}))[0] > 1.1 * known
