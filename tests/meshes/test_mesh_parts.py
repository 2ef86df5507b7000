"""Meshes in pieces, and meshes whose edges are halved."""

import numpy as np
import pytest

from ieq_ngs import Case, InputError, run
from ieq_ngs.fem.meshes import Mesh, save_mesh, structured_box
from ieq_ngs.fem.meshes.assemble import Block, assemble


def joined(*meshes):
    offsets = np.cumsum([0] + [len(mesh.points) for mesh in meshes])
    points = np.vstack([np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dim))) for mesh in meshes])
    cells = np.vstack([mesh.cells + offset for mesh, offset in zip(meshes, offsets, strict=False)])
    return assemble(points, [Block("triangle" if meshes[0].dim == 2 else "tetrahedron", cells)])


def cube(low, high, cells, dim):
    return structured_box([(low, high)] + [(0, high - low)] * (dim - 1), [cells] * dim)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("low", "high", "cells"), [(0.41, 0.45, 1), (0.8, 1.8, 3), (0, 1, 4)], ids=["inside", "across", "twice"]
)
def test_parts_that_overlap_are_refused_with_their_place(low, high, cells, dim):
    with pytest.raises(InputError, match=r"overlap near \(0\.\d+, 0\.\d+"):
        joined(cube(0, 1, 4, dim), cube(low, high, cells, dim))


@pytest.mark.parametrize("dim", [2, 3])
def test_parts_that_only_touch_get_a_warning_and_keep_their_own_mass(dim, tmp_path):
    save_mesh(joined(cube(0, 1, 3, dim), cube(1, 2, 2, dim)), tmp_path / "two.vol")
    case = Case(
        equation="ch",
        kappa=1e-3,
        potential="u^2/2",
        initial="x",
        mesh={"file": tmp_path / "two.vol"},
        end_time=20,
    )
    result = run(case)
    (warning,) = result.summary["warnings"]
    assert "2 parts that are not connected" in warning and "near (1.5" in warning
    assert sorted(set(result.field.u.round(3))) == [0.5, 1.5]


@pytest.mark.parametrize("dim", [2, 3])
def test_halving_the_edges_keeps_the_volume_the_orientation_and_the_boundaries(dim):
    coarse = cube(0, 1, 2, dim)
    fine = coarse.refined()

    def determinants(mesh: Mesh):
        return np.linalg.det(mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]])

    np.testing.assert_allclose(determinants(fine), np.repeat(determinants(coarse), 2**dim) / 2**dim)
    assert len(fine.points) == 5**dim and len(np.unique(fine.boundaries["top"])) == 5 ** (dim - 1)
    assert len(joined(fine).boundaries["boundary"]) == sum(map(len, fine.boundaries.values()))
