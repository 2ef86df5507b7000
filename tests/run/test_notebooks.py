"""What notebooks and editors use: w and U, pictures, functions as data, the examples and the schema."""

import json
from pathlib import Path

import jsonschema
import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from running import case, keys

from ieq_ngs import PROJECT, InputError, RunFolder, Simulation, load_case, run
from ieq_ngs.case import read_yaml
from ieq_ngs.cli import main
from ieq_ngs.fem.meshes import build_mesh


def test_snapshots_hold_what_save_lists_and_it_may_change_between_commands(tmp_path):
    assert run(case(order=2), tmp_path).snapshots[-1].w is None
    result = run(case(order=2, save=["w", "U"], end_time=0.02), tmp_path)
    stored = RunFolder(tmp_path).snapshot(-1)
    assert result.summary["resumed_from_step"] == 12 and stored.order == 2
    np.testing.assert_array_equal(
        [stored.w, stored.U], [result.w.vec.FV().NumPy(), result.U.vec.FV().NumPy()]
    )


def test_a_function_serves_as_initial_data_and_another_one_is_another_case(tmp_path):
    field = run(case(order=2), tmp_path, initial=lambda x, y: x * y / 2).snapshots[0]
    np.testing.assert_allclose(field.u, field.points.prod(axis=1) / 2, atol=1e-12)
    assert run(case(order=2), tmp_path, initial=lambda x, y: 0.5 * x * y).summary["resumed_from_step"] == 12
    with pytest.raises(InputError, match="its initial differs"):
        run(case(order=2), tmp_path, initial=lambda x, y: x)
    with pytest.raises(InputError, match="must take the NumPy arrays x, y"):
        run(case(), initial=lambda x: x)


def test_replace_takes_keywords_and_dotted_keys():
    assert case().replace({"mesh.cells": 3}, dt=0.004) == case(dt=0.004, mesh=keys()["mesh"] | {"cells": 3})
    with pytest.raises(InputError, match="did you mean dt"):
        case().replace(time_step=1)


def test_a_simulation_makes_the_checks_of_a_run():
    with pytest.raises(InputError, match="GB of memory"):
        Simulation(case(mesh={"box": [[0, 1]] * 3, "cells": 440}, order=3))
    with pytest.raises(InputError, match="uses z"):
        Simulation(case(initial="z", mesh={"file": __file__}), mesh=build_mesh(case().mesh))


@pytest.mark.parametrize("order", [1, 3])
def test_the_true_elements_are_drawn_on_request(order):
    field = Simulation(case(order=order, mesh={"box": [[0, 1], [0, 1]], "cells": 2})).field()
    ax = Figure().subplots()
    assert field.plot(elements=True, ax=ax) is ax.figure
    length = sum(np.linalg.norm(b - a) for a, b in ax.collections[-1].get_segments())
    assert length == pytest.approx(6 + 2 * np.sqrt(2))


def test_results_and_folders_draw_themselves_and_leave_the_users_style(tmp_path):
    with matplotlib.rc_context({"font.size": 17}):
        result = run(case(save="w"), tmp_path)
        for figure in (result.plot(), RunFolder(tmp_path).plot("w"), run(case()).plot(), result.field.plot()):
            assert figure._repr_png_().startswith(b"\x89PNG") and figure.axes[0].images
        assert matplotlib.rcParams["font.size"] == 17
    with pytest.raises(InputError, match=r"save: \[U\]"):
        result.plot("U")


def test_every_listed_example_can_be_copied_and_loaded_and_no_edit_is_lost(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    listed = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert {"dish", "example_4_6", "pfhub_1b"} <= set(listed)
    for name in listed:
        assert main(["examples", name]) == 0 and load_case(f"{name}.yaml").end_time > 0
    Path("dish.yaml").write_text("mine")
    assert main(["examples", "dish"]) == main(["examples", "../config"]) == 2
    assert Path("dish.yaml").read_text() == "mine"


def test_the_schema_accepts_the_shipped_cases_and_finds_mistakes(capsys):
    assert main(["schema"]) == 0
    schema = json.loads(capsys.readouterr().out)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for file in set(PROJECT.glob("config/*/*.yaml")) - set(PROJECT.glob("config/extensions/*")):
        given = read_yaml(file)
        validator.validate(
            {key: values[0] for key, values in given.get("sweep", {}).items() if "." not in key} | given
        )
    validator.validate(keys(adaptive=True, save="w", B="auto"))
    for mistake in (
        {"integrater": "cn"},
        {"solver": "lu"},
        {"order": 11},
        {"mesh": {"cels": 4}},
        {"save": ["V"]},
    ):
        assert not validator.is_valid(keys(**mistake)), mistake
    assert all(key["description"] for key in schema["properties"].values())
