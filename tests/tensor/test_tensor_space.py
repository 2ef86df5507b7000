"""The operators of tensor elements against NGSolve's, their orders, and their stand-in's inverse."""

import ngsolve
import numpy as np
import pytest

from ieq_ngs import Case, run
from ieq_ngs.fem.elements import space_on
from ieq_ngs.fem.forms import mass, stiffness
from ieq_ngs.fem.operators import Curvature, StandIn
from ieq_ngs.fem.points import pointwise
from ieq_ngs.fem.quantities import Load, Mass, Stiffness
from ieq_ngs.schemes.tableaux import TABLEAUX
from ieq_ngs.simulation.meshing import mesh_for

PLANE = {"box": [[0, 2], [-1, 0.5]], "cells": [3, 4]}
MESHES = {
    "plane": (PLANE, 5),
    "linear": (PLANE, 1),
    "graded": (PLANE | {"cells": 2, "fine": [[0, 0.5], [-0.5, 0]]}, 10),
    "axisymmetric": (PLANE | {"axisymmetric": True}, 4),
    "brick": ({"box": [[0, 2], [-1, 0.5], [1, 2]], "cells": [3, 2, 2]}, 3),
}


def case(mesh, order, **keys):
    keys = {"equation": "cahn-hilliard", "kappa": 0.2, "initial": 0, "end_time": 1} | keys
    return Case(mesh=mesh | {"elements": "tensor"}, order=order, **keys)


def space_of(mesh, order):
    chosen = case(mesh, order)
    return space_on(mesh_for(chosen), chosen)


def random_functions(space, count):
    return np.random.default_rng(1).uniform(-1, 1, (count, space.size)) * space.one


@pointwise
def weighted_mass(w):
    return Mass(w)


@pointwise
def weighted_stiffness(w):
    return Stiffness(w)


@pointwise
def product_load(u, w):
    return Load(u * w)


@pytest.mark.parametrize("name", MESHES)
def test_the_operators_are_those_of_ngsolve(name):
    mesh, order = MESHES[name]
    space = space_of(mesh, order)
    u, v, w = functions = random_functions(space, 3)
    U, V, W = (space.nodes.grid_function(space.at_nodes(own)) for own in functions)
    weight = 2 * np.pi * ngsolve.x if mesh.get("axisymmetric") else 1
    degree = 3 * order + 1

    def integral(f, **where):
        return pytest.approx(ngsolve.Integrate(f * weight, U.space.mesh, order=degree, **where), rel=1e-9)

    slopes = ngsolve.grad(U) * ngsolve.grad(V)
    assert space.integral(u) == integral(U)
    assert space.square(u) == integral(U * U)
    assert space.gradient_square(u) == integral(ngsolve.grad(U) * ngsolve.grad(U))
    assert space.dot(space.load(mass(u) + 2 * stiffness(u)), v) == integral(U * V + 2 * slopes)
    rule = space.quadrature(degree)
    assert space.dot(weighted_mass(rule, w) @ u, v) == integral(W * U * V)
    assert space.dot(weighted_stiffness(rule, w) @ u, v) == integral(W * slopes)
    for side in space.nodes.mesh.boundaries:
        load = product_load(space.quadrature(degree, side), u, w)
        assert space.dot(load, v) == integral(U * W * V, definedon=U.space.mesh.Boundaries(side))


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("held", [(), ("right", "top")])
def test_the_projection_inverts_the_mass_matrix(name, held):
    space = space_of(*MESHES[name])
    (u,) = random_functions(space, 1)
    guess = u * (1 - space.free(held)) if held else None
    assert space.project(space.load(mass(u)), 1e-12, guess, held) == pytest.approx(u, abs=1e-9)


# The long axes are folded into even and odd modes, with and without a node in the middle.
FOLDED = {"box": [[0, 30], [0, 40]], "cells": [35, 34]}
STAND_INS = [(PLANE | {"axisymmetric": True}, 3), (FOLDED, 3), (FOLDED | {"periodic": ["x", "y"]}, 3)]


@pytest.mark.parametrize(("mesh", "order"), [*STAND_INS, MESHES["brick"]])
@pytest.mark.parametrize("integrator", ["radau3", "radau5"])
@pytest.mark.parametrize("conserved", [False, True])
def test_a_stand_in_with_constant_coefficients_is_inverted_exactly(mesh, order, integrator, conserved):
    space = space_of(mesh, order)
    tableau = TABLEAUX[integrator]
    dt, M, decay, diffusion, shift = 0.03, 2.0, 0.5, 0.1, 3.0
    held = () if conserved or "periodic" in mesh else ("bottom", "top", "right")
    K, w = random_functions(space, 2 * len(tableau.c)).reshape(2, len(tableau.c), -1)
    K *= space.free(held)
    Y = tableau.A @ K
    stages = list(zip(Y, K + dt * decay * Y, w, strict=True))

    def force(y):
        return diffusion * stiffness(y) + shift * mass(y)

    if conserved:
        forms = [
            [force(y) - mass(v) for y, _, v in stages],
            [-mass(z) - dt * M * stiffness(v) for _, z, v in stages],
        ]
    else:
        forms = [[1 / dt * mass(z) + M * force(y) for y, z, _ in stages]]
    residuals = tuple(np.array(space.loads(*own)) * space.free(held) for own in forms)
    stand_in = StandIn(
        conserved, dt, tableau.A, tableau.triangle, Curvature(diffusion, shift), M, decay, held
    )
    found = tuple(map(np.zeros_like, residuals))
    space.stand_in_solver().inverse(0, stand_in).apply(residuals, found)
    assert found[0] == pytest.approx(K, abs=1e-3)  # it works in single precision
    assert not conserved or found[1] == pytest.approx(w, abs=0.05)


def error(mesh, order, **keys):
    keys = {"exact": "0.5 * exp(-t) * cos(pi*x) * cos(pi*y)", "initial": None, "dt": 1e-3} | keys
    return run(case(mesh, order, integrator="radau5", end_time=3e-3, **keys)).history.l2_error.iloc[-1]


@pytest.mark.parametrize("equation", ["cahn-hilliard", "allen-cahn"])
@pytest.mark.parametrize(("order", "cells"), [(1, 12), (2, 12), (4, 6), (6, 4)])
def test_the_error_falls_at_one_order_above_the_degree(equation, order, cells):
    meshes = ({"box": [[0, 1], [0, 2]], "cells": n} for n in (cells, 2 * cells))
    coarse, fine = (error(mesh, order, equation=equation) for mesh in meshes)
    assert np.log2(coarse / fine) == pytest.approx(order + 1, abs=0.25)


@pytest.mark.parametrize(
    ("mesh", "keys"),
    [
        ({"box": [[0, 2]]}, {"exact": "0.5 * exp(-t) * cos(pi*x)"}),
        ({"box": [[0, 1]] * 3}, {"exact": "0.5 * exp(-t) * cos(pi*x) * cos(pi*y) * cos(pi*z)"}),
        ({"box": [[0, 1]] * 2, "periodic": ["x"]}, {"exact": "0.5 * exp(-t) * sin(2*pi*x + 1) * cos(pi*y)"}),
        ({"box": [[0, 1]] * 2, "axisymmetric": True}, {"equation": "allen-cahn"}),
        ({"box": [[0, 1]] * 2}, {"mobility": "1 - u^2", "method": 1}),
        ({"box": [[0, 1]] * 2}, {"method": 3}),
        (
            {"box": [[0, 1]] * 2},
            {
                "equation": "allen-cahn",
                "dirichlet": {"bottom": 1, "top": 0},
                "exact": "1 - y + exp(-t) * cos(pi*x) * sin(pi*y)",
            },
        ),
    ],
    ids=["line", "cube", "periodic", "axisymmetric", "mobility", "method 3", "dirichlet"],
)
def test_other_models_converge_at_that_order(mesh, keys):
    coarse, fine = (error(mesh | {"cells": n}, 4, **keys) for n in (4, 8))
    assert np.log2(coarse / fine) == pytest.approx(5, abs=0.35)
