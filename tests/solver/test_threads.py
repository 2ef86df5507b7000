"""The solver's own threads, NGSolve's, and the user's."""

import os
import subprocess
import sys
from pathlib import Path

import ngsolve
import numpy as np
import pyngcore
import pytest
from solving import assert_structure, box, case, history

from ieq_ngs import Simulation, run
from ieq_ngs.jit.calls import Compiled
from ieq_ngs.linalg.ngsolve_threads import ngsolve_threads


@pytest.mark.parametrize(
    "keys",
    [
        {"mobility": "1 + u^2"},
        {"equation": "allen-cahn", "method": 2, "relax": True},
        {"integrator": "radau3", "equation": "allen-cahn"},
    ],
    ids=["ch", "ac", "radau3"],
)
def test_steps_that_are_split_over_threads_give_the_values_of_one_thread(keys, monkeypatch):
    chosen = case(steps=3, dt=1e-4, mesh=box(190), **keys)
    alone, split, run_parts = history(chosen), set(), Compiled.run_parts
    monkeypatch.setattr(
        Compiled, "run_parts", lambda self, *parts: split.add(self.__module__) or run_parts(self, *parts)
    )
    together = history(chosen, threads=2)
    assert split == {"ieq_ngs.fem.points", "ieq_ngs.linalg.rows"}
    np.testing.assert_allclose(together.energy, alone.energy, rtol=1e-9)
    assert_structure(chosen, together, 1e-7)


@pytest.mark.parametrize(
    "mesh", [box(80, periodic=["x", "y"]), box([20, 20, 3], 3), box(11, 3, periodic=["z"])]
)
def test_tensor_elements_give_the_values_of_one_thread_too(mesh):
    chosen = case(
        steps=1,
        dt=1e-4,
        mesh=mesh | {"elements": "tensor"},
        order=6 if len(mesh["box"]) == 2 else 5,
        integrator="radau3",
    )
    alone, together = (run(chosen, threads=threads) for threads in (1, 2))
    np.testing.assert_allclose(together.field.u, alone.field.u, atol=1e-10)
    assert_structure(chosen, together.history, 1e-7)


def test_ngsolve_gets_no_more_threads_than_cores_and_the_users_count_back(monkeypatch):
    asked, ask, before = [], ngsolve.SetNumThreads, ngsolve.ngsglobals.numthreads
    ask(3)
    monkeypatch.setattr(ngsolve, "SetNumThreads", lambda count: asked.append(count) or ask(count))
    Simulation(case(solver="direct"), threads=500).step()
    assert ngsolve.ngsglobals.numthreads == 3
    assert max(asked[::2], default=1) <= os.cpu_count()
    ask(before)


def test_a_pool_that_ngsolve_starts_by_itself_has_one_thread_in_a_run_on_one():
    seen, before = [], ngsolve.ngsglobals.numthreads
    ngsolve.SetNumThreads(2)
    with ngsolve_threads():
        pyngcore.RunWithTaskManager(lambda: seen.append(ngsolve.GetNumThreads()))  # as `sparsecholesky` does
    ngsolve.SetNumThreads(before)
    assert seen == [1]


@pytest.mark.parametrize("solver", ["direct", "ngsolve"])
def test_a_run_inside_the_users_own_pool_leaves_it_alone(solver, capfd):
    with ngsolve.TaskManager():
        Simulation(case(solver=solver)).step()
    assert "TaskManager" not in capfd.readouterr().err


FOUR_RUNS = """
from concurrent.futures import ThreadPoolExecutor
from solving import case
from ieq_ngs import run

def energy(solver):
    return run(case(solver=solver, equation="allen-cahn", method=2, steps=2)).history.energy.iloc[-1]

with ThreadPoolExecutor(4) as pool:
    print(*pool.map(energy, ["auto", "auto", "direct", "ngsolve"]))
"""


@pytest.mark.parametrize("attempt", range(3))
def test_four_runs_in_python_threads_of_a_new_process_agree(attempt):
    output = subprocess.check_output([sys.executable, "-c", FOUR_RUNS], cwd=Path(__file__).parent, text=True)
    energies = list(map(float, output.split()))
    np.testing.assert_allclose(energies, [energies[0]] * 4, rtol=1e-7)
