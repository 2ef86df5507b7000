"""A user's own `Stepper`, as docs/own-scheme.md writes one."""

import re
from contextlib import chdir
from pathlib import Path

import ngsolve
import numpy as np
import pytest
from running import Killed, assert_same_run, case, kill_at

from ieq_ngs import InputError, RunFolder, Simulation, Step, Stepper, run
from ieq_ngs.cli import main


@pytest.fixture(scope="module")
def guide(tmp_path_factory):
    page = (Path(__file__).parents[2] / "docs/own-scheme.md").read_text(encoding="utf-8")
    with chdir(folder := tmp_path_factory.mktemp("guide")):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    return names | {"folder": folder}


def test_the_guides_scheme_converges_at_its_order_to_the_solution_of_ieq(guide):
    errors = np.array(guide["errors"]["SAV"])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), guide["SAV"].order, atol=0.2)
    assert (guide["folder"] / "own-scheme.png").is_file()


def test_it_keeps_its_own_law_and_the_mass_at_a_long_step(guide):
    history = run(case(dt=1, end_time=10), stepper=guide["SAV"]).history
    assert history.energy_sav.diff().max() < 0 and np.ptp(history.mass) < 1e-12


def test_it_resumes_after_a_kill_and_is_drawn(guide, tmp_path):
    chosen, SAV = case(checkpoint_seconds=1e-9, snapshots=[0, 0.004, 0.012], save="w"), guide["SAV"]
    with pytest.raises(Killed):
        run(chosen, tmp_path, stepper=SAV, callback=kill_at(7))
    with pytest.raises(InputError, match="its stepper differs"):
        run(chosen, tmp_path)
    assert run(chosen, tmp_path, stepper=SAV).summary["resumed_from_step"] == 7
    assert_same_run(tmp_path, run(chosen, stepper=SAV))
    assert RunFolder(tmp_path).summary["stepper"] == "SAV" and np.ptp(RunFolder(tmp_path).snapshot(1).w) > 0
    assert main(["plot", str(tmp_path)]) == 0


class Decay(Stepper):
    """u′ = −u by the explicit Euler method."""

    def start(self):
        return {"u": self.problem.project(self.problem.initial())}

    def step(self, state, dt):
        return Step({"u": self.problem.project((1 - dt) * state["u"])}, details=dt)


class ControlledDecay(Decay):
    def error(self, state, step):
        return self.problem.project(step.details**2 / 2 * state["u"])

    def columns(self, state, step):
        return super().columns(state, step) | {'my {own}, "odd" name': 1.5}


def test_a_stepper_with_an_error_estimate_gets_adaptive_steps(tmp_path):
    chosen = case(adaptive={"tolerance": 1e-3}, end_time=1, mesh={"box": [[0, 1], [0, 1]], "cells": 2})
    run(chosen, tmp_path, stepper=ControlledDecay)
    history = RunFolder(tmp_path).history
    assert 10 < len(history) < 60 and history.mass.iloc[-1] == pytest.approx(history.mass[0] / np.e, rel=0.04)
    assert set(history['my {own}, "odd" name']) == {1.5}
    with pytest.raises(InputError, match="Decay has no method `error`"):
        run(chosen, stepper=Decay)


def test_a_state_hands_out_copies():
    simulation = Simulation(case(), stepper=Decay)
    simulation.state["u"].vec[:] = 7
    assert ngsolve.Integrate(simulation.u, simulation.u.space.mesh) == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("stepper", "cause"),
    [
        (dict, "subclass of ieq_ngs.Stepper"),
        (type("Nameless", (Decay,), {"start": lambda self: {"c": 1.0}}), "GridFunction named u"),
        (type("Greedy", (Decay,), {"start": lambda self: Decay.start(self) | {"time": 0}}), "the name time"),
    ],
)
def test_an_unfit_stepper_is_refused(stepper, cause):
    with pytest.raises(InputError, match=cause):
        run(case(), stepper=stepper)
