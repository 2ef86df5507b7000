"""What the paper says of the methods' costs, and the same with our own solvers."""

from collections.abc import Iterator

from ..runs import Runs
from ..timings import INVERSE, METHOD_1, METHOD_2, METHOD_3, REDUCED, Interval, by_element, ratio
from .claim import Claim
from .criteria import Check, at_least

_BAND = 0.05  # ratios differ by about this much from one processor or layout of memory to another
_REPEATED = (
    "A single timing gave verdicts that changed from run to run. The runs are now repeated in turns, and "
    "judged by an interval. Direct solves got more steps and repeats after two runs had still disagreed. "
    "The bounds are as they were."
)


def _dearer(group: str, dear: str, cheap: tuple[str, ...], factor: float = 1) -> Check:
    def measure(runs: Runs) -> list[Interval]:
        races = by_element(runs(group)).values()
        return [
            ratio(race[dear], race[name]) for race in races for name in cheap if {dear, name} <= set(race)
        ]

    unit = "a run" if group.endswith("/cost") else "a step"
    return Check(f"CPU time of {unit}, {dear} / {' or '.join(cheap)}", at_least(factor, _BAND), measure)


def claims(example: str, table: int, word: str, factor: float) -> Iterator[Claim]:
    """`word` is how much cheaper the paper finds Methods 2 and 3, and `factor` what we take that to mean."""
    place = f"Example {example.replace('_', '.')}"
    solvers = {
        "direct": ("direct", "factorising in every step"),
        "auto": ("cost", "with our iterative solver"),
    }
    for solver, (group, how) in solvers.items():
        yield Claim(
            f"cost_{example}_method_1_{solver}",
            f"{place}, Table {table}",
            f"Methods 2 and 3 take {word} time than Method 1 ({how}).",
            _dearer(f"{example}/{group}", METHOD_1, (METHOD_2, METHOD_3), factor),
            ours=solver == "auto",
            revised=_REPEATED,
        )
        yield Claim(
            f"cost_{example}_method_2_{solver}",
            f"{place}, Table {table}, and Section 5",
            f"Method 2 is cheaper than Method 3 ({how}).",
            _dearer(f"{example}/{group}", METHOD_3, (METHOD_2,)),
            ours=solver == "auto",
            revised=_REPEATED,
        )
    yield Claim(
        f"cost_{example}_inverse",
        place,
        "Solving Method 1 by evaluating the inverse of the mass matrix costs more than its augmented system.",
        _dearer(f"{example}/inverse", INVERSE, (METHOD_1,)),
        revised="We first timed a Krylov solve that never evaluates the inverse, and it was the cheaper. "
        "That is not what the paper describes, so it now counts as a variation of ours.",
    )
    yield Claim(
        f"cost_{example}_reduced",
        place,
        "Method 1's reduced form is also the dearer if a Krylov solve applies G⁻¹ without forming it.",
        _dearer(f"{example}/direct", REDUCED, (METHOD_1,)),
        ours=True,
        revised=_REPEATED,
    )
