"""The paper's theorems and remarks, and its appendix's sentences on stability."""

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from ..histories import ROUNDING, energy_scale, projection_gap, rising
from ..runs import Run, Runs
from ..shapes import Linear
from .checks import Choice, breakdowns, each, mass, of, order, rises
from .criteria import NEVER, SOMETIMES, Check, Claim, Measure, at_most

_FLOWS = {
    "ch": ("Cahn-Hilliard", "4_3", ("bdf1", "bdf2")),
    "ac": ("Allen-Cahn", "4_6", ("bdf1", "bdf2", "cn")),
}
_RESIDUAL = "|residual of the identity| / energy scale"
_CLOSES = at_most(1e-9)


def _law(flow: str, integrator: str, method: int) -> Claim:
    equation, example, _ = _FLOWS[flow]
    choice = of(f"{example}/laws", integrator=integrator, method=method)
    mends = ["1/(4Δt) for 1/(2Δt)"] * (flow == "ac") + ["U_h at the old levels"] * (method == 3)
    mended = f" (read with {' and '.join(mends)})" if integrator == "bdf2" and mends else ""
    residual = each(choice, lambda run: run.history["law_residual"].abs().max() / energy_scale(run))
    return Claim(
        f"law_{flow}_{integrator}_{method}",
        example.replace("_", "."),
        f"{integrator.upper()}-IEQ-FEM{method} for {equation} satisfies its energy law{mended} for any Δt.",
        Check(_RESIDUAL, _CLOSES, residual),
        rises(choice, column="energy_stable"),
        anywhere=True,
    )


def printed_residual(run: Run) -> float:
    """The solver's identity has half of the printed dissipation, so add that half again."""
    fields = run.fields
    linear, u = Linear(fields[0]), np.array([field.u for field in fields])
    halves = [linear.square(v) / (4 * run.case.dt) for v in 3 * u[2:] - 4 * u[1:-1] + u[:-2]]
    return np.abs(run.history["law_residual"].iloc[2:] + halves).max() / energy_scale(run)


def covered_steps(run: Run, pick: Callable) -> np.ndarray:
    """For each row, whether it and the row before meet |E(u, U) − E(u, ΠU)| ≤ ½ pick(ΔEⁿ⁺¹, ΔEⁿ)."""
    falls = np.abs(np.diff(run.history["energy_ieq"]))
    met = np.pad(np.abs(projection_gap(run)[1:-1]) <= pick(falls[1:], falls[:-1]) / 2, 1)
    return met & np.roll(met, 1)


def _condition(pick: Callable, word: str) -> Claim:
    groups = "4_3/constant", "4_3/later", "4_3/coarser", "4_3/laws", "4_6/laws", "4_7/constant", "4_7/mesh"

    def measure(runs: Runs) -> list[float]:
        covered = [(run, covered_steps(run, pick)) for run in runs(*groups, integrator="bdf1", method=2)]
        return [float((steps & rising(run)).sum()) for run, steps in covered if steps.any()]

    return Claim(
        f"condition_{word}",
        "4.3, 4.6, 4.7",
        f"Method 2's E(u, ΠU) decays where it is within ½ {word}(ΔEⁿ⁺¹, ΔEⁿ) of E(u, U)"
        + (" (as printed)." if word == "max" else " (as the argument needs)."),
        Check("rises between two levels that both meet the condition", NEVER, measure),
    )


def _gap_ratios(*series: Choice) -> Measure:
    """Each series runs from coarse to fine, or from small B to large."""
    return lambda runs: [
        projection_gap(after).max() / projection_gap(before).max()
        for choice in series
        for before, after in pairwise(choice(runs))
    ]


CLAIMS = (
    *(
        _law(flow, integrator, method)
        for flow, (_, _, integrators) in _FLOWS.items()
        for integrator, method in product(integrators, (1, 2, 3))
    ),
    Claim(
        "law_ac_bdf2_printed",
        "4.6",
        "The BDF2 energy laws for Allen-Cahn hold as printed, with 1/(2Δt) before ‖3uⁿ⁺¹ − 4uⁿ + uⁿ⁻¹‖².",
        Check(_RESIDUAL, _CLOSES, each(of("4_6/laws", integrator="bdf2"), printed_residual)),
        anywhere=True,
    ),
    Claim(
        "mass_theorems",
        "4.3",
        "Every scheme for Cahn-Hilliard conserves the total mass for any Δt.",
        mass(of("4_3/laws")),
        anywhere=True,
    ),
    Claim(
        "projection_contracts",
        "4.3, 4.6",
        "Projecting U never raises the energy.",
        Check(
            "(E(u, ΠU) − E(u, U)) / energy scale",
            at_most(ROUNDING),
            each(of("4_3/laws", "4_6/laws", method=2), lambda r: -projection_gap(r).min() / energy_scale(r)),
        ),
        anywhere=True,
    ),
    _condition(np.maximum, "max"),
    _condition(np.minimum, "min"),
    Claim(
        "projection_error_B",
        "4.3, 4.7",
        "A larger B reduces the projection error of Method 2's U.",
        Check(
            "largest ‖U − ΠU‖² / that for the next smaller B",
            at_most(1),
            _gap_ratios(of("4_3/constant", method=2), of("4_7/constant", method=2)),
        ),
    ),
    Claim(
        "projection_error_h",
        "4.7",
        "A finer mesh reduces the projection error of Method 2's U.",
        Check(
            "largest ‖U − ΠU‖² / that on the next coarser mesh",
            at_most(1),
            _gap_ratios(of("4_7/mesh", order=1), of("4_7/mesh", order=2)),
        ),
    ),
    Claim(
        "mean_may_rise",
        "4.3, 4.7",
        "The computed mean energy Ē_h of BDF2-IEQ-FEM2 may fail to decay.",
        rises(of("4_3/mean", "4_7/mean"), SOMETIMES, "energy_stable_projected"),
    ),
    Claim(
        "cn_ch_double_well",
        "4.1",
        "Crank-Nicolson is of second order for Cahn-Hilliard with the double well.",
        order(of("4_1/cn"), "dt", 2),
    ),
    Claim(
        "cn_ch_logarithm",
        "4.2",
        "Crank-Nicolson becomes unstable for Cahn-Hilliard with the Flory-Huggins potential.",
        breakdowns(of("4_2/logarithm", integrator="cn"), SOMETIMES),
    ),
    Claim(
        "bdf2_ch_logarithm",
        "4.2",
        "The BDF2 schemes are stable for Cahn-Hilliard with the Flory-Huggins potential.",
        breakdowns(of("4_2/logarithm", integrator="bdf2")),
        rises(of("4_2/logarithm", integrator="bdf2"), column="energy_stable"),
    ),
    Claim(
        "cn_ac_logarithm",
        "4.9",
        "The Crank-Nicolson schemes are stable for Allen-Cahn with the Flory-Huggins potential.",
        breakdowns(of("4_9/logarithm")),
        rises(of("4_9/logarithm"), column="energy_stable"),
    ),
)
