"""The shipped benchmarks, cut short. `snakemake studies` runs them in full."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from ieq_ngs import load_case, run
from ieq_ngs.case import load_study, read_yaml
from ieq_ngs.planning.studies import upload_names
from ieq_ngs.report.studies.pfhub import against_reference, write_pfhub

STUDIES = Path(__file__).parents[2] / "config" / "studies"


@pytest.mark.parametrize(("benchmark", "percent"), [("1a", 0.2), ("1b", 0.1), ("1c", 2)])
def test_the_first_separation_has_the_reference_energy(benchmark, percent):
    case = load_case(STUDIES / f"pfhub_{benchmark}.yaml", {"end_time": 20, "record_every": 1000})
    table = against_reference(benchmark, run(case).history)
    assert table.time.iloc[-1] == 20
    assert table.percent_off.abs().max() < percent


def test_a_range_of_uploads_is_measured_from_its_nearer_end():
    history = pd.DataFrame({"time": [20, 21, 50, 100], "energy": [21.20 * 0.9, 0, 18, 14.45 * 1.05]})
    assert against_reference("1c", history).percent_off.tolist() == pytest.approx([-10, 0, 5])


def test_steps_grow_and_mass_holds_over_a_long_time():
    small = {"mesh": {"box": [[0, 30], [0, 30]], "cells": 4, "elements": "tensor"}, "end_time": 1e5}
    history = run(load_case(STUDIES / "pfhub_1b.yaml", small)).history
    assert history.time.iloc[-1] == 1e5
    assert history.dt.max() > 1000
    assert np.ptp(history.mass) < 1e-10 * 30**2


def manufactured(**overrides):
    return run(load_case(STUDIES / "pfhub_7a.yaml", {"sweep": None, "record_every": 1000, **overrides}))


@pytest.mark.parametrize("order", [1, 2])
def test_7a_converges_in_space(order):
    errors = [
        manufactured(order=order, end_time=0.2, **{"mesh.cells": [n, n // 2]}).history.l2_error.iloc[-1]
        for n in (96, 144)
    ]
    assert np.log(errors[0] / errors[1]) / np.log(1.5) == pytest.approx(order + 1, abs=0.25)


@pytest.mark.parametrize(("integrator", "order"), [("bdf1", 1), ("bdf2", 2)])
def test_7a_converges_in_time(integrator, order):
    coarse, middle, fine = (
        manufactured(integrator=integrator, dt=dt, order=2, **{"mesh.cells": [44, 22]}).field.u
        for dt in (0.2, 0.1, 0.05)
    )
    assert np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)) == pytest.approx(
        order, abs=0.15
    )


def test_2b_starts_with_the_converged_energies():
    table = against_reference("2b", run(load_case(STUDIES / "pfhub_2b.yaml", {"end_time": 1})).history)
    assert table.time.tolist() == [0, 1] and table.percent_off.abs().max() < 0.3


def test_8a_writes_a_whole_upload_whatever_the_file_is_called(tmp_path):
    # A quarter of a smaller square holds the nucleus, and mirrors it.
    keys = read_yaml(STUDIES / "pfhub_8a.yaml") | {"mesh": {"box": [[0, 25], [0, 25]]}}
    (path := tmp_path / "nuclei.yaml").write_text(yaml.safe_dump(keys))
    for label, member in (study := load_study(path)).runs.items():
        run(member.case, tmp_path / "runs" / label)
    write_pfhub(study, tmp_path)
    uploads = [pd.read_csv(tmp_path / f"solid_fraction_8a_r0-{r}.csv") for r in (4.95, 5, 5.05)]
    assert list(uploads[0]) == ["time", "fraction", "energy"]
    assert [upload.fraction.iloc[-1] / 4 for upload in uploads] == pytest.approx(
        [0, 0, 0.0962327], abs=1.5e-3
    )
    description = json.loads((tmp_path / "pfhub.json").read_text())
    assert description["benchmark"]["id"] == "8a" and description["metadata"]["run_time"]["sim_time"] == 200


def test_8a_has_pfhubs_own_names_for_its_files_and_for_arm(tmp_path, monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    keys = read_yaml(STUDIES / "pfhub_8a.yaml") | {
        "mesh": {"box": [[-12, 12], [-12, 12]], "cells": 6, "elements": "tensor"},
        "end_time": 0.1,
        "snapshots": [0.1],
        "sweep": {"constants.r0": [5.05, 4.95]},
    }
    # Each nucleus fills the share of this square that it fills of PFHub's.
    keys["initial"] = keys["initial"].replace("sqrt(x^2 + y^2)", "sqrt(x^2 + y^2) * 100/24")
    (path := tmp_path / "nuclei.yaml").write_text(yaml.safe_dump(keys))
    study = load_study(path)
    fields = {label: run(own.case, tmp_path / "runs" / label).field for label, own in study.runs.items()}
    write_pfhub(study, tmp_path)
    assert {file.name for file in tmp_path.glob("*.csv")} == {*upload_names(path), "pfhub.csv"}
    for number, label in enumerate(["r0-4.95", "r0-5.05"], 1):
        labelled = tmp_path / f"solid_fraction_8a_{label}.csv"
        assert (tmp_path / f"data_{number}.csv").read_text() == labelled.read_text()
        last = pd.read_csv(tmp_path / f"phase_field_{number}.csv")
        assert list(last) == ["x", "y", "phi"]
        assert last.to_numpy() == pytest.approx(np.column_stack([fields[label].points, fields[label].u]))
    description = json.loads((tmp_path / "pfhub.json").read_text())
    assert description["metadata"]["hardware"]["cpu_architecture"] == "arm"


def uploaded(benchmark, folder, **changes):
    """The tables of the shipped study, cut short, by their names' stems."""
    keys = read_yaml(STUDIES / f"pfhub_{benchmark}.yaml") | changes
    (path := folder / "short.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    for label, member in (study := load_study(path)).runs.items():
        run(member.case, folder / "runs" / label)
    write_pfhub(study, folder)
    assert {file.name for file in folder.glob("*.csv")} == {*upload_names(path), "pfhub.csv"}
    return {file.stem.removesuffix(f"_{benchmark}"): pd.read_csv(file) for file in folder.glob("*.csv")}


def test_3a_has_the_reference_tip_and_writes_an_ordered_outline(tmp_path):
    mesh = {"box": [[0, 960], [0, 960]], "elements": "tensor", "fine": [[0, 44], [0, 44]], "cells": 11}
    tables = uploaded("3a", tmp_path, mesh=mesh, order=6, end_time=100, snapshots=[0, 100])
    assert len(tables["pfhub"]) == 2 and tables["pfhub"].percent_off.abs().max() < 0.5
    assert tables["tip_position"].tip_position[0] == pytest.approx(8, abs=0.01)
    outline = tables["phase_field"].to_numpy()
    assert np.linalg.norm(np.diff(outline, axis=0), axis=1).max() < 2
    assert outline.max(axis=0) == pytest.approx(36.45, rel=0.005)


def test_4e_starts_as_an_ellipse_on_the_whole_square(tmp_path):
    data = uploaded("4e", tmp_path, end_time=10, snapshots=[0, 10])["all_data"]
    a, b = 20 / 0.9, 20 * 0.9
    first = data.iloc[0]
    assert [first.a_10, first.a_01, first.a_d] == pytest.approx([a, b, np.hypot(a, b) / 2**0.5], rel=0.002)
    assert first.precipitate_area == pytest.approx(np.pi * a * b, rel=0.01)
    assert data.total_free_energy.iloc[-1] == pytest.approx(14.31, rel=0.01)


@pytest.mark.parametrize(("benchmark", "end", "percent"), [("6a", 20, 3), ("6b", 0.01, 0.2)])
def test_6_starts_with_the_reference_energy(benchmark, end, percent, tmp_path):
    tables = uploaded(benchmark, tmp_path, end_time=end, snapshots=[end], adaptive={"tolerance": 1e-2})
    assert tables["pfhub"].time.iloc[-1] == int(end) and tables["pfhub"].percent_off.abs().max() < percent
    assert tables["along_x"].potential.iloc[[0, -1]].tolist() == pytest.approx([0, np.sin(50 / 7)], abs=1e-3)


def test_7b_starts_within_pfhubs_range_and_writes_its_costs(tmp_path):
    keys = read_yaml(STUDIES / "pfhub_7b.yaml") | {
        "end_time": 0.2,
        "sweep": {"mesh.cells": [[16, 8], [24, 12]]},
    }
    (path := tmp_path / "thin.yaml").write_text(yaml.safe_dump(keys))
    for label, member in (study := load_study(path)).runs.items():
        run(member.case, tmp_path / "runs" / label)
    write_pfhub(study, tmp_path)
    upload = pd.read_csv(tmp_path / "cost_7b.csv")
    assert list(upload) == ["cores", "wall_time", "memory", "error", "cost"]
    assert upload.error[1] < min(5e-3, upload.error[0] / 1.5)
