"""The verdicts on Runge-Kutta and adaptive IEQ follow from measurements, and can fail."""

import numpy as np
import pandas as pd
import pytest

from ieq_ngs import InputError
from ieq_ngs.extensions.claims import seconds_for, verdicts
from ieq_ngs.extensions.measure import measure
from ieq_ngs.planning.experiments import EXPERIMENTS, experiment_file, load_experiment


@pytest.fixture(scope="module")
def table():
    first = load_experiment(experiment_file("orders"), "paper")[1]
    return measure([first._replace(levels=first.levels[:3])]).astype({"corrections": str})


def verdict(name, table):
    return verdicts(dict.fromkeys(EXPERIMENTS, table), "paper").set_index("claim").verdict[name]


def test_an_order_is_measured_and_a_wrong_one_is_not_reproduced(table):
    assert table.order[1] == pytest.approx(3, abs=0.1)
    assert verdict("order_radau3", table) == "reproduced"
    assert verdict("order_radau3", table.assign(order=2.7)) == "not reproduced"
    assert verdict("order_radau5", table) == "inconclusive"


@pytest.mark.parametrize(
    "fault", [{"rises": 1}, {"law_residual": 1e-8}, {"mass_drift": 1e-9}, {"status": "broke down"}]
)
def test_any_fault_refutes_the_law(table, fault):
    sound = table.assign(problem="linear", equation="cahn-hilliard", mass_drift=0.0, law_residual=0.0)
    assert verdict("law_linear", sound) == "reproduced"
    assert verdict("law_linear", sound.assign(**fault)) == "not reproduced"


def test_a_cost_is_interpolated_and_never_extrapolated():
    runs = pd.DataFrame({"error": [0.1, 0.001], "cpu_seconds": [1.0, 100.0]})
    assert seconds_for(runs, 0.01) == pytest.approx(10) and np.isnan(seconds_for(runs, 1e-4))


def test_a_faulty_experiment_is_refused_with_its_line(tmp_path):
    (tmp_path / "law.yaml").write_text(experiment_file("law").read_text().replace("levels: *", "level: *"))
    with pytest.raises(InputError, match=r"law\.yaml, line \d+: problems\.settled"):
        load_experiment(tmp_path / "law.yaml", "paper")


@pytest.mark.parametrize("fault", [{"error": 2.0}, {"most_dofs": 600}, {"cpu_seconds": 20.0}])
def test_an_adapted_mesh_must_save_at_the_same_error(table, fault):
    uniform = table.assign(mesh="uniform", series=0, error=1.0, most_dofs=1000, cpu_seconds=10.0)
    adapted = uniform.assign(mesh="adapted", series=1, most_dofs=200, cpu_seconds=4.0)
    assert verdict("adapted_savings", pd.concat([adapted, uniform])) == "reproduced"
    assert verdict("adapted_savings", pd.concat([adapted.assign(**fault), uniform])) == "not reproduced"
