import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from writing import case, square

from ieq_ngs import Case, InputError
from ieq_ngs.case import check_fits, estimate, size
from ieq_ngs.case.data import memory
from ieq_ngs.case.keys.schema import FURTHER, INNER, Keys

DISK = {"center": [0, 0], "radius": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dt": None, "adaptive": False}, "dt: fixed steps need this key"),
        ({"initial": None}, "initial: this key is missing"),
        ({"kappa": None}, "epsilon: this key is missing; add it, or give kappa"),
        ({"epsilon": 1}, "kappa: epsilon sets kappa"),
        ({"epsilon": 1, "kappa": None, "beta": 2}, "beta: epsilon sets"),
        ({"scaling": "rescaled"}, "scaling: applies to epsilon only"),
        ({"epsilno": 1}, "did you mean epsilon"),
        ({"stabilisation": 1}, "did you mean stabilization"),
        ({"b": 1}, "did you mean B"),
        ({"T": 1}, "did you mean end_time"),
        ({"cells": 1}, "write cells inside `mesh`"),
        ({"mesh": square(cels=1)}, r"mesh\.cels: unknown key; did you mean cells"),
        ({"equation": "cahn-hiliard"}, "did you mean cahn-hilliard"),
        ({"integrator": "rk4"}, "choose from bdf1, bdf2, cn"),
        ({"potential": "double-wel"}, "did you mean double-well"),
        ({"potential": "flory-huggins"}, r"potential\.theta: this key is missing"),
        ({"potential": {"name": "double-well", "theta": 1}}, "no parameters"),
        ({"potential": "v^2"}, "unknown name 'v'"),
        ({"potential": "log(-1 - u^2)"}, "no finite value"),
        ({"dt": -1}, "dt: must be greater than 0"),
        ({"dt": True}, "dt: must be a number, not true"),
        ({"dt": math.nan}, "dt: must be a finite number"),
        ({"dt": 1e-12}, r"dt: takes 1e\+12 steps"),
        ({"adaptive": {"max_dt": 1e-12}}, r"adaptive\.max_dt: takes"),
        ({"adaptive": {"tol": 1}}, "did you mean tolerance"),
        ({"order": 4}, "from 1 to 3 on simplices, not 4"),
        ({"order": 1.5}, "whole number"),
        ({"order": 3, "quadrature": 4}, "quadrature: must be 6 or more"),
        ({"B": -1}, "B: must be 0 or more"),
        ({"relax": "maybe"}, "true or false"),
        ({"snapshots": 5}, "must be a list"),
        ({"snapshots": [0, -1]}, r"snapshots \(item 2\): must be 0 or more"),
        ({"mobility": 0}, "mobility: must be greater than 0"),
        ({"initial": "z"}, "initial: uses z, but the mesh is 2D"),
        ({"source": "rand()"}, "only `initial`"),
        ({"constants": {"x": 1}}, r"constants\.x: this name has a meaning"),
        ({"constants": {"a b": 1}}, "a name is a letter"),
        ({"constants": {"a": "b", "b": "2*a"}}, "defined by itself"),
        ({"constants": {f"c{n}": n for n in range(201)}}, "constants: has 201 names"),
        ({"snapshots": ["1+" * 4000 + "1"] * 3}, "snapshots: .*20,000 characters in all"),
        ({"constants": {"kappa": 3}}, "differs from the constant kappa"),
        ({"dirichlet": {"top": 1}, "integrator": "bdf2"}, "needs radau3 or radau5"),
        ({"equation": "AC", "dirichlet": {"front": 1}}, "left, right, bottom, top"),
        (
            {"equation": "AC", "dirichlet": {"top": 1}, "mesh": square(periodic=["y"])},
            "this side is periodic",
        ),
        ({"equation": "AC", "dirichlet": {"top": 0}, "potential": "u*log(u)"}, "where F is defined"),
        ({"mesh": {"cells": 4}}, "no shape"),
        ({"mesh": square(disk=DISK)}, "has box and disk"),
        ({"mesh": square(h=0.1)}, "both cells and h"),
        ({"mesh": square(cells=None), "potential": "u^2"}, "needs cells"),
        ({"mesh": square(cells=[1, 2, 3])}, "each of the 2 axes"),
        ({"mesh": square(cells=1000000)}, r"mesh\.cells: gives more than"),
        ({"mesh": square(box=[[0, 0], [1, 1]])}, r"mesh\.box \(item 1\): runs from 0 to 0"),
        ({"mesh": square(periodic=["z"])}, "no z axis"),
        ({"mesh": {"disk": DISK, "cells": 4}}, "only a box has cells"),
        ({"mesh": {"disk": DISK, "h": 1e-9}}, r"mesh\.h: gives more than"),
        ({"mesh": {"disk": DISK, "h": 1, "periodic": "x"}}, "only a box can be periodic"),
        ({"mesh": {"ball": DISK, "h": 1}}, r"mesh\.ball\.center: a ball needs 3"),
        ({"mesh": {"polygon": [[0, 0], [1, 1]], "h": 1}}, "three corners"),
        ({"mesh": {"file": __file__, "h": 1}}, "take h out"),
        ({"sweep": {"B": [1]}}, "makes this a study"),
    ],
)
def test_a_bad_key_is_named_with_its_fix(keys, message):
    with pytest.raises(InputError, match=message):
        case(**keys)


def test_numbers_are_formulas_of_constants_in_any_order():
    constants = {"n": "2 * m", "m": "1 / epsilon", "L": "pi"}
    mesh = {"box": [["-L", "3*pi"], [0, 1]], "cells": ["n", "2^3"]}
    made = case(constants=constants, kappa=None, epsilon="L / pi / 10", mesh=mesh, dt="epsilon^2")
    assert (made.mesh.box[0], made.mesh.cells) == ((-math.pi, 3 * math.pi), (20, 8))
    assert made.dt == pytest.approx(0.01)


def test_numpy_values_and_parts_of_another_case_are_taken():
    made = case(mesh=case().mesh, dt=np.float64(0.1), order=np.int64(1), snapshots=np.array([1.0, 0.0]))
    assert made == case() and hash(made) == hash(case())


def test_the_resolved_case_records_the_choices_and_loads_as_itself():
    potential = {"name": "Flory–Huggins", "theta": 1, "theta_c": 3}
    made = case(potential=potential, adaptive="yes", order="P3", exact="x*t", initial=None, seed=2**64 + 1)
    resolved = json.loads(json.dumps(made.resolved(), allow_nan=False))
    assert [resolved[key] for key in ("B", "quadrature", "seed", "snapshots")] == [
        2303.88,
        6,
        2**64 + 1,
        [0, 1],
    ]
    for again in (Case(**resolved), pickle.loads(pickle.dumps(made))):
        assert again == made and again.model == made.model


def test_replace_chooses_the_defaults_afresh():
    first = case(constants={"n": 4}, mesh=square(cells="n"))
    changed = first.replace({"order": 3, "end_time": 2, "constants.n": 6, "adaptive.max_dt": 1})
    assert (changed.quadrature, changed.snapshots, changed.mesh.cells) == (6, (0, 2), (6, 6))
    assert [(c.integrator, c.method) for c in (changed, changed.replace(adaptive=None))] == [
        ("radau3", 2),
        ("bdf2", 3),
    ]
    assert changed.replace(integrator="bdf2").stabilization == 1.5 and first.replace(dt=None).adaptive
    assert first.mesh.cells == (4, 4)


def test_only_what_changes_the_solution_changes_the_identity():
    same = case(end_time=5, snapshots=[2], checkpoint_seconds=1, title="Another", B=1, beta=1, mobility="2/2")
    assert same.identity() == case().identity() != case(seed=1).identity()


@pytest.mark.parametrize(
    ("dt", "end_time", "steps"), [(0.1, 0.3, 3), (1e-7, 8e-5, 800), (0.01, 0.07, 7), (1e-7, 6, 6e7)]
)
def test_rounding_adds_no_step(dt, end_time, steps):
    made = case(dt=dt, end_time=end_time)
    assert (made.steps, made.snapshot_steps, made.notes()) == (steps, (0, steps), [])


def test_times_off_the_grid_are_moved_aloud():
    made = case(dt=0.3, snapshots=[0.4, 0.6, 1, 7])
    assert (made.steps, made.snapshot_steps) == (4, (1, 2, 4))
    late, end, moved = made.notes()
    assert "from t = 7" in late and "step 4, at t = 1.2" in end and moved.endswith("0.4 at t = 0.3")
    assert case(dt=0.3, snapshots=[0.4], adaptive=True).notes() == []


def test_a_structured_box_is_counted_exactly():
    counted = estimate(case(order=2, mesh={"box": [[0, 1]] * 3, "cells": [2, 3, 4], "periodic": ["y"]}))
    assert (counted.dofs, counted.elements, counted.steps) == (5 * 6 * 9, 6 * 24, 10)


def test_memory_is_checked_apart_from_loading(monkeypatch):
    monkeypatch.setattr(size, "_memory_mb", lambda: 8192)
    check_fits(case(mesh={"box": [[0, 1]] * 3, "cells": 100}))
    large = case(mesh=square(cells=10_000))
    with pytest.raises(InputError, match=r"mesh\.cells: 100,020,001 unknowns need .* has 8\.0 GB"):
        check_fits(large)


def test_a_mesh_beyond_32_bit_indices_is_refused_on_any_machine(monkeypatch):
    monkeypatch.setattr(size, "_memory_mb", lambda: 1e9)
    check_fits(case(order=3, mesh={"box": [[0, 1]] * 3, "cells": 95}))
    with pytest.raises(InputError, match=r"mesh\.cells: .* 32-bit"):
        check_fits(case(order=3, mesh={"box": [[0, 1]] * 3, "cells": 100}))


def test_z_is_refused_once_a_mesh_file_proves_flat():
    with pytest.raises(InputError, match="exact: uses z"):
        check_fits(case(exact="z^2", mesh={"file": __file__}), 10, 2)


def test_a_case_imports_nothing_heavy():
    keys = case(potential="u^4", exact="x*t").resolved()
    script = f"import sys; from ieq_ngs import Case; Case(**{keys}); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"sympy", "ngsolve", "scipy", "pandas"} & set(modules.split())


def reference_rows():
    for prefix, section in {
        "": Keys,
        **{f"{key}.": inner for key, inner in (INNER | FURTHER).items()},
    }.items():
        for key, field in section.model_fields.items():
            default = getattr(field.default, "text", field.default)
            text = "" if default in (None, {}, ()) else f"`{str(default).lower().removesuffix('.0')}`"
            yield f"| `{prefix}{key}` | {'required' if field.is_required() else text} | {field.description} |"


def test_the_manual_lists_the_keys_as_the_schema_has_them():
    manual = (Path(__file__).parents[2] / "docs/case-file.md").read_text(encoding="utf-8")
    table = manual.partition("| key | default | meaning |\n|---|---|---|\n")[2].partition("\n\n")[0]
    assert table.split("\n") == list(reference_rows())


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/slurm/job_7/step_0", {"slurm/job_7/memory.max": 4096, "slurm/job_7/step_0/memory.max": "max"}),
        ("5:cpu:/\n4:memory:/slurm/job_7", {"memory/slurm/job_7/memory.limit_in_bytes": 4096}),
        ("0::/as/the/host/sees/it", {"memory.max": 4096}),
    ],
    ids=["version 2", "version 1", "container"],
)
def test_the_memory_limit_is_that_of_any_group_around_the_job(tmp_path, groups, files):
    for name, text in {"../../../proc/self/cgroup": groups, "other/memory.max": 1, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    assert list(memory._cgroup_limits(tmp_path)) == [4096]
