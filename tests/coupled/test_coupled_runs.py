"""What a user does with a coupled model: its warnings and refusals, resuming, verifying and plotting."""

import numpy as np
import pandas as pd
import pytest
import yaml
from coupled import AC, CH, ELEMENTS, FEATURES, HEAT, SQUARE, WELL, case

from ieq_ngs import InputError, RunFolder, run
from ieq_ngs.cli import main


def warnings_of(keys, **changes):
    return " ".join(run(case(keys, **changes), callback=lambda simulation: True).summary["warnings"])


def anisotropic(strength, folds=4):
    return AC | {"kappa": f"0.04 * (1 + {strength}*cos({folds}*atan2(u_y, u_x)))^2"}


def coupled_by(factor):
    return {"fields": {"u": AC, "v": AC}, "potential": f"{WELL} + v^2 + {factor}*(u_x*v_x + u_y*v_y)"}


@pytest.mark.parametrize(
    ("sound", "unsound", "words"),
    [
        (anisotropic(0.06), anisotropic(0.075), "ill posed"),
        (anisotropic(0.025, 6), anisotropic(0.035, 6), "ill posed"),
        (coupled_by(0.03), coupled_by(0.05), "u, v together"),
        (CH | {"kappa": 0, "potential": "u^2"}, CH | {"kappa": 0}, "diffuses backwards"),
        (HEAT | {"current": ["u", 0]}, HEAT | {"current": ["100*u", 0]}, "Péclet"),
    ],
)
def test_only_an_unsound_model_gets_its_warning(sound, unsound, words):
    assert words not in warnings_of(sound)
    assert words in warnings_of(unsound)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_scheme_that_cannot_take_a_model_is_refused_by_name(feature):
    for key, value in {"integrator": "gauss4", "method": 1, "solver": "ngsolve"}.items():
        with pytest.raises(InputError, match=f"{key}: {value} cannot take"):
            case(FEATURES[feature], "simplex", **{key: value})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (AC | {"source": "u_t"}, "only the rates of other fields"),
        (AC | {"current": ["u"]}, "has 1 components"),
        (AC | {"potential": "u_z^2"}, "uses u_z, but the mesh is 2D"),
        (AC | {"potential": "u_xx"}, "only first derivatives"),
        (AC | {"kappa": "u_x^2 / (u_x^2 + u_y^2)"}, "no value where u is flat"),
        (AC | {"diffusivity": 2}, "does not belong to equation: allen-cahn"),
        (AC | {"walls": {"left": {"chemical_potential": 1}}}, "only Cahn-Hilliard takes a reservoir"),
        (CH | {"conserve": True}, "does not belong to equation: cahn-hilliard"),
        (HEAT | {"capacity": 0, "diffusivity": 0}, "greater than 0 where the capacity is 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_makes_no_sense_is_refused_by_its_cause(keys, words):
    with pytest.raises(InputError, match=words):
        case(keys)


@pytest.mark.parametrize("elements", ELEMENTS)
@pytest.mark.parametrize("feature", ["anti-trapping", "poisson", "stretching", "reservoir and value"])
def test_a_stopped_run_resumes_to_the_same_fields(feature, elements, tmp_path):
    chosen = case(FEATURES[feature], elements, dt=0.02, end_time=0.1)
    run(chosen, tmp_path, callback=lambda simulation: simulation.step_number == 2)
    resumed = run(chosen, tmp_path).field
    for name, values in run(chosen).field.arrays().items():
        assert resumed[name] == pytest.approx(values, abs=1e-7)
    assert list(RunFolder(tmp_path).history.step) == list(range(6))


@pytest.mark.parametrize("feature", ["elasticity", "latent heat"])
def test_verify_finds_a_resolved_run_good_and_plot_draws_it(feature, tmp_path):
    keys = FEATURES[feature] | {"mesh": {"box": SQUARE}, "end_time": 0.1}
    (path := tmp_path / "case.yaml").write_text(yaml.safe_dump(keys))
    assert main(["verify", str(path), "--out", str(tmp_path / "check")]) == 0
    errors = pd.read_csv(tmp_path / "check" / "verification.csv")
    assert set(errors.field) == set(keys["fields"])
    assert np.max(errors[["time_error", "space_error"]]) < 0.02
    assert main(["plot", str(tmp_path / "check" / "as_written")]) == 0
