"""The functions of formulas, under NumPy's names, for packs of doubles."""

import math
from collections.abc import Callable

import numpy as np

from .trace import Number, Pack


def where(test: Pack | bool, a: Number, b: Number) -> Number:
    if not isinstance(test, Pack):
        return a if test else b
    trace = test.trace
    choices = f"{trace.type} {trace.pack(a)}, {trace.type} {trace.pack(b)}"
    return trace.compute(f"select {trace.vector('i1')} {test}, {choices}")


def _function(name: str, record: Callable[..., Number]) -> Callable[..., Number]:
    """Records on packs; plain numbers are left to NumPy."""

    def call(*values: Number) -> Number:
        if packs := [value for value in values if isinstance(value, Pack)]:
            return record(*map(packs[0].trace.pack, values))
        with np.errstate(all="ignore"):
            return float(getattr(math if name == "erf" else np, name)(*values))

    return call


def _intrinsic(name: str) -> Callable[..., Number]:
    return _function(name, lambda *packs: packs[0].trace.intrinsic(name, *packs))


def _c_library(name: str) -> Callable[..., Number]:
    symbol = "double @" + name.replace("arc", "a")

    def record(*packs: Pack) -> Pack:
        trace, pure = packs[0].trace, "nounwind willreturn speculatable memory(none)"
        trace.declarations[f"declare {symbol}({', '.join(['double'] * len(packs))}) {pure}"] = None
        results = []
        for lane in range(trace.lanes):
            arguments = ", ".join(f"double {trace.lane(pack, lane)}" for pack in packs)
            results.append(trace.let(f"call {symbol}({arguments})"))
        return Pack(trace, trace.assemble(results, "double"))

    return _function(name, record)


def _log(x: Pack) -> Number:
    """The logarithm in all lanes at once, since the Flory-Huggins potential spends its time here.

    With x = m·2^e and m within √2 of 1, log x = e·log 2 + 2·artanh((m − 1)/(m + 1)).
    """
    trace = x.trace
    integers = trace.vector("i64")

    def bitwise(value: Number, *steps: tuple[str, int]) -> Pack:
        bits = trace.let(f"bitcast {trace.type} {value} to {integers}")
        for instruction, operand in steps:
            bits = trace.let(f"{instruction} {integers} {bits}, splat (i64 {operand})")
        return trace.compute(f"bitcast {integers} {bits} to {trace.type}")

    one, root_half, two_to_52 = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52  # bit patterns
    subnormal = x < 2.0**-1022
    normal = where(subnormal, x * 2.0**54, x)
    m = bitwise(normal, ("add", one - root_half), ("and", 2**52 - 1), ("add", root_half))
    e = bitwise(normal, ("add", one - root_half), ("lshr", 52), ("or", two_to_52))
    e = e - where(subnormal, 2.0**52 + 1023 + 54, 2.0**52 + 1023)
    s = (m - 1) / (m + 1)
    # Even and odd terms of the series are summed apart, which halves the latency.
    even, odd = trace.pack(2 / 17), trace.pack(2 / 19)
    for k in (13, 9, 5, 1):
        even, odd = even * s**4 + 2 / k, odd * s**4 + 2 / (k + 2)
    value = e * math.log(2) + s * (even + s**2 * odd)
    return where(x > 0, where(x < math.inf, value, x), where(x == 0, -math.inf, math.nan))


log = _function("log", _log)
sqrt, abs, minimum, maximum = map(_intrinsic, ("sqrt", "fabs", "minimum", "maximum"))
exp, sin, cos, tan, sinh, cosh, tanh = map(_c_library, ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"))
arcsin, arccos, arctan, arctan2 = map(_c_library, ("arcsin", "arccos", "arctan", "arctan2"))
arcsinh, arccosh, arctanh, erf = map(_c_library, ("arcsinh", "arccosh", "arctanh", "erf"))
