"""The files that a run writes."""

import json
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from running import case

from ieq_ngs import Case, InputError, RunFolder, run
from ieq_ngs.storage import vtk
from ieq_ngs.storage.atomic import atomic


def test_the_history_reads_back_bit_for_bit(tmp_path):
    result = run(case(), tmp_path)
    assert RunFolder(tmp_path).history.equals(result.history)
    assert result.history.step.dtype == int


@pytest.mark.parametrize(("dim", "order"), [(2, 1), (2, 3), (3, 1), (3, 2)])
def test_meshio_finds_the_solution_at_the_right_points(dim, order, tmp_path):
    run(case(mesh={"box": [[0, 1]] * dim, "cells": 2}, order=order, initial="(x - 2*y) / 3"), tmp_path)
    entries = [entry.attrib for entry in ElementTree.parse(tmp_path / "fields.pvd").iter("DataSet")]
    assert [float(entry["timestep"]) for entry in entries] == [0, 0.012]
    mesh = meshio.read(tmp_path / entries[0]["file"])
    np.testing.assert_allclose(mesh.point_data["u"], mesh.points @ [1, -2, 0] / 3, 0, 1e-11)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("size", [{"cells": 2}, {"cells": 3, "split": "mirrored"}, {"h": 0.6}], ids=str)
def test_signed_volumes_integrate_a_snapshot_as_vtk_does(dim, order, size, tmp_path):
    result = run(case(mesh={"box": [[0, 1]] * dim, **size}, order=order, end_time=1e-3), tmp_path)
    field = RunFolder(tmp_path).snapshot(-1)
    corners = field.points[field.cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / (2 if dim == 2 else 6)
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(1, rel=1e-13)
    if order == 1:
        assert volumes @ field.u[field.cells].mean(axis=1) == pytest.approx(result.history.mass.iloc[-1])


@pytest.mark.parametrize("count", [2**18, 2**18 + 1], ids=["whole blocks", "a part of a block"])
def test_a_large_mesh_is_compressed_and_reads_back_exactly(count, tmp_path):
    points, cells = np.random.default_rng(0).random((99, 3)), np.arange(4 * count).reshape(-1, 4) % 99
    vtk.SnapshotWriter(points, cells).write(tmp_path / "u.vtu", points[:, 0])
    assert (tmp_path / "u.vtu").stat().st_size < 4 * cells.size / 2
    field = vtk.SnapshotReader().read(tmp_path / "u.vtu", 0)
    assert (field.points == points).all() and (field.cells == cells).all() and (field.u == points[:, 0]).all()


def test_each_snapshot_read_in_a_row_has_its_own_mesh_and_values(tmp_path):
    rng, reader, cells = np.random.default_rng(0), vtk.SnapshotReader(), np.arange(9).reshape(3, 3)
    first, second = rng.random((2, 9, 2))
    for points in first, first, second, second, first:
        vtk.SnapshotWriter(points, cells).write(tmp_path / "u.vtu", u := rng.random(9))
        field = reader.read(tmp_path / "u.vtu", 0)
        assert (field.points == points).all() and (field.cells == cells).all() and (field.u == u).all()
        field.points[:] = 0


def test_the_summary_is_strict_json_and_its_case_repeats_the_run(tmp_path):
    first = run(case(initial="0.1 * rand()", seed=7, B=None, adaptive={"tolerance": 1e-2}), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format"], summary["dofs"], summary["elements"], summary["seed"]) == (1, 81, 128, 7)
    assert summary["versions"]["numpy"] == np.__version__ and summary["machine"]["cores"] >= 1
    assert run(Case.from_dict(summary["case"])).history.equals(first.history)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(tmp_path / "file") as file:
        file.write(b"new")
        raise ZeroDivisionError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["summary.json", "fields.pvd", "fields/u_0000000000.vtu"])
def test_reading_a_damaged_file_names_it(name, tmp_path):
    run(case(), tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:150])
    with pytest.raises(InputError, match=name):
        _ = RunFolder(tmp_path).summary, RunFolder(tmp_path).snapshot(0)


def test_sparse_estimates_change_no_field_and_hardly_the_sum_of_the_errors():
    every, sparse = (run(case(dt=1e-4, estimate_every=steps)) for steps in (None, 10))
    assert np.array_equal(sparse.field.u, every.field.u)
    assert sparse.history.time_error[10::10].tolist() == pytest.approx(every.history.time_error[10::10], 0.01)
    assert sparse.history.time_error[101:110].isna().all()
    assert sparse.summary["time_error"] == pytest.approx(every.summary["time_error"], rel=0.3)
