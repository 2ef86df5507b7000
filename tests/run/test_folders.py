"""A run destroys nothing unasked, and a workflow's job never brings back stale numbers."""

import numpy as np
import pytest
from running import Killed, assert_same_run, case, contents, kill_at

from ieq_ngs import InputError, RunFolder, run
from ieq_ngs.fem.meshes import Mesh, build_mesh
from ieq_ngs.simulation.running import provenance
from ieq_ngs.simulation.running.job import Job


@pytest.mark.parametrize(
    ("changes", "options", "named"),
    [
        ({"dt": 2e-3}, {}, "dt is 0.001 there and 0.002 here"),
        ({"method": 2}, {}, "method is 3 there and 2 here"),
        ({"mesh": {"box": [[0, 1], [0, 1]], "cells": 6}}, {}, "mesh.cells"),
        ({}, {"initial": np.zeros(81)}, "its initial differs"),
    ],
)
def test_a_different_case_is_refused_by_name_unless_overwriting(changes, options, named, tmp_path):
    run(case(snapshots=[0, 0.003]), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{named}.*--overwrite"):
        run(case(**changes), tmp_path, **options)
    assert contents(tmp_path) == before
    assert run(case(**changes), tmp_path, overwrite=True, **options).summary["resumed_from_step"] == 0
    assert_same_run(tmp_path, run(case(**changes), **options))
    assert len(list(tmp_path.rglob("*.vtu"))) == 2


def test_other_files_survive_a_run_and_its_overwriting(tmp_path):
    for name in ["notes.txt", "case.yaml", "fields/u_best.vtu", "checkpoints/step_1.npz", "old/history.csv"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    theirs = contents(tmp_path)
    run(case(), tmp_path)
    run(case(dt=2e-3), tmp_path, overwrite=True)
    assert theirs.items() < contents(tmp_path).items()


@pytest.mark.parametrize("name", ["history.csv", "summary.json", "fields.pvd", "run.json"])
def test_a_strangers_file_under_one_of_our_names_is_not_replaced(name, tmp_path):
    (tmp_path / name).write_text("[1, 2]")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name):
        run(case(), tmp_path)
    assert contents(tmp_path) == before


def test_bad_input_destroys_nothing_even_when_overwriting_and_leaves_no_new_folder(tmp_path):
    run(case(), tmp_path)
    before = contents(tmp_path)
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(InputError, match="nowhere"):
            run(case(equation="allen-cahn", dirichlet={"nowhere": 1}), folder, overwrite=True)
    assert contents(tmp_path) == before and not (tmp_path / "new").exists()


def test_a_second_run_in_one_folder_is_refused(tmp_path):
    def intrude(simulation):
        with pytest.raises(InputError, match="in use by another run"):
            run(case(), tmp_path, overwrite=True)

    run(case(), tmp_path, callback=intrude)
    assert_same_run(tmp_path, run(case()))


def test_a_run_that_is_being_extended_does_not_look_finished(tmp_path):
    run(case(end_time=0.005), tmp_path)
    with pytest.raises(Killed):
        run(case(), tmp_path, callback=kill_at(7))
    with pytest.raises(InputError, match="has not ended"):
        _ = RunFolder(tmp_path).summary


def job(folder, chosen, **options):
    return Job(chosen, folder / "out", checkpoints=folder / "work", **options).run().summary


@pytest.fixture
def killed(tmp_path):
    """A workflow's job, killed at step 7."""
    with pytest.raises(Killed):
        job(tmp_path, case(checkpoint_seconds=1e-9, snapshots=[0, 0.003, 0.012]), callback=kill_at(7))
    assert not (tmp_path / "out").exists()
    return tmp_path


@pytest.mark.parametrize(
    ("changes", "resumed"),
    [
        ({"snapshots": [0, 0.003, 0.012]}, 7),
        ({"end_time": 0.02}, 7),
        ({"end_time": 0.005}, 0),
        ({"snapshots": [0, 0.004]}, 0),
        ({"kappa": 0.02}, 0),
    ],
)
def test_a_job_publishes_just_what_a_fresh_run_would(killed, changes, resumed):
    assert job(killed, case(**changes))["resumed_from_step"] == resumed
    assert_same_run(killed / "out", run(case(**changes)))
    assert len(list((killed / "out").rglob("*.vtu"))) == len(case(**changes).snapshots)


def test_an_adaptive_job_with_another_end_starts_afresh(tmp_path):
    job(tmp_path, case(adaptive={"tolerance": 1e-2}, end_time=0.005))
    assert job(tmp_path, case(adaptive={"tolerance": 1e-2}))["resumed_from_step"] == 0


@pytest.mark.parametrize("changed", ["mesh", "source", "ngsolve"])
def test_a_job_starts_afresh_when_what_computes_it_has_changed(killed, changed, monkeypatch):
    mesh = build_mesh(case().mesh)
    if changed == "mesh":
        mesh = Mesh(mesh.points**1.1, mesh.cells, mesh.boundaries)
    elif changed == "source":
        (killed / "new.py").write_text("x = 1")
        sources = [*provenance.solver_sources(), killed / "new.py"]
        monkeypatch.setattr(provenance, "solver_sources", lambda: sources)
    else:
        monkeypatch.setattr(provenance.metadata, "version", lambda _: "7.0")
    assert job(killed, case(), mesh=mesh)["resumed_from_step"] == 0
