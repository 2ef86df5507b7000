"""Seeded random input ends in the right result or in one line of explanation."""

import json
import math
import random

import pytest
from writing import CLEAN, case, written

from ieq_ngs import Case, InputError, load_case
from ieq_ngs.case import estimate, load_study
from ieq_ngs.case.formulas.calculus import derivative
from ieq_ngs.case.formulas.parser import FUNCTIONS, parse
from ieq_ngs.case.keys.schema import INNER, Keys

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(3)
KEYS = [*Keys.model_fields, *(f"{key}.{name}" for key, inner in INNER.items() for name in inner.model_fields)]
KEYS += ["constants.a", "dirichlet.top", "mesh.disk.radius", "sweep"]
VALUES = [None, True, False, 0, 1, 2, 3, -1, 0.5, 1e-300, 1e-99, 1e99, 1e300, 10**400, math.nan, math.inf]
VALUES += [
    "",
    "auto",
    "x",
    "u",
    "a",
    "AC",
    "rescaled",
    "1,5",
    "\0",
    "~",
    "flory-huggins",
    "1e300*u^2",
    "rand()",
]
PIECES = [
    *"xu()(),.+-*/^<=>!π−²√½e019 '\\[:\n",
    "**",
    " and ",
    " or ",
    "1e308",
    *(f"{f}(" for f in FUNCTIONS),
]


def outcome(function, *arguments, **keys):
    try:
        return function(*arguments, **keys)
    except InputError as error:
        assert str(error).isprintable() and 10 < len(str(error)) < 800
        return None


def expression(rng, depth, functions=("sin", "cos", "tanh", "atan", "asinh")):
    """Smooth, and with few brackets, so that precedence matters."""
    if depth == 0:
        return rng.choice(["u", "u", "0", "1", "2", "0.3", "pi"])
    a, b = (expression(rng, rng.randrange(depth), functions) for _ in "ab")
    forms = [
        f"{a} + {b}",
        f"{a} - {b}",
        f"{a} * {b}",
        f"-{a}",
        f"({a})^2",
        f"{a} / (1 + ({b})^2)",
        f"2^-({a})",
    ]
    return rng.choice([*forms, f"{rng.choice(functions)}({a})", f"{rng.choice(functions)}({a})"])


def value(rng, depth=2):
    kind = rng.random() if depth else 1
    if kind < 0.15:
        return [value(rng, depth - 1) for _ in range(rng.randrange(4))]
    if kind < 0.25:
        return {rng.choice(KEYS).rpartition(".")[2]: value(rng, depth - 1) for _ in range(rng.randrange(3))}
    return rng.choice(VALUES)


@pytest.mark.parametrize("seed", SEEDS)
def test_formulas_and_their_derivatives_agree_with_python(seed):
    rng = random.Random(seed)
    for _ in range(200):
        text, u = expression(rng, 5), rng.uniform(-1, 1)
        left, middle, right = (
            eval(text.replace("^", "**"), vars(math) | {"u": u + h}) for h in (-1e-6, 0, 1e-6)
        )
        formula = parse(text, ["u"])
        assert formula(u=u) == pytest.approx(middle, rel=1e-9, abs=1e-12), text
        slope = pytest.approx((right - left) / 2e-6, rel=1e-4, abs=1e-7 * (1 + abs(middle)))
        assert derivative(formula, "u")(u=u) == slope, text


@pytest.mark.parametrize("seed", SEEDS)
def test_any_text_is_a_formula_or_is_refused(seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(1000):
        text = list(expression(rng, 3))
        for _ in range(rng.randint(1, 3)):
            text.insert(rng.randrange(len(text) + 1), rng.choice(PIECES))
        if formula := outcome(parse, "".join(text), ["u", "x"]):
            assert parse(formula.text, ["u", "x"]) == formula
            assert derivative(formula, "u")(u=[0, 1], x=2).shape == (2,)
            accepted += 1
    assert 20 < accepted < 500


@pytest.mark.parametrize("seed", SEEDS)
def test_any_potential_is_lifted_above_zero_where_the_data_are_or_is_refused(seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(60):
        text = expression(rng, 4, ("log", "sqrt", "exp", "abs", "tan", "cosh", "acos", "atanh"))
        if made := outcome(case, potential=text, stabilization="auto"):
            assert not (made.model.term.W(u=[rng.random() for _ in range(100)]) + made.B <= 0).any(), text
            assert 0 <= made.stabilization < math.inf
            accepted += 1
    assert 15 < accepted < 60


@pytest.mark.parametrize("seed", SEEDS)
def test_any_keys_give_a_case_that_loads_again_or_are_refused(seed):
    rng, accepted = random.Random(seed), 0
    disk = {"disk": {"center": [0, 0], "radius": 1}, "h": 0.5}
    logarithm = {"name": "flory-huggins", "theta": 1, "theta_c": 3}
    bases = case(), case(equation="AC", kappa=None, epsilon=0.1, potential=logarithm, mesh=disk, relax=True)
    for _ in range(1000):
        overrides = {rng.choice(KEYS): value(rng) for _ in range(rng.randint(1, 2))}
        if made := outcome(rng.choice(bases).replace, overrides):
            again = Case(**json.loads(json.dumps(made.resolved(), allow_nan=False)))
            assert again == made and again.model == made.model, overrides
            assert estimate(made).memory_mb > 0 and all(made.notes()) and made.steps >= 1
            accepted += 1
    assert accepted > 50


@pytest.mark.parametrize("seed", SEEDS)
def test_any_damaged_file_is_read_or_refused(tmp_path, seed):
    rng, accepted = random.Random(seed), 0
    marks = [bytes([byte]) for byte in b"\t\n\r \"'[]{},:-#&*!|>?%@`\\\0\x85\xff"] + [
        b"",
        b"&a ",
        b"*a",
        b"<<: ",
        b"---\n",
    ]
    for _ in range(500):
        load, text = rng.choice([(load_case, CLEAN), (load_study, CLEAN + "sweep: {mesh.cells: [1, 2]}\n")])
        data = bytearray(text.encode(rng.choice(["utf-8", "utf-8", "utf-16"])))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(3)] = rng.choice(marks)
        accepted += outcome(load, written(tmp_path, bytes(data))) is not None
    assert 10 < accepted < 250
