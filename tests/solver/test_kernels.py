"""The compiled layers, against NumPy, SciPy and NGSolve."""

import os
import re
import subprocess
import sys
from pathlib import Path

import ngsolve
import numpy as np
import pytest
from scipy.sparse import csr_array, random_array
from solving import box, case

from ieq_ngs import InputError
from ieq_ngs.case import Formula
from ieq_ngs.fem.meshes import build_mesh
from ieq_ngs.fem.points import pointwise
from ieq_ngs.fem.quantities import Integral, Load, Mass, Stiffness
from ieq_ngs.fem.simplex.space import SimplexSpace
from ieq_ngs.jit import maths
from ieq_ngs.jit.replay import Replay
from ieq_ngs.jit.threads import using_threads
from ieq_ngs.linalg.rows import rowwise
from ieq_ngs.linalg.sliced import Layout, in_32_bits, sliced
from ieq_ngs.linalg.vectors import dot, product

FUNCTIONS = "sqrt abs exp log sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"


@pytest.mark.parametrize("name", FUNCTIONS.split())
def test_functions_match_numpy_over_all_doubles(name):
    rng = np.random.default_rng(0)
    special = [0, 1, -1, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 1 + 1e-15, 1 - 1e-15, 2**0.5, 2**-0.5]
    x = np.concatenate([special, rng.uniform(-2, 2, 2004), 10 ** rng.uniform(-300, 300, 2000)])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    np.testing.assert_allclose(rowwise(getattr(maths, name))(x), expected, rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "u^3 - 2/u^2 + u^0 + abs(u)^1.5 + 2^u - (-u)",
        "where(u > 0 and u <= 1 or u < -1.5, min(u, 0.5), max(u, -1))",
        "where(1 < 2 and u != 0, 1, 2) + where(2 < 1 or u >= 0, u, 3)",
    ],
)
def test_compiled_formulas_match_numpy(text):
    formula = case(potential=text, B=1000).model.F
    u = np.linspace(-2, 2, 64)
    assert isinstance(formula, Formula)
    np.testing.assert_allclose(rowwise(lambda u: formula.evaluate(maths, u=u))(u), formula(u=u), rtol=1e-14)


def test_long_sums_do_not_gather_rounding_errors():
    assert dot(np.full(4_000_000, 0.1), np.ones(4_000_000)) == pytest.approx(400_000, rel=1e-15)


@pytest.mark.parametrize("seed", range(5))
def test_products_of_irregular_matrices_match_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix = random_array(
        tuple(16 * rng.integers(1, 20, 2)), density=0.2 * rng.random(), rng=rng, format="csr"
    )
    x = rng.normal(size=matrix.shape[1])
    np.testing.assert_allclose(product(sliced(matrix, float), x), matrix @ x, atol=1e-13)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_products_of_rows_that_are_stored_by_length_match_scipy(threads):
    rng = np.random.default_rng(0)
    height = 16 * 3007  # neither the last window nor a thread's part is whole
    rows = np.repeat(np.arange(height), rng.choice([0, 3, 3, 4, 20], height))
    matrix = csr_array((rng.normal(size=len(rows)), (rows, rng.integers(800, size=len(rows)))), (height, 800))
    stored, x = Layout(matrix, unstructured=True).fill(matrix.data), rng.normal(size=800)
    assert stored.values.size < 1.3 * matrix.nnz
    with using_threads(threads):
        np.testing.assert_allclose(product(stored, x), matrix @ x, atol=1e-13)


def test_a_replay_computes_anew_and_keeps_its_earlier_results():
    matrix = random_array((32, 32), density=0.3, rng=0, format="csr")
    stored = sliced(matrix, float)
    first, second = np.random.default_rng(0).normal(size=(2, 32))
    replay = Replay(lambda x: product(stored, product(stored, x)), first)
    results = replay(second), replay(first)
    np.testing.assert_allclose(results, [matrix @ matrix @ second, matrix @ matrix @ first], atol=1e-13)


def space_of(mesh, order):
    spec = case(mesh=mesh).mesh
    return SimplexSpace(build_mesh(spec), order, spec.periodic)


@pointwise
def everything(u):
    return Integral(u**2), Load(u), Mass(1.0), Stiffness(1.0), Stiffness(u)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    "mesh",
    [
        box([9, 5]),
        box([5, 2, 3], 3),
        box(5, periodic=["x", "y"]),
        {"disk": {"center": [0, 0], "radius": 1}, "h": 0.3},
    ],
    ids=["2d", "3d", "periodic", "disk"],
)
def test_quadrature_kernels_match_ngsolve(mesh, order):
    space = space_of(mesh, order)
    matrices = space.matrices
    u = space.function(np.random.default_rng(0).normal(size=space.nodes.count))
    integral, load, mass, stiffness, weighted = everything(space.quadrature(3 * order), u)
    function = space.nodes.grid_function(space.at_nodes(u))

    def integrate(integrand):
        return ngsolve.Integrate(integrand, function.space.mesh, order=3 * order)

    assert integral == pytest.approx(integrate(function * function), rel=1e-11)
    assert u @ (weighted @ u) == pytest.approx(
        integrate(function * ngsolve.grad(function) * ngsolve.grad(function)), rel=1e-9
    )
    np.testing.assert_allclose(load, product(matrices.G, u), atol=1e-13)
    np.testing.assert_allclose(mass.values, matrices.mass.values, atol=1e-13)
    np.testing.assert_allclose(stiffness.values, matrices.stiffness.values, atol=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("order", [2, 3])
def test_the_linear_cells_of_pictures_fill_the_domain(dim, order):
    space = space_of(box(2, dim), order)
    corners = space.nodes.points[space.nodes.linear_cells]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    np.testing.assert_allclose(volumes, (2 * order) ** -float(dim))
    assert (
        len({frozenset(cell) for cell in space.nodes.linear_cells})
        == len(space.nodes.mesh.cells) * order**dim
    )


def test_threads_and_shared_slices_do_not_change_results():
    space = space_of(box(320), 1)
    u = space.function(np.random.default_rng(0).normal(size=len(space.nodes.points)))
    quadrature, matrices = space.quadrature(2), space.matrices
    assert matrices.D.values.size < matrices.stiffness.values.size / 10
    alone = everything(quadrature, u)
    with using_threads(2):
        for a, b in zip(alone, everything(quadrature, u), strict=True):
            np.testing.assert_allclose(getattr(a, "values", a), getattr(b, "values", b), 1e-12, 1e-14)
        np.testing.assert_allclose(product(matrices.D, u), matrices.stiffness @ u, atol=1e-11)


def test_a_large_mesh_set_up_on_two_threads_gives_ngsolves_matrices():
    with using_threads(2):
        space = space_of(box(44, 3), 1)
        quadrature, matrices = space.quadrature(2), space.matrices
        u = space.function(np.random.default_rng(0).normal(size=len(space.nodes.points)))
        _, load, mass, stiffness, _ = everything(quadrature, u)
    assert quadrature.exceeds_cache
    np.testing.assert_allclose(load, matrices.mass @ u, atol=1e-17)
    np.testing.assert_allclose(load, product(matrices.G, u), atol=1e-17)
    np.testing.assert_allclose(mass.values, matrices.mass.values, atol=1e-17)
    np.testing.assert_allclose(stiffness.values, matrices.stiffness.values, atol=1e-13)


def test_the_cache_survives_jobs_that_start_together_and_damaged_files(tmp_path):
    code = "import numpy as np; from ieq_ngs.linalg.vectors import dot; print(dot(np.ones(16), np.ones(16)))"

    def start():
        environment = os.environ | {"IEQ_NGS_CACHE": str(tmp_path)}
        return subprocess.Popen(
            [sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE, text=True
        )

    assert [job.communicate()[0] for job in [start() for _ in range(3)]] == ["16.0\n"] * 3
    (stored,) = tmp_path.glob("*/*")
    good = stored.read_bytes()
    stored.write_bytes(good[:-200])
    assert start().communicate()[0] == "16.0\n"
    assert stored.read_bytes() == good


@pytest.mark.parametrize(
    "formula", [lambda u: 0 * u if u < 0 else u, lambda u: max(u, 0.0), lambda u: u and u]
)
def test_a_python_branch_on_a_traced_value_is_refused(formula):
    with pytest.raises(TypeError, match="where"):
        rowwise(formula)(np.ones(16))


@pytest.mark.parametrize(
    "wrong", [np.ones(16), np.ones(48), np.ones(32, int), np.ones(64)[::2], np.ones((32, 1))]
)
def test_an_array_of_the_wrong_length_or_type_never_reaches_a_kernel(wrong):
    space = space_of(box(4), 1)
    right, quadrature, G = np.ones(32), space.quadrature(2), space.matrices.G
    for kernel in (lambda x: dot(right, x), lambda x: product(G, x), lambda x: everything(quadrature, x)):
        kernel(right)  # the check must not end once the kernel is compiled
        with pytest.raises(ValueError, match=r"floats|contiguous"):
            kernel(wrong)


def test_indices_beyond_32_bits_are_refused():
    assert in_32_bits(np.array([2**31 - 1])) == 2**31 - 1
    with pytest.raises(InputError, match="32-bit"):
        in_32_bits(np.array([2**31]))


def test_the_guides_kernels_give_what_it_says():
    page = (Path(__file__).parents[2] / "docs/kernels.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    assert names["integral"] == pytest.approx(1 / 24)
    assert names["force"].sum() == pytest.approx(1 / 4)
    assert names["energy"] == pytest.approx(1 / 2)
