"""The shipped benchmarks, cut short. `snakemake studies` runs them in full."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ieq_ngs import load_case, run
from ieq_ngs.report.studies.pfhub import against_reference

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
    small = {"mesh": {"box": [[0, 30], [0, 30]], "cells": 8}, "end_time": 1e5}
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
