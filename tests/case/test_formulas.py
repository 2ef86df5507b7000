import math

import numpy as np
import pytest
import sympy

from ieq_ngs import InputError
from ieq_ngs.case.formulas.calculus import derivative
from ieq_ngs.case.formulas.parser import FUNCTIONS, parse

ONE_ARGUMENT = sorted(set(FUNCTIONS) - {"where", "rand", "min", "max", "atan2", "arctan2"})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * x^2 + 1", 19),
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-x", 0.125),
        ("x - 2 - 3", -2),
        ("x / 2 / 3", 0.5),
        ("010 + .5 + 1.e1 + 1E-1", 20.6),
        ("where(x < 0 and x < 1 or x == 3, 1, 2)", 1),
        ("where(x == 3 or x < 0 and x < 1, 1, 2)", 1),
        ("where(1 < x <= 2, 1, 2)", 2),
        ("where(1 > 2 or x != 3, 1, 2)", 2),
        ("(x > 0) + (x >= 3) - (x < 0)", 2),
        ("max(1, x, 2) + min(1,2,x)", 4),
        ("atan2(x, -3)", 0.75 * math.pi),
        ("lambda * x", 6),
        ("−2π × x²", -18 * math.pi),
        ("cos(2πx) + π/2", 1 + math.pi / 2),
        ("1.5·10⁻³", 0.0015),
        ("x^½ ÷ √3", 1),
        ("where(x ≤ π and x ≥ ε, 1, 0)", 1),
    ],
)
def test_a_formula_has_its_usual_meaning(text, value):
    formula = parse(text, ["x"], {"lambda": 2, "epsilon": 0.1})
    assert formula(x=3) == pytest.approx(value)
    assert formula.evaluate(None, x=3.0) == pytest.approx(value)
    assert parse(formula.text, ["x"], {"lambda": 2, "epsilon": 0.1}) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown name '__import__'"),
        ("x.real", r"unexpected '\.' at character 2"),
        ("[x for x in (1,)]", "round brackets"),
        ("x if x else 1", "unexpected 'if'"),
        ("tahn(x)", "did you mean tan"),
        ("radus + x", "did you mean radius"),
        ("X", "did you mean x"),
        ("e^x", r"exp\(1\)"),
        ("2x", r"write \* between"),
        ("1/2π", "two ways"),
        ("0,5 * x", "decimals with a point"),
        ("sin(0,5*x)", "decimal comma"),
        ("max(x, 0,5)", "decimal comma"),
        ("sin(x", "close the bracket"),
        ("x +", "missing at the end"),
        ("sin", "is a function"),
        ("where(x, 1, 2)", "needs a comparison"),
        ("where(x < 0, 1)", "2 arguments.*give it 3"),
        ("rand()", "only `initial`"),
        ("x / 0", "division by 0"),
        ("9^9^9^9", "not a finite number"),
        ("(-8)^(1/3)", "not a finite number"),
        ("1e999", "not a finite number"),
        ("(" * 51 + "x" + ")" * 51, "more than 50 levels"),
        ("-" * 5000 + "x", "more than 50 levels"),
        ("x+" * 5000 + "x", "10,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_formula_is_refused_with_its_fix(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ["x"], {"radius": 1})


def test_formulas_at_the_limits_work():
    assert derivative(parse("x+" * 4999 + "x", ["x"]), "x")(x=1) == 5000
    assert derivative(parse("sin(" * 50 + "x" + ")" * 50, ["x"]), "x")(x=0) == 1


def test_constants_are_folded_and_repeated_parts_shared():
    formula = parse("log(x + 2*pi) / log(x + 2*pi) + rand()", ["x", "y", "rand"])
    assert [step[0] for step in formula.steps].count("log") == 1
    assert [step[1] for step in formula.steps if step[0] == "number"] == [2 * math.pi]
    assert formula.names == {"x", "rand"}


def test_plain_numbers_give_nan_and_inf_as_arrays_do():
    assert math.isnan(parse("x^0.5", ["x"]).evaluate(None, x=-1.0))
    assert parse("1 / x", ["x"]).evaluate(None, x=0.0) == math.inf


def test_a_constant_takes_the_shape_of_its_arguments():
    assert parse("2")(x=np.zeros((3, 1)), y=np.zeros(4)).shape == (3, 4)


@pytest.mark.parametrize("name", ONE_ARGUMENT)
def test_each_function_and_two_derivatives_agree_with_sympy(name):
    x, at = sympy.Symbol("x", real=True), 1.3 if "cosh" in name else 0.6
    function = sympy.Abs if name == "abs" else getattr(sympy, name.replace("arc", "a"))
    ours, theirs = parse(f"{name}(x^2)", ["x"]), function(x**2)
    for _ in range(3):
        assert ours(x=at) == pytest.approx(float(theirs.subs(x, at)), rel=1e-12)
        ours, theirs = derivative(ours, "x"), theirs.diff(x)


@pytest.mark.parametrize(
    "text",
    [
        "abs(x)^3",
        "min(x, x^2) * max(2*x, -x)",
        "where(x > 0, x*log(x), x^2)",
        "atan2(x^2, x - 1)",
        "(2 + x)^x + 2^x",
        "sqrt(max(x, 0)) + max(x, 0)^0.3",
        "(1 - x) / (3 + x)",
    ],
)
def test_derivatives_agree_with_differences_on_both_sides_of_a_kink(text):
    f, x = parse(text, ["x"]), np.array([-0.7, 0.4, 1.6])
    np.testing.assert_allclose(derivative(f, "x")(x=x), (f(x=x + 1e-6) - f(x=x - 1e-6)) / 2e-6, rtol=1e-7)
