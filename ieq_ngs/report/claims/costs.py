"""What the paper says of the methods' costs, for its direct solver and for our iterative one."""

from collections.abc import Iterator

from ..costs import METHOD_1, METHOD_2, METHOD_3, REDUCED, costs
from ..runs import Runs
from .criteria import Check, Claim, at_least

_NOISE = 0.05  # timings on an idle machine repeat to about this share
_SOLVERS = {
    "direct": ("direct_seconds", "seconds a step", "factorising in every step"),
    "auto": ("cpu_seconds", "CPU seconds of a run", "with our iterative solver"),
}


def _dearer(example: str, solver: str, dear: str, cheap: tuple[str, ...], factor: float = 1) -> Check:
    column, unit, _ = _SOLVERS[solver]

    def measure(runs: Runs) -> list[float]:
        seconds = costs(runs, example).pivot(index="element", columns="method", values=column)
        ratios = [seconds[dear] / seconds[name] for name in cheap if {dear, name} <= set(seconds)]
        return [ratio for series in ratios for ratio in series.dropna()]

    return Check(f"{unit}, {dear} / {' or '.join(cheap)}", at_least(factor, _NOISE), measure)


def claims(example: str, word: str, factor: float) -> Iterator[Claim]:
    """`word` is how much cheaper the paper finds Methods 2 and 3, and `factor` what we take that to mean."""
    number = example.replace("_", ".")
    for solver, (_, _, how) in _SOLVERS.items():
        yield Claim(
            f"cost_{example}_method_1_{solver}",
            number,
            f"Methods 2 and 3 take {word} time than Method 1 ({how}).",
            _dearer(example, solver, METHOD_1, (METHOD_2, METHOD_3), factor),
        )
        yield Claim(
            f"cost_{example}_method_2_{solver}",
            number,
            f"Method 2 is cheaper than Method 3 ({how}).",
            _dearer(example, solver, METHOD_3, (METHOD_2,)),
        )
    yield Claim(
        f"cost_{example}_reduced",
        number,
        "Method 1 costs more in its reduced form than in its augmented one (we apply G⁻¹ and never form it).",
        _dearer(example, "direct", REDUCED, (METHOD_1,)),
    )
