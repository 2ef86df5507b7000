"""Initial data on the mesh, and what `check` says of them."""

import re
import tracemalloc

import numpy as np
import pytest
import tifffile
import yaml
from scipy.ndimage import map_coordinates, uniform_filter

from ieq_ngs import Case, Simulation, run
from ieq_ngs.cli import main
from ieq_ngs.fem.meshes import build_mesh
from ieq_ngs.schemes.problem import Problem

SQUARE = {"box": [[0, 1], [0, 1]], "cells": 4}
KEYS = {"equation": "allen-cahn", "epsilon": 0.2, "mesh": SQUARE, "end_time": 0.01}


@pytest.fixture
def check(tmp_path, capsys):
    """Checks a case with these keys, and returns what that prints."""

    def checked(keys, status=0):
        (path := tmp_path / "case.yaml").write_text(yaml.safe_dump(keys))
        assert main(["check", str(path)]) == status
        return "".join(capsys.readouterr())

    return checked


def extremes_in(output):
    return [float(number) for number in re.search(r"initial +u from (\S+) to (\S+)", output).groups()]


def test_a_mask_of_zeros_and_ones_shrinks_by_its_curvature(tmp_path):
    x, y = np.mgrid[:64, :64] - 31.5
    tifffile.imwrite(tmp_path / "mask.tif", mask := (x**2 + y**2 < 400).astype(np.uint8))
    case = Case(
        equation="allen-cahn",
        kappa=2,
        potential="u^2*(1 - u)^2",
        initial={"file": tmp_path / "mask.tif", "range": [0, 1]},
        mesh={"box": [[0, 64], [0, 64]], "cells": 64},
        end_time=20,
    )
    assert run(case).history.mass.iloc[-1] == pytest.approx(mask.sum() - 2 * np.pi * 2 * 20, rel=0.02)


@pytest.mark.parametrize("shape", [(3,), (200,), (1, 9), (7, 5), (90, 31), (40, 3, 25)])
@pytest.mark.parametrize("order", "CF")
def test_pixels_are_averaged_between_the_nodes_and_then_interpolated(tmp_path, shape, order):
    random = np.random.default_rng(0)
    np.save(tmp_path / "a.npy", pixels := random.random(shape).astype(">f4", order=order))
    keys = {"initial": {"file": tmp_path / "a.npy"}, "mesh": {"box": [[0, 1]] * len(shape), "cells": 2}}
    case = Case(**KEYS | keys)
    function = Problem(case, build_mesh(case.mesh)).given("u", 7 ** len(shape))
    smooth = uniform_filter(pixels.astype(float), 2 * (np.array(shape) // 14) + 1, mode="nearest")
    points = random.uniform(-0.1, 1.1, (300, len(shape)))
    expected = map_coordinates(smooth, (points * shape - 0.5).T, order=1, mode="nearest")
    assert function(*points.T) == pytest.approx(expected, abs=1e-13)


def test_pixels_are_clipped_before_they_are_averaged(tmp_path):
    np.save(tmp_path / "a.npy", np.tile([0, 200], 500).astype(np.uint8))
    initial = {"file": tmp_path / "a.npy", "pixels": [0, 1], "range": [0, 1]}
    field = Simulation(Case(**KEYS | {"initial": initial, "mesh": {"box": [[0, 1]], "cells": 4}})).field()
    assert np.median(field.u) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.tif", tifffile.imwrite)])
def test_a_large_stack_is_never_copied(tmp_path, name, save):
    save(tmp_path / name, stack := np.full((250,) * 3, 51, np.uint8))
    initial = {"file": tmp_path / name, "pixels": [0, 255], "range": [0, 1]}
    tracemalloc.start()
    try:
        case = Case(**KEYS | {"initial": initial, "mesh": {"box": [[0, 1]] * 3, "cells": 2}})
        mesh = build_mesh(case.mesh)
        values = Problem(case, mesh).given("u", len(mesh.points))(*mesh.points.T)
        case.initial_files["u"].digest()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert values == pytest.approx(0.2) and peak < stack.nbytes / 2


def test_a_case_without_the_keys_for_pixels_keeps_them_out_of_its_identity(tmp_path):
    np.save(path := tmp_path / "a.npy", np.eye(3))
    case = Case(**KEYS, initial={"file": path, "range": [0, 1]})
    assert case.identity()["initial"].keys() == {"file", "range"}
    assert case.replace({"initial.pixels": [0, 2]}).identity()["initial"]["pixels"] == [0, 2]


def test_check_prints_the_extremes_of_each_fields_formula(check):
    fields = {
        name: {"equation": "allen-cahn", "kappa": 0.1, "initial": initial}
        for name, initial in {"a": "2*x - y", "b": "0.25 + x/x"}.items()
    }
    output = check({"fields": fields, "potential": "a^2 + b^2", "mesh": SQUARE, "end_time": 1})
    assert "a from -1 to 2, b from 1.25 to 1.25 (not finite at 5 of the nodes)" in output


@pytest.mark.parametrize(
    "changes",
    [{}, {"order": 3}, {"mesh": SQUARE | {"periodic": ["x"]}}, {"mesh": SQUARE | {"adapt": {"levels": 2}}}],
    ids=["linear", "cubic", "periodic", "adapted"],
)
def test_check_prints_the_extremes_that_a_run_starts_with(check, tmp_path, changes):
    np.save(path := tmp_path / "a.npy", np.random.default_rng(0).uniform(-1, 1, (29, 50)))
    keys = KEYS | changes | {"initial": {"file": str(path)}}
    u = Simulation(Case(**keys)).field().u
    assert extremes_in(check(keys)) == pytest.approx([u.min(), u.max()], rel=1e-5)


def test_check_samples_a_snapshot_and_refuses_one_that_does_not_cover_the_mesh(check, tmp_path):
    run(Case(**KEYS, initial="x/2"), tmp_path / "first")
    keys = KEYS | {"initial": {"file": str(min((tmp_path / "first/fields").glob("*.vtu")))}}
    half, wide = ({"mesh": {"box": [[0, width], [0, 1]], "cells": 3}} for width in (0.5, 3))
    assert extremes_in(check(keys | half)) == pytest.approx([0, 0.25], abs=1e-6)
    assert "does not cover" in check(keys | wide, status=2)


def test_check_and_run_both_warn_of_a_faint_picture(check, tmp_path):
    tifffile.imwrite(path := tmp_path / "camera.tif", 4095 * np.eye(8, dtype=np.uint16))
    keys = KEYS | {"initial": {"file": str(path), "range": [-1, 1]}}
    assert re.search(r"warning: .*initial\.pixels", check(keys))
    assert any("initial.pixels" in warning for warning in run(Case(**keys)).summary["warnings"])
