"""Snapshots of other programs as initial data, and their transfer to a mesh."""

from pathlib import Path

import meshio
import ngsolve
import numpy as np
import pytest
from ngsolve.meshes import MakeStructured2DMesh

from ieq_ngs import InputError
from ieq_ngs.case.data.snapshot import read_snapshot
from ieq_ngs.case.faults import Fault
from ieq_ngs.fem.meshes import structured_box
from ieq_ngs.fem.meshes.mesh import simplex_volumes
from ieq_ngs.fem.transfer import sample
from ieq_ngs.outputs.field import Field
from ieq_ngs.storage.grids import read_grid
from ieq_ngs.storage.grids.simplices import cut

EXPORTED = Path(__file__).parent / "exported"
VTK = Path(__file__).parent / "vtk"
SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)


def linear(points):
    return 1 + points @ [1, 2, 3][: points.shape[1]]


def nodes(*box):
    return structured_box(box, [7] * len(box)).points


@pytest.fixture
def saved(tmp_path):
    def saved(points=SQUARE, cells=(("quad", [[0, 1, 2, 3]]),), **data):
        meshio.Mesh(points, list(cells), **data).write(tmp_path / "a.vtu")
        return tmp_path / "a.vtu"

    return saved


@pytest.mark.parametrize(
    "path",
    [*sorted(VTK.glob("square*")), *sorted(VTK.glob("cells*")), VTK / "ghosts.pvtu"],
    ids=lambda path: path.name,
)
def test_any_cells_are_cut_into_simplices_that_fill_them_and_use_every_node(path):
    field = read_snapshot(path, "u", False)
    points = nodes(*[(0, 1)] * field.points.shape[1])
    assert simplex_volumes(field.points[field.cells]).sum() == pytest.approx(1)
    assert len(np.unique(field.cells)) == len(read_grid(path).points)
    assert sample(field, points) == pytest.approx(linear(points), abs=1e-6)


def test_a_lagrange_hexahedron_of_vtk_8_is_cut_like_one_of_today():
    grid = read_grid(VTK / "cells_72.vtu")
    rows = grid.cells.nodes[None]
    former = rows[:, [*range(28), 30, 31, 28, 29, *range(32, 64)]]
    assert np.array_equal(cut(grid.points, 72, former), cut(grid.points, 72, rows))


def test_pieces_and_a_clip_of_one_snapshot_agree_where_both_are_given():
    whole = read_snapshot(EXPORTED / "pieces.vtu", "u", False)
    clipped = read_snapshot(EXPORTED / "clip.vtu", "u", False)
    assert len(whole.points) == 33**2
    points = nodes((-0.87, 1), (-1, 1))
    assert sample(clipped, points) == pytest.approx(sample(whole, points), abs=1e-6)
    with pytest.raises(InputError, match=r"does not cover this mesh: it ends 0.07 short of \(-1, "):
        sample(clipped, nodes((-1, 1), (-1, 1)))


def test_unused_points_flat_cells_and_lower_cells_are_dropped(saved):
    points = np.vstack([[5, 5, 5], SQUARE, SQUARE[1]]) / 10
    cells = [("triangle", [[1, 2, 5]]), ("polygon", [[1, 2, 5, 3, 4]]), ("line", [[0, 1]])]
    u = np.append(np.nan, linear(points[1:]))
    field = read_snapshot(saved(points.astype("f4"), cells, point_data={"u": u}), "u", True)
    points = nodes((0, 0.1), (0, 0.1))
    assert sample(field, points) == pytest.approx(linear(points), abs=1e-7)


def test_a_jump_between_doubled_points_stays(saved):
    cells = [("triangle", [[0, 1, 2], [3, 4, 5]])]
    path = saved(SQUARE[[0, 1, 2, 0, 2, 3]], cells, point_data={"phase": np.repeat([1, 2], 3)})
    assert sample(read_snapshot(path, "u", False), np.array([[0.6, 0.5], [0.5, 0.6]])) == pytest.approx(
        [1, 2]
    )


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({}, "no array of values"),
        ({"point_data": {"u": SQUARE, "p": np.ones(4)}}, "u has 3 components.*`array`: p"),
        ({"point_data": {"p": np.ones(4)}, "cell_data": {"u": [[1.0]]}}, "u is cell data"),
        ({"point_data": {"p": np.ones(4), "q": np.ones(4)}}, "no array u.*choose from p, q"),
        ({"point_data": {"u": np.ones(4), "vtkValidPointMask": np.arange(4)}}, "no cells"),
        ({"cells": [("vertex", [[0], [1]])], "point_data": {"u": np.ones(4)}}, "no cells"),
        ({"cells": [("line", [[0, 2]])], "point_data": {"u": np.ones(4)}}, "do not run along x"),
    ],
)
def test_a_snapshot_is_refused_by_its_cause(saved, data, words):
    with pytest.raises(Fault, match=words):
        read_snapshot(saved(**data), "u", False)


def test_cell_data_alone_are_refused_with_the_filter_that_helps():
    with pytest.raises(Fault, match=r"u is cell data.*Cell Data to Point Data"):
        read_snapshot(EXPORTED / "celldata.vtu", "c", False)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_point_just_outside_takes_the_nearest_value_and_one_far_outside_is_refused(dim):
    box = structured_box([(0, 1)] * dim, [4] * dim)
    field = Field(box.points, box.cells, linear(box.points), 0.0)
    points = nodes(*[(-0.02, 1.02)] * dim)
    assert sample(field, points) == pytest.approx(linear(points.clip(0, 1)), abs=1e-5)
    with pytest.raises(InputError, match=r"ends 0.2 short of \(1.2"):
        sample(field, nodes((0, 1.2), *[(0, 1)] * (dim - 1)))


def test_a_long_segment_is_found_beside_many_short_ones():
    points = np.append(np.linspace(0, 0.01, 101), 1)[:, None]
    field = Field(points, np.arange(101)[:, None] + [0, 1], linear(points), 0.0)
    assert sample(field, np.array([[0.1]])) == pytest.approx([1.1])


def test_a_function_on_quadrilaterals_reaches_just_beyond_them():
    function = ngsolve.GridFunction(ngsolve.H1(MakeStructured2DMesh(nx=3, ny=3)))
    function.Set(1 + ngsolve.x + 2 * ngsolve.y)
    points = nodes((-0.02, 1.02), (-0.02, 1.02))
    assert sample(function, points) == pytest.approx(linear(points.clip(0, 1)), abs=1e-5)
