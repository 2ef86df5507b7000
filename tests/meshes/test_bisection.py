"""Bisected meshes conform, keep their shapes, and carry functions exactly."""

import ngsolve
import numpy as np
import pytest

from ieq_ngs import Case
from ieq_ngs.fem.meshes.bisection import Leaves, bisected
from ieq_ngs.fem.meshes.periodic import periodic_twins
from ieq_ngs.fem.simplex.nodes import cells_of
from ieq_ngs.fem.simplex.overlay import Overlay
from ieq_ngs.fem.simplex.space import SimplexSpace
from ieq_ngs.fem.transfer import sample
from ieq_ngs.simulation.meshing import mesh_for

MESHES = {
    "line": {"box": [[0, 1]], "cells": 3, "periodic": ["x"]},
    "torus of one cell": {"box": [[0, 1], [0, 2]], "cells": [1, 2], "periodic": ["x", "y"]},
    "disk": {"disk": {"center": [0, 0], "radius": 1}, "h": 0.6},
    "axisymmetric": {"box": [[0, 1], [0, 1]], "cells": 2, "axisymmetric": True},
    "sphere": {"sphere": {"center": [0, 0, 0], "radius": 1}, "h": 0.8},
    "cube": {"box": [[0, 1]] * 3, "cells": [1, 2, 1], "periodic": ["x", "y", "z"]},
    "netgen cube": {"box": [[0, 1]] * 3, "h": 0.6, "periodic": ["x", "z"]},
}


@pytest.fixture(scope="module", params=MESHES)
def coarse(request):
    case = Case(equation="allen-cahn", epsilon=1, initial="0", end_time=1, mesh=MESHES[request.param])
    return mesh_for(case), case.mesh.periodic


def at_random(coarse, levels, seed):
    """A few spots of every depth."""
    (mesh, periodic), random = coarse, np.random.default_rng(seed)
    spots = np.unique(random.integers((len(mesh.cells) << mesh.dim * levels) - 1, size=8))
    starts = np.unique([0, *spots, *spots + 1])
    depths = random.integers(mesh.dim * levels // 2, mesh.dim * levels + 1, len(starts)) * np.isin(
        starts, spots
    )
    return bisected(mesh, levels, periodic, Leaves(starts, depths))


def everywhere(coarse, levels):
    return bisected(coarse[0], levels, coarse[1], Leaves(np.array([0]), np.array([coarse[0].dim * levels])))


def worst_shape(mesh):
    corners = mesh.points[mesh.cells]
    return (
        mesh.volumes()
        / np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max(axis=(1, 2)) ** mesh.dim
    ).min()


@pytest.mark.parametrize("seed", range(4))
def test_no_vertex_hangs_and_opposite_sides_match(coarse, seed):
    mesh = (cut := at_random(coarse, 7, seed)).mesh
    facets = [np.delete(mesh.cells, corner, axis=1) for corner in range(mesh.dim + 1)]
    both_sides = np.sort(np.concatenate([*facets, *mesh.boundaries.values()]), axis=1)
    assert set(np.unique(both_sides, axis=0, return_counts=True)[1]) == {2}
    periodic_twins(mesh.points, coarse[1])  # raises unless they match
    assert mesh.measure() == pytest.approx(coarse[0].measure(), rel=1e-13)
    if not mesh.surface:
        corners = mesh.points[mesh.cells]
        assert set(np.sign(np.linalg.det(corners[:, 1:] - corners[:, :1]))) == {-1 if mesh.dim == 3 else 1}
    assert bisected(coarse[0], 7, coarse[1], cut.leaves).mesh.fingerprint() == mesh.fingerprint()


def test_a_level_halves_every_edge_once(coarse):
    mesh, halved = everywhere(coarse, 1).mesh, coarse[0].refined()
    assert len(mesh.cells) == len(halved.cells)
    np.testing.assert_array_equal(np.unique(mesh.points, axis=0), np.unique(halved.points, axis=0))


def test_the_deepest_cells_have_no_worse_shapes_than_the_first_levels(coarse):
    deepest = min(worst_shape(at_random(coarse, 10, seed).mesh) for seed in range(3))
    assert deepest > 0.5 * worst_shape(everywhere(coarse, 3).mesh) > 0.04 * worst_shape(coarse[0])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_nodes_and_matrices_are_those_of_ngsolve(coarse, order):
    space = SimplexSpace(at_random(coarse, 2, 0).mesh, order)
    u = np.random.default_rng(0).random(space.dofs)
    function, own, matrices = space.nodes.grid_function(u), space.function(u), space.matrices
    gradient = ngsolve.grad(function).Trace() if space.nodes.mesh.surface else ngsolve.grad(function)
    weight = 2 * np.pi * ngsolve.x if space.nodes.mesh.axisymmetric else 1
    over = space.nodes.h1.mesh, cells_of(space.nodes.mesh), 2 * order + 1
    for matrix, f in (matrices.pattern, function), (matrices.stiffness, gradient):
        assert own @ (matrix @ own) == pytest.approx(ngsolve.Integrate(f * f * weight, *over), rel=1e-11)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_what_a_new_mesh_lacks_is_integrated_exactly(coarse, order):
    cuts = [at_random(coarse, 2, 2), at_random(coarse, 2, 1), everywhere(coarse, 2)]
    old, new, finest = (SimplexSpace(cut.mesh, order) for cut in cuts)
    overlay, u = Overlay(*cuts[:2]), old.function(np.random.default_rng(0).random(old.dofs))
    carried = overlay.carried(u, old, new)
    e = Overlay(cuts[0], cuts[2]).carried(u, old, finest) - Overlay(*cuts[1:]).carried(carried, new, finest)
    for stiffness, matrix in enumerate((finest.matrices.mass, finest.matrices.stiffness)):
        miss = overlay.miss(u, carried, old, new, stiffness)
        assert miss.square == pytest.approx(e @ (matrix @ e), rel=1e-10) and miss.square > 0
    if not finest.nodes.mesh.surface:
        located = sample(old.nodes.grid_function(old.at_nodes(u)), finest.nodes.points)
        np.testing.assert_allclose(
            finest.at_nodes(Overlay(cuts[0], cuts[2]).carried(u, old, finest)), located, atol=1e-9
        )
