"""Runs with `mesh.adapt`: their accuracy, their files and their commands."""

import random
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from running import Killed, assert_same_run, checkpoints, kill_at, start, wait_for

from ieq_ngs import BreakdownError, Case, InputError, RunFolder, Simulation, Stepper, load_case, run
from ieq_ngs.cli import main
from ieq_ngs.simulation.distance import distance

CONFIG = Path(__file__).parents[2] / "config"
CIRCLE = {
    "equation": "allen-cahn",
    "epsilon": 0.02,
    "scaling": "rescaled",
    "initial": "tanh((0.5 - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))",
    "mesh": {"box": [[0, 1], [0, 1]], "cells": 4, "adapt": {"levels": 3}},
    "order": 2,
    "end_time": 0.08,
}


def circle(changes=None, **keys):
    return Case(**CIRCLE).replace(changes, **keys)


def uniform(case):
    return case.replace({"mesh.adapt.min_levels": case.mesh.adapt.levels})


def apart(case):
    """From the run on the mesh that is bisected everywhere, over the spread."""
    own, finest = run(case), run(uniform(case))
    return own.history, distance(own.u, finest.simulation) / finest.history.spread.iloc[-1]


def saved(folder, case):
    (path := folder / "case.yaml").write_text(yaml.safe_dump(case.resolved()))
    return str(path)


@pytest.fixture(scope="module")
def unbroken():
    return run(circle(snapshots=[0, 0.04, 0.08]))


def test_a_circle_shrinks_by_its_curvature_and_the_mesh_follows(unbroken):
    history = unbroken.history
    assert (history.mass.iloc[-1] - history.mass[0]) / 2 == pytest.approx(-np.pi / 2 * 0.08, rel=0.01)
    first, _, last = ((np.hypot(*field.points.T) > 0.5).sum() for field in unbroken.snapshots)
    assert history.dofs.max() < 0.4 * 65**2 and last < 0.75 * first  # the wake has been coarsened
    assert [len(field.u) for field in unbroken.snapshots[::2]] == history.dofs.iloc[[0, -1]].tolist()
    assert not unbroken.summary["warnings"]


@pytest.mark.parametrize(("example", "levels"), [("4_3", 3), ("4_6", 2)])
def test_the_papers_examples_have_the_energies_of_the_finest_mesh(example, levels):
    keys = {"dt": None, "integrator": None, "method": None, "mesh.cells": 25, "mesh.adapt.levels": levels}
    case = load_case(CONFIG / "paper" / f"example_{example}.yaml", keys)
    own, finest = (run(c).history.set_index("time").loc[list(case.snapshots)] for c in (case, uniform(case)))
    assert (own.energy - finest.energy).abs().max() < 0.003 * finest.energy[0]
    assert own.dofs.max() < 0.4 * finest.dofs.max()


def test_a_step_that_outruns_the_band_is_taken_again():
    front = {
        "potential": "(u^2 - 1)^2 / 4 - 0.3 * (u - u^3 / 3)",
        "initial": "tanh((0.1 - x) / (sqrt(2) * epsilon))",
        "mesh": {"box": [[0, 1]], "cells": 4, "adapt": {"levels": 8}},
        "epsilon": 0.005,
        "integrator": "radau5",
        "dt": 1e-4,  # in which it crosses nine of the finest cells
        "end_time": 5e-3,
    }
    history, error = apart(circle(front))
    assert history.mass.iloc[-1] - history.mass[0] > 0.8 and error < 1e-3 and history.dofs.max() < 500


def test_the_flux_between_distant_drops_is_resolved():
    drops = "max(0.1 - sqrt((x - 0.2)^2 + (y - 0.3)^2), 0.2 - sqrt((x - 0.7)^2 + (y - 0.65)^2))"
    keys = {"equation": "cahn-hilliard", "epsilon": 0.01, "initial": f"tanh({drops} / (sqrt(2) * epsilon))"}
    assert apart(circle(keys | {"mesh.adapt.levels": 5}, order=1, end_time=0.0035))[1] < 2e-3


@pytest.mark.parametrize("given", [False, True], ids=["formula", "function"])
def test_the_first_mesh_finds_a_drop_that_lies_between_the_coarse_nodes(given):
    def drop(x, y):
        return np.tanh((0.012 - np.hypot(x - 0.37, y - 0.58)) / 0.002)

    formula = "0" if given else "tanh((0.012 - sqrt((x - 0.37)^2 + (y - 0.58)^2)) / 0.002)"
    case = circle({"mesh.cells": 2, "mesh.adapt.levels": 8}, epsilon=0.0014, initial=formula)
    row = Simulation(case, initial=drop if given else None).measure()
    assert (row["mass"] + 1) / 2 == pytest.approx(np.pi * (0.012**2 + (np.pi * 0.002) ** 2 / 12), rel=2e-3)
    assert row["dofs"] < 8000


def test_values_on_the_coarse_mesh_are_initial_data():
    x, y = Simulation(circle({"mesh.adapt": None})).mesh.points.T
    field = Simulation(circle(), initial=x - y).field()
    assert len(field.u) > 500
    np.testing.assert_allclose(field.u, field.points @ [1, -1], atol=1e-12)


@pytest.mark.parametrize(
    "initial", ["1e-6 * rand()", "1 + 1e-3 * rand()", "1e-9 * cos(40*x) + exp(-900 * y^2)"]
)
def test_noise_and_unstable_mixtures_start_on_the_finest_mesh(initial):
    assert Simulation(circle(equation="cahn-hilliard", initial=initial)).dofs > 0.95 * 65**2


@pytest.mark.parametrize("equation", ["allen-cahn", "cahn-hilliard"])
def test_a_field_at_rest_returns_to_the_coarse_mesh(equation):
    drop = "tanh((0.08 - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))"
    history = run(circle(equation=equation, initial=drop, end_time=1)).history
    assert history.dofs.iloc[-1] < 0.15 * 65**2 and history.dofs.max() < 0.7 * 65**2


@pytest.mark.parametrize(
    "source",
    [
        "3000 * exp(-((x - 0.8)^2 + (y - 0.8)^2) / 0.004)",
        "where((x - 0.81)^2 + (y - 0.69)^2 < 0.0009, 9000, 0)",
    ],
)
def test_a_source_that_switches_on_in_a_coarse_region_is_seen(source):
    assert apart(circle(source=f"where(t > 0.01, {source}, 0)", end_time=0.012))[1] < 2e-3


@pytest.mark.parametrize(
    "changes",
    [{}, {"equation": "cahn-hilliard", "method": 3, "initial": "tanh(30 * (0.4 - max(x, y)))"}],
    ids=str,
)
def test_a_run_that_dies_after_any_step_resumes_to_the_same_result(changes, tmp_path):
    case = circle(
        changes,
        checkpoint_seconds=1e-9,
        end_time=0.02 if changes else 0.08,
        walls={"left": {"contact_angle": 70}},
    )
    whole = run(case)
    changed = whole.history.step[whole.history.mesh_changes.diff() > 0]
    assert len(changed)
    for step in sorted({*changed[:3], *changed[:3] - 1} - {0}):
        with pytest.raises(Killed):
            run(case, tmp_path, callback=kill_at(step))
    run(case, tmp_path)
    assert_same_run(tmp_path, whole)


def test_sigkill_at_random_moments(unbroken, tmp_path):
    case, folder, draw = (
        circle(snapshots=[0, 0.04, 0.08], checkpoint_seconds=1e-3),
        tmp_path / "out",
        random.Random(0),
    )
    for _ in range(2):
        before = set(folder.glob("checkpoints/step_*"))
        with start("run", saved(tmp_path, case), "--out", folder) as process:
            wait_for(lambda: set(folder.glob("checkpoints/step_*")) - before, process)  # noqa: B023
            time.sleep(draw.uniform(0, 0.05))  # the whole run takes under a second
            process.kill()
    assert run(case, folder).summary["resumed_from_step"] > 0
    assert_same_run(folder, unbroken)


@pytest.mark.parametrize("foreseen", [True, False])
def test_outgrowing_the_memory_leaves_a_checkpoint_for_a_larger_machine(
    foreseen, unbroken, tmp_path, monkeypatch
):
    case = circle(snapshots=[0, 0.04, 0.08])

    def shrink(simulation):
        if foreseen:
            monkeypatch.setattr("ieq_ngs.case.size._memory_mb", lambda: 250.0)
        else:
            monkeypatch.setattr("ieq_ngs.schemes.model.discretisation.space_on", lambda *_: np.empty(2**55))

    with pytest.raises(BreakdownError, match=r"outgrown the memory: .*a checkpoint holds"):
        run(case, tmp_path, callback=shrink)
    assert int(checkpoints(tmp_path)[-1].stem[5:]) == RunFolder(tmp_path).summary["steps"] > 0
    monkeypatch.undo()
    run(case, tmp_path)
    assert_same_run(tmp_path, unbroken)


class Own(Stepper):
    start = step = None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dt": 1e-3, "integrator": "bdf2"}, "mesh.adapt: .*multistep bdf2.*integrator: radau3"),
        ({"integrator": "cn"}, "multistep cn"),
        ({"solver": "ngsolve", "dt": 1e-3}, "solver: ngsolve has a fixed mesh"),
        ({"mesh.adapt.levels": 11}, "at most 10"),
        ({"mesh.adapt": True, "potential": "u^2"}, "no two phases"),
        ({"mesh.adapt": True, "epsilon": 1e-5}, "needs 1[0-9] levels"),
    ],
)
def test_what_cannot_adapt_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Simulation(circle(changes))


def test_a_users_stepper_is_refused():
    with pytest.raises(InputError, match="the stepper Own has a fixed mesh"):
        Simulation(circle(), stepper=Own)


def test_check_chooses_the_levels_and_advises_on_too_few(tmp_path, capsys):
    path = saved(tmp_path, circle({"mesh.adapt": True}))
    assert main(["check", path]) == 0
    shown = capsys.readouterr()
    assert "by 4 levels, to h = 0.0156" in shown.out and "warning" not in shown.err
    assert main(["check", path, "--set", "mesh.adapt.levels=1"]) == 0
    assert "raise `mesh.adapt.levels` to 3 or more" in capsys.readouterr().err


@pytest.mark.parametrize(
    "initial", [CIRCLE["initial"], CIRCLE["initial"] + " + 0.1 * rand()"], ids=["smooth", "noisy"]
)
def test_verify_finds_the_error_of_the_finest_level(initial, tmp_path, capsys):
    case = circle({"mesh.adapt.levels": 2}, end_time=0.02, initial=initial)
    assert main(["verify", saved(tmp_path, case), "--out", str(tmp_path / "out")]) == 0
    assert "more `mesh.adapt.levels`" in capsys.readouterr().out
    found, best = (
        pd.read_csv(tmp_path / "out" / "verification.csv"),
        run(circle({"mesh.adapt.levels": 4}, end_time=0.02)),
    )
    error = distance(run(case).u, best.simulation) / best.history.spread.iloc[-1]
    assert found.space_error.iloc[-1] == pytest.approx(error, rel=0.25)
    assert found.space_error[0] < 0.03  # other noise would give 0.06
    assert main(["plot", str(tmp_path / "out" / "as_written"), "--elements"]) == 0
    assert (tmp_path / "out" / "as_written" / "dofs.png").exists()


def test_a_run_resumes_with_the_levels_and_the_B_that_it_began_with(tmp_path):
    run(circle({"mesh.adapt": {"levels": 1}}, B=3, end_time=1e-3), tmp_path)
    summary = run(circle({"mesh.adapt": True}, end_time=2e-3), tmp_path).summary
    assert summary["resumed_from_step"] > 0
    assert (summary["case"]["mesh"]["adapt"], summary["case"]["B"]) == ({"levels": 1}, 3)
