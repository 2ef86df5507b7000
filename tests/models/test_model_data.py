"""Data in and out: initial files, mesh formats, folders, pictures and commands, for the models."""

import meshio
import numpy as np
import pandas as pd
import pytest
import yaml
from models import AC, FEATURES, TWO, case
from PIL import Image

from ieq_ngs import InputError, RunFolder, Simulation, run
from ieq_ngs.cli import main
from ieq_ngs.fem.meshes import build_mesh, load_mesh, save_mesh, structured_box
from ieq_ngs.report.studies import plot_run


def first_field(initial, box, cells=8):
    return Simulation(case(AC, initial=initial, mesh={"box": box, "cells": cells}, order=1)).field()


@pytest.mark.parametrize(
    ("suffix", "white"), [("png", np.uint8(255)), ("png", np.uint16(65535)), ("tif", np.uint8(255))]
)
def test_a_picture_stands_upright_in_the_bounding_box(tmp_path, suffix, white):
    pixels = np.zeros((40, 60), white.dtype)
    pixels[:20, :30] = white
    Image.fromarray(pixels).save(path := tmp_path / f"a.{suffix}")
    field = first_field({"file": path, "range": [-0.5, 0.9]}, [[1, 3], [0, 1]])
    x, y = field.points.T
    assert field.u[(x < 1.9) & (y > 0.6)] == pytest.approx(0.9)
    assert field.u[(x > 2.1) | (y < 0.4)] == pytest.approx(-0.5)


def test_an_array_is_indexed_by_x_y_and_z_and_a_stack_rises_in_z(tmp_path):
    x, y, z = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (5, 6, 7)), indexing="ij")
    np.save(tmp_path / "a.npy", values := (x + 2 * y + 4 * z) / 7)
    first, *others = (Image.fromarray(page.T[::-1].astype("f4")) for page in values.transpose(2, 0, 1))
    first.save(tmp_path / "a.tif", save_all=True, append_images=others)
    for initial in {"file": tmp_path / "a.npy"}, {"file": tmp_path / "a.tif", "range": [0, 1]}:
        field = first_field(initial, [[0, 1]] * 3, 4)
        inner = (abs(field.points - 0.5) < 0.3).all(axis=1)
        assert field.u[inner] == pytest.approx(field.points[inner] @ [1, 2, 4] / 7, abs=1e-6)


def test_bad_files_are_refused_with_their_cause(tmp_path):
    np.save(tmp_path / "holes.npy", [[1, np.nan]])
    np.save(tmp_path / "cube.npy", np.ones((2, 2, 2)))
    Image.new("L", (4, 4)).save(tmp_path / "black.png")
    (tmp_path / "text.png").write_text("no picture")
    causes = {
        "holes.npy": "finite",
        "cube.npy": "3 axes",
        "black.png": "range",
        "text.png": "cannot be read",
        "black.pgn": "black.png",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            first_field({"file": tmp_path / name}, [[0, 1]] * 2)


def test_a_folder_notices_that_its_picture_has_changed_but_not_that_it_has_moved(tmp_path):
    for name, value in ("a", 0.1), ("b", 0.1), ("c", 0.2):
        np.save(tmp_path / f"{name}.npy", np.full((3, 3), value))
    first, moved, changed = (case(AC, initial={"file": tmp_path / f"{name}.npy"}, dt=0.5) for name in "abc")
    run(first, tmp_path / "out")
    assert run(moved, tmp_path / "out").summary["resumed_from_step"] == 2
    with pytest.raises(InputError, match="its initial differs"):
        run(changed, tmp_path / "out")


@pytest.mark.parametrize("feature", ["fields", "line", "sphere"])
def test_a_run_starts_from_a_snapshot_or_a_field(tmp_path, feature):
    keys = FEATURES[feature]
    last = run(case(keys, end_time=0.01), tmp_path).field
    initial = {"file": max((tmp_path / "fields").glob("*.vtu"))}
    changes = {f"fields.{name}.initial": initial for name in last.fields} or {"initial": initial}
    for simulation in Simulation(case(keys).replace(changes)), Simulation(case(keys), initial=last):
        for name, values in last.arrays().items():
            assert simulation.field()[name] == pytest.approx(values, abs=1e-12)


@pytest.mark.parametrize("integrator", ["radau3", "bdf2"])
@pytest.mark.parametrize("feature", ["fields", "walls", "quench", "mobility", "dirichlet"])
def test_a_stopped_run_resumes_to_the_same_numbers(tmp_path, feature, integrator):
    chosen = case(
        FEATURES[feature], integrator=integrator, adaptive={"tolerance": 0.02}, dt=1e-7, end_time=0.01
    )
    whole = run(chosen)
    for stop in 2, whole.summary["steps"] - 1:
        run(chosen, tmp_path, callback=lambda simulation, stop=stop: simulation.step_number == stop)
    resumed = run(chosen, tmp_path)
    assert resumed.summary["resumed_from_step"] == stop
    pd.testing.assert_frame_equal(resumed.history, whole.history, rtol=1e-9, atol=1e-13)


def test_a_run_extends_although_its_automatic_constants_depend_on_the_end(tmp_path):
    short = case(
        AC, potential="u^4/4 - (1 + t) * u^2/2", walls={"top": {"energy": "0.1*t*u"}}, dt=0.1, end_time=0.2
    )
    run(short, tmp_path)
    longer = run(short.replace(end_time=1), tmp_path).summary
    assert short.replace(end_time=1).B != short.B == longer["case"]["B"] and longer["resumed_from_step"] == 2


def test_several_fields_have_their_own_columns_arrays_and_noise(tmp_path):
    fields = {name: {"equation": "allen-cahn", "kappa": 0.1, "initial": "rand()"} for name in ("u", "w")}
    result = run(
        case(TWO, fields=fields, definitions=None, potential="u^2 + w^2", save=["w", "U"], end_time=0.01),
        tmp_path,
    )
    assert {"mass_u", "u_min", "w_max", "spread_w"} <= set(result.history) and "mass" not in result.history
    first, last = (RunFolder(tmp_path).snapshot(i) for i in (0, -1))
    assert list(first.arrays()) == ["u", "w", "w_u", "w_w", "U"]
    assert abs(np.corrcoef(first["u"], first["w"])[0, 1]) < 0.5
    assert result["w"].vec.FV().NumPy() == pytest.approx(last["w"])
    assert result["w_w"].vec.FV().NumPy() == pytest.approx(last["w_w"])


@pytest.mark.parametrize(
    ("keys", "panels", "curves"),
    [
        (TWO, 2, 0),
        (FEATURES["line"], 1, 1),
        (AC | {"mesh": {"box": [[0, 1], [0, 20]], "cells": [1, 9]}}, 1, 1),
        (FEATURES["sphere"], 1, 0),
    ],
    ids=["fields", "line", "strip", "sphere"],
)
def test_pictures_suit_the_geometry(tmp_path, keys, panels, curves):
    result = run(case(keys, end_time=0.01), tmp_path)
    axes = [ax for ax in result.field.plot().axes if ax.get_label() != "<colorbar>"]
    assert len(axes) == panels and len(axes[0].lines) == curves
    assert all(np.asarray(Image.open(path)).std() > 0 for path in plot_run(tmp_path, animate=True))


@pytest.mark.parametrize("feature", ["fields", "line", "axisymmetry", "sphere"])
def test_verify_has_a_row_for_each_field_and_finds_a_coarse_mesh(tmp_path, feature):
    chosen = case(FEATURES[feature], order=1, end_time=0.01)
    (path := tmp_path / "case.yaml").write_text(yaml.safe_dump(chosen.resolved(), sort_keys=False))
    assert main(["verify", str(path), "--out", str(tmp_path / "out")]) == 0
    last = pd.read_csv(tmp_path / "out" / "verification.csv").query("time > 0")
    assert tuple(last.field) == chosen.model.names
    assert (last.time_error < 2e-3).all() and last.space_error.between(2e-3, 0.7).all()


@pytest.mark.parametrize("suffix", ["vtk", "vtu", "xdmf", "inp", "mesh"])
def test_meshio_formats_give_the_measure_and_the_named_sides(tmp_path, suffix):
    box = structured_box([(0, 2), (0, 1), (0, 3)], [2, 2, 2])
    cells, top = [("tetra", box.cells)], box.boundaries["top"]
    if suffix == "inp":
        name, mesh = "top", meshio.Mesh(box.points, cells, point_sets={"top": np.unique(top)})
    else:
        tags = {"tag": [np.ones(len(box.cells), "i4"), np.full(len(top), 7, "i4")]}
        name, mesh = "7", meshio.Mesh(box.points, [*cells, ("triangle", top)], cell_data=tags)
    mesh.write(path := tmp_path / f"box.{suffix}")
    keys = {"equation": "cahn-hilliard", "initial": 1, "mesh": {"file": path}, "walls": {name: {"flux": 1}}}
    assert run(case(AC, **keys, dt=0.1, end_time=0.1, order=1)).history.mass.tolist() == pytest.approx(
        [6, 6.2]
    )


def test_an_stl_file_is_a_surface_and_a_damaged_one_is_refused(tmp_path):
    box = structured_box([(0, 2), (0, 1), (0, 3)], [2, 2, 2])
    meshio.Mesh(box.points, [("triangle", np.vstack(list(box.boundaries.values())))]).write(
        path := tmp_path / "a.stl"
    )
    assert run(case(AC, initial=1, mesh={"file": path}, dt=1)).history.mass[0] == pytest.approx(22)
    (path := tmp_path / "a.vtu").write_text("<VTKFile")
    with pytest.raises(InputError, match="damaged"):
        load_mesh(path)


@pytest.mark.parametrize("feature", ["line", "sphere"])
def test_lines_and_surfaces_are_saved_bit_for_bit(tmp_path, feature):
    save_mesh(mesh := build_mesh(case(FEATURES[feature]).mesh), path := tmp_path / "a.vol.gz")
    assert load_mesh(path).fingerprint() == mesh.fingerprint()
