"""All that a user does with a run, on tensor elements."""

import json
import logging

import ngsolve
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from running import Killed, assert_same_run, case, case_file, kill_at

from ieq_ngs import InputError, RunFolder, Simulation, run
from ieq_ngs.cli import main

SQUARE = {"box": [[0, 1], [0, 1]], "cells": [4, 3], "elements": "tensor"}
TENSOR = {"mesh": SQUARE, "order": 5, "dt": None, "B": None, "snapshots": [0, 0.006, 0.012]}
SHAPES = {
    "line": {"mesh": {"box": [[0, 1]], "cells": 4, "elements": "tensor"}, "order": 10, "initial": "cos(5*x)"},
    "square": {"mesh": SQUARE | {"periodic": ["x"]}},
    "graded": {"mesh": SQUARE | {"fine": [[0, 0.5], [0.3, 0.7]]}, "save": ["w", "U"]},
    "cube": {"mesh": {"box": [[0, 1]] * 3, "cells": [3, 2, 2], "elements": "tensor"}, "order": 4},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_killed_run_resumes_and_is_drawn(shape, tmp_path):
    chosen = case(**TENSOR | SHAPES[shape])
    with pytest.raises(Killed):
        run(chosen.replace(checkpoint_seconds=1e-9), tmp_path, callback=kill_at(4))
    run(chosen, tmp_path)
    assert_same_run(tmp_path, run(chosen))
    assert main(["plot", str(tmp_path), *["--elements"] * (shape == "graded")]) == 0
    assert np.ptp(np.asarray(Image.open(tmp_path / "snapshots.png"))) > 100


@pytest.mark.parametrize("shape", SHAPES)
def test_the_grid_function_is_the_solution(shape):
    result = run(case(**TENSOR | SHAPES[shape]))
    mesh = result.u.space.mesh
    assert result.u(mesh(*result.field.points.T)).ravel() == pytest.approx(result.field.u, abs=1e-9)
    assert ngsolve.Integrate(result.u, mesh, order=10) == pytest.approx(result.history.mass.iloc[-1])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_run_starts_from_the_snapshot_of_another(shape, tmp_path):
    keys = TENSOR | SHAPES[shape]
    first = run(case(**keys), tmp_path / "first")
    snapshot = sorted((tmp_path / "first/fields").iterdir())[-1]
    second = run(case(**keys | {"initial": {"file": str(snapshot)}}))
    assert second.snapshots[0].u == pytest.approx(first.field.u, abs=1e-9)


def test_snapshots_pass_between_the_two_kinds_of_element(tmp_path):
    tensor = {"mesh": SQUARE | {"cells": 8}}
    simplices = {"mesh": {"box": SQUARE["box"], "cells": 40}, "order": 3}
    keys = TENSOR | tensor
    for name, other in ("tensor", simplices), ("simplex", tensor):
        first = run(case(**keys), tmp_path / name)
        keys = TENSOR | other | {"initial": {"file": str(sorted((tmp_path / name / "fields").iterdir())[-1])}}
        row = Simulation(case(**keys)).measure()
        assert row["energy"] == pytest.approx(first.history.energy.iloc[-1], rel=2e-3)
        assert row["mass"] == pytest.approx(first.history.mass.iloc[-1], abs=2e-4)


def test_a_picture_keeps_its_mean(tmp_path):
    pixels = np.sign(np.hypot(*np.ogrid[-1:1:300j, -1:1:500j]) - 0.6)
    np.save(tmp_path / "pixels.npy", pixels)
    keys = {"mesh": SQUARE | {"cells": 8}, "initial": {"file": str(tmp_path / "pixels.npy")}}
    row = Simulation(case(**TENSOR | keys)).measure()
    assert row["mass"] == pytest.approx(pixels.mean(), abs=2e-3)


def test_a_grid_function_may_be_the_initial_data():
    coarse = Simulation(case(**TENSOR), initial=lambda x, y: x**5 * y**2)
    field = Simulation(case(**TENSOR | {"order": 7}), initial=coarse.u).field()
    assert field.u == pytest.approx(field.points[:, 0] ** 5 * field.points[:, 1] ** 2, abs=1e-9)


def test_noise_is_independent_at_every_node():
    field = Simulation(case(**TENSOR | {"mesh": SQUARE | {"cells": 12}}, initial="rand()")).field()
    values = field.u.reshape(61, 61)
    assert values.std() == pytest.approx(3**-0.5, rel=0.03) and abs(values).max() <= 1 + 1e-9
    assert abs(np.corrcoef(values[:, 1:].ravel(), values[:, :-1].ravel())[0, 1]) < 4 / 60


def test_verify_finds_the_true_error_in_space(tmp_path):
    heat = {"equation": "allen-cahn", "kappa": 0.01, "potential": "0", "initial": None, "end_time": 1}
    heat |= {"exact": "exp(-0.09 * pi^2 * t) * cos(3*pi*x)", "snapshots": [0, 1], "order": 3}
    assert main(["verify", case_file(tmp_path, **TENSOR | heat), "--out", str(tmp_path / "out")]) == 0
    estimated = pd.read_csv(tmp_path / "out/verification.csv").space_error[0]
    true = RunFolder(tmp_path / "out/as_written").history.l2_error[0] / np.sqrt(0.5)
    assert estimated == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("mesh", [SQUARE, SQUARE | {"fine": [[0, 0.8], [0, 1]]}], ids=["uniform", "graded"])
def test_converge_shows_the_order(mesh, tmp_path):
    path = case_file(tmp_path, **TENSOR | {"mesh": mesh, "order": 4, "dt": 1e-3, "integrator": "radau3"})
    assert main(["converge", path, "--vary", "cells", "--levels", "3", "--out", str(tmp_path / "out")]) == 0
    assert pd.read_csv(tmp_path / "out/convergence.csv").order.dropna().iloc[-1] > 4


def test_graded_cells_give_the_solution_of_uniform_ones_until_an_interface_leaves_them():
    keys = {"equation": "allen-cahn", "kappa": 1, "initial": "tanh((6 - sqrt(x^2 + y^2)) / sqrt(2))"}
    keys |= {
        "potential": "(u^2 - 1)^2 / 4 + 0.3 * (u^3 / 3 - u)",
        "order": 5,
        "end_time": 10,
        "snapshots": None,
    }
    box = {"box": [[0, 48], [0, 48]], "elements": "tensor"}
    uniform = run(case(**TENSOR | keys | {"mesh": box | {"cells": 16}}))
    chosen = case(**TENSOR | keys | {"mesh": box | {"cells": 5, "fine": [[0, 15], [0, 15]]}})
    graded = run(chosen)
    assert graded.history.mass.iloc[-1] == pytest.approx(uniform.history.mass.iloc[-1], abs=0.05)
    assert not graded.summary["warnings"] and len(graded.field.u) < len(uniform.field.u) / 2
    assert "outside `mesh.fine`" in run(chosen.replace(end_time=60)).summary["warnings"][0]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"solver": "direct"}, "solver"),
        ({"solver": "ngsolve"}, "solver"),
        ({"mesh": SQUARE | {"adapt": True}}, "adapt"),
        ({"mesh": SQUARE | {"split": "mirrored"}}, "split"),
        ({"mesh": {"disk": {"center": [0, 0], "radius": 1}, "elements": "tensor"}}, "only a box"),
        ({"mesh": SQUARE | {"fine": [[0, 2], [0, 1]]}}, "inside the box"),
        ({"order": 11}, "10"),
        ({"mesh": SQUARE | {"elements": "simplex"}}, "elements: tensor"),
    ],
)
def test_what_they_lack_is_refused_by_name(changes, key):
    with pytest.raises(InputError, match=key):
        case(**TENSOR | changes)


UNSIZED = TENSOR | {"mesh": {"box": [[0, 1], [0, 2]]}, "order": None}


def test_a_box_without_a_size_gets_tensor_elements_unless_it_needs_simplices():
    chosen = case(**UNSIZED)
    assert chosen.mesh.tensor and chosen.order > 3
    assert case(**UNSIZED | {"order": 2}).order == 2
    for changes in {"solver": "direct"}, {"mesh": UNSIZED["mesh"] | {"adapt": True}}:
        assert case(**UNSIZED | changes).mesh.elements == "simplex"
    thin, thinner = (chosen.replace(kappa=chosen.kappa / factor) for factor in (25, 100))
    assert thinner.mesh.size == pytest.approx(thin.mesh.size / 2, rel=0.1)


def test_the_choice_is_printed_and_recorded_and_a_resumed_run_keeps_it(tmp_path, capsys):
    path = case_file(tmp_path, **UNSIZED)
    assert main(["check", path]) == 0 and main(["run", path, "--out", str(tmp_path / "out")]) == 0
    recorded = json.loads((tmp_path / "out/summary.json").read_text())["case"]
    assert f"mesh.cells: {recorded['mesh']['cells']}, order: {recorded['order']}" in capsys.readouterr().out
    assert main(["run", path, "--out", str(tmp_path / "out"), "--set", "end_time=0.02"]) == 0
    assert RunFolder(tmp_path / "out").summary["case"]["mesh"] == recorded["mesh"]


@pytest.mark.parametrize("shape", [{"box": [[0, 1], [0, 1]]}, {"disk": {"center": [0, 0], "radius": 1}}])
def test_data_that_are_too_sharp_for_the_chosen_mesh_are_warned_of(shape):
    for initial, warns in ("sign(x + y - 0.77)", True), ("tanh((x + y - 0.77) / 0.1)", False), (0.1, False):
        warnings = run(case(**UNSIZED | {"mesh": shape, "initial": initial})).summary["warnings"]
        assert any("sharper than the mesh" in text for text in warnings) == warns


def test_without_a_width_the_size_is_asked_for():
    with pytest.raises(InputError, match=r"needs cells.*no interface"):
        case(**UNSIZED | {"potential": "u^2"})


def test_a_huge_choice_says_what_it_costs(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        assert main(["check", case_file(tmp_path, **UNSIZED | {"kappa": 2e-6})]) == 0
    assert "GB of memory" in caplog.text and "adapt: true" in caplog.text
    with pytest.raises(InputError, match="adapt: true"):
        case(**UNSIZED | {"kappa": 1e-14})
