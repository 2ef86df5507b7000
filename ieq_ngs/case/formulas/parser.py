"""Reads the text of a formula. The grammar holds only arithmetic and a fixed list of functions."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import lru_cache, reduce
from typing import NoReturn

from ..faults import Fault, closest, shown
from .formula import TESTS, Formula, Graph, Term
from .lacking import lacking_in_formula, lacks
from .variables import meant_by, spellings

MOST_CHARACTERS = 10_000
DEEPEST = 50
DECIMAL_COMMA = "write decimals with a point, as in 0.5, and no separator between thousands"

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# What users write, and NumPy's name for it.
FUNCTIONS = {
    **{name: name for name in ("where", "abs", "sqrt", "exp", "log", *_CIRCULAR, "rand")},
    **{prefix + name: "arc" + name for name in (*_CIRCULAR, "tan2") for prefix in ("a", "arc")},
    **{"min": "minimum", "max": "maximum", "ln": "log"},
}
# The first release let constants take these names, so they are functions only before a bracket.
_LATER_FUNCTIONS = {name: name for name in ("log10", "sign", "erf")}
_ARGUMENTS = {"where": 3, "arctan2": 2, "minimum": 2, "maximum": 2, "rand": 0}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_HINTS = {
    ",": DECIMAL_COMMA,
    "=": "compare with ==, and give only the right side of an equation",
    "&": "write and",
    "|": "write or, or abs(...)",
    "[": "use round brackets",
    "%": "write a fraction, such as 0.05",
    ")": "a bracket is missing or left over",
}

_WHERE_KNOWN = {
    "gradient": "only the coefficients in the domain, and `integrals`, may use a gradient",
    "rate": "only the `source` and the `current` of another field may use a rate",
    "w": "only a wall's `flux` may use w",
}

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SIGNS = {"−–—‐‑": "-", "×·⋅∗": "*", "÷⁄∕": "/", "≤": "<=", "≥": ">=", "≠": "!=", "ˆ": "^", "“”„‘’": ""}
_PASTED = {ord(sign): plain for signs, plain in _SIGNS.items() for sign in signs}
_GREEK = {"π": "pi", "ε": "epsilon", "κ": "kappa", "β": "beta"}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER}|{NAME.pattern}|\*\*|[<>=!]=|\S")


def tidy(text: str) -> str:
    """The plain spelling of what was pasted from a paper or a word processor."""
    if len(text) > MOST_CHARACTERS:
        raise Fault(f"a formula may have {MOST_CHARACTERS:,} characters, not {len(text):,}; shorten it")
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), text)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_PASTED)).translate(_PASTED).split())
    if unclear := re.search(r"/ ?(?:[\w.]+ ?π|π ?(?!and\b|or\b)[\w(])", text):
        raise Fault(f"{shown(unclear[0])} can be read in two ways; write brackets and *, as in 1/(2*pi)")
    text = re.sub(r"(?<=[\w.)])π|(?<=[0-9.)]) π", "*π", text)
    text = re.sub(r"π ?(?!and\b|or\b)(?=[\w(])", "π*", text)
    text = re.sub(rf"√ ?({_NUMBER}|\w+)", r"√(\1)", text).replace("√", "sqrt")
    return NAME.sub(lambda name: _GREEK.get(name[0], name[0]), text)


class _Parser:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(
        self,
        text: str,
        variables: tuple[str, ...],
        constants: Mapping[str, float],
        definitions: Mapping[str, Formula],
    ) -> None:
        self.text, self.variables, self.constants = text, variables, {"pi": math.pi, **constants}
        self.definitions = definitions
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)] + [("", len(text))]
        self.graph, self.at, self.depth = Graph(), 0, 0

    @property
    def next(self) -> str:
        return self.tokens[self.at][0]

    def take(self, *wanted: str) -> str | None:
        if (token := self.next) not in wanted:
            return None
        self.at += 1
        return token

    def fail(self, problem: str, fix: str, at: int | None = None) -> NoReturn:
        column = self.tokens[self.at if at is None else at][1]
        where = f" at character {column + 1}" if column < len(self.text) else ""
        start = max(0, column - 25) if len(self.text) > 55 else 0
        raise Fault(f"{problem}{where} in {shown('...' * bool(start) + self.text[start:])}; {fix}")

    def unexpected(self, fix: str) -> NoReturn:
        problem = f"unexpected {shown(self.next)}" if self.next else "something is missing at the end"
        self.fail(problem, _HINTS.get(self.next, fix))

    def close(self, token: str) -> None:
        if self.next != token:
            if self.next[:1].isalnum() or self.next == "(":
                self.unexpected("write * between factors, and numbers without spaces or units")
            self.unexpected(
                "the operators are + - * / ^ and comparisons" if self.next else "close the bracket"
            )
        self.at += 1

    def apply(self, name: str, *operands: Term | float) -> Term:
        """A test counts as 1 or 0 where a number is wanted, but a number is no test."""
        terms = [self.graph.term(operand) for operand in operands]
        tests = {"and_": 2, "or_": 2, "where": 1}.get(name, 0)
        if any(term.name not in TESTS and term.number not in (0, 1) for term in terms[:tests]):
            self.fail(f"{name.rstrip('_')} needs a comparison", "write one, such as x < 0", self.at - 1)
        result = self.graph.apply(name, *terms[:tests], *map(self.numeric, terms[tests:]))
        if not math.isfinite(result.number or 0):
            fix = "look for a division by 0, too large a power, or a root or logarithm of a negative number"
            self.fail("the value is not a finite number", fix, self.at - 1)
        return result

    def numeric(self, term: Term) -> Term:
        return self.graph.apply("where", term, 1, 0) if term.name in TESTS else term

    def either(self) -> Term:
        term = self.both()
        while self.take("or"):
            term = self.apply("or_", term, self.both())
        return term

    def both(self) -> Term:
        term = self.comparison()
        while self.take("and"):
            term = self.apply("and_", term, self.comparison())
        return term

    def comparison(self) -> Term:
        terms, tests = [self.sum()], []
        while sign := self.take(*_COMPARISONS):
            terms.append(self.sum())
            tests.append(self.apply(_COMPARISONS[sign], *terms[-2:]))
        return reduce(lambda a, b: self.apply("and_", a, b), tests or terms)

    def sum(self) -> Term:
        term = self.product()
        while sign := self.take("+", "-"):
            term = self.apply("add" if sign == "+" else "sub", term, self.product())
        return term

    def product(self) -> Term:
        term = self.factor()
        while sign := self.take("*", "/"):
            term = self.apply("mul" if sign == "*" else "truediv", term, divisor := self.factor())
            if sign == "/" and divisor.number == 0:
                self.fail("division by 0", "change the divisor", self.at - 1)
        return term

    def factor(self) -> Term:
        if self.depth > DEEPEST:
            self.fail(f"more than {DEEPEST} levels of brackets, signs and powers", "simplify the formula")
        self.depth += 1
        if sign := self.take("+", "-"):
            term = self.factor() if sign == "+" else self.apply("neg", self.factor())
        else:
            term = self.atom()
            if self.take("^", "**"):
                term = self.apply("pow", term, self.factor())
        self.depth -= 1
        return term

    def atom(self) -> Term:
        token = self.next
        if self.take("("):
            term = self.either()
            self.close(")")
            return term
        if re.fullmatch(_NUMBER, token):
            return self.apply("add", 0, float(self.take(token) or 0))
        if not NAME.fullmatch(token):
            self.unexpected("a number, a name or a bracket belongs here")
        if token in FUNCTIONS and (token != "rand" or token in self.variables):
            return self.call()
        if token in _LATER_FUNCTIONS and self.tokens[self.at + 1][0] == "(":
            return self.call()
        if token in self.definitions:
            return self.definition()
        if token not in self.constants and token not in self.variables:
            if meant := meant_by(token, [name for name in self.variables if name not in (*"xyzt", "rand")]):
                return self.derived(*meant)
            if token == "rand" and "t" in self.variables:
                self.fail("rand() stands", f"only `initial` may use rand(), since {lacks('noise in time')}")
            if missing := lacking_in_formula(token, self.variables):
                self.fail(f"{shown(token)} stands", missing)
            self.fail(f"unknown name {shown(token)}", self.fix_for(token))
        self.at += 1
        return (
            self.graph.term(self.constants[token]) if token in self.constants else self.graph.variable(token)
        )

    def derived(self, variable: str, kind: str) -> Term:
        if variable not in self.variables:
            self.fail(f"{shown(self.next)} stands", _WHERE_KNOWN[kind])
        self.at += 1
        return self.graph.variable(variable)

    def definition(self) -> Term:
        formula = self.definitions[self.next]
        if foreign := sorted(formula.names.difference(self.variables)):
            self.fail(f"{self.next} depends on {foreign[0]}", f"this key may not use {foreign[0]}")
        self.at += 1
        return self.graph.insert(formula)

    def fix_for(self, name: str) -> str:
        if name == "rand":
            return "only `initial` may use rand()"
        if self.tokens[self.at + 1][0] == "(":
            match = closest(name, functions := FUNCTIONS | _LATER_FUNCTIONS)
            # Another function with a like name, as log for log2, would change the model.
            if match and name.lower().startswith(match) and name.lower() != match:
                match = None
            return f"did you mean {match}?" if match else f"the functions are {', '.join(functions)}"
        names = [variable for variable in self.variables if variable != "rand" and variable.isidentifier()]
        names += [word for field in names for word in spellings(field, self.variables)]
        names += [*self.constants, *self.definitions]
        if match := {"e": "exp(1)", "eps": "epsilon" * ("epsilon" in names)}.get(name) or closest(
            name, names
        ):
            return f"did you mean {match}?"
        return f"this key knows {', '.join(names[:20])}; define other names under `constants`"

    def call(self) -> Term:
        start, written = self.at, self.next
        self.at += 1
        if not self.take("("):
            self.fail(f"{written} is a function", f"write {written}(...)", start)
        arguments, commas = [] if self.next == ")" else [self.either()], []
        while self.take(","):
            commas.append(self.tokens[self.at - 1][1])
            arguments.append(self.either())
        self.close(")")
        name = FUNCTIONS.get(written, written)
        wanted, any_number = _ARGUMENTS.get(name, 1), name in ("minimum", "maximum")
        if len(arguments) > wanted:
            tight = any(re.fullmatch(r"\d,\d", self.text[at - 1 : at + 2]) for at in commas)
            if tight and (not any_number or any(self.text[at + 1] == " " for at in commas)):
                self.fail(f"{written} seems to hold a decimal comma", DECIMAL_COMMA, start)
            if any_number:
                return reduce(lambda a, b: self.apply(name, a, b), arguments)
        if len(arguments) != wanted:
            fix = f"give it {wanted}{' or more' * any_number}"
            self.fail(f"{written} has {len(arguments)} argument{'s' * (len(arguments) != 1)}", fix, start)
        if name == "sign":
            (a,) = arguments
            return self.apply("sub", self.apply("gt", a, 0), self.apply("lt", a, 0))
        if name == "log10" and arguments[0].number is None:  # so that `regularize` sees a logarithm
            return self.apply("truediv", self.apply("log", *arguments), math.log(10))
        return self.graph.variable("rand") if name == "rand" else self.apply(name, *arguments)


@lru_cache(maxsize=1024)  # the runs of a sweep repeat their formulas
def _parse(text: str, variables: tuple[str, ...], constants: tuple, definitions: tuple) -> Formula:
    parser = _Parser(tidy(text), variables, dict(constants), dict(definitions))
    term = parser.either()
    parser.close("")
    return parser.graph.formula(parser.numeric(term), parser.text)


def parse(
    text: str,
    variables: Collection[str] = (),
    constants: Mapping[str, float] | None = None,
    definitions: Mapping[str, Formula] | None = None,
) -> Formula:
    return _parse(
        text, tuple(variables), *(tuple((names or {}).items()) for names in (constants, definitions))
    )
