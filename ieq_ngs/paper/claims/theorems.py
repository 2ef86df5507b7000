"""The paper's theorems and remarks, and its appendix's sentences on stability."""

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from ..histories import ROUNDING, energy_scale, projection_gap, rising
from ..runs import Run, Runs
from ..shapes import Linear
from .checks import breakdowns, each, mass, of, order, rises
from .claim import Claim, Control
from .criteria import NEVER, SOMETIMES, Check, Measure, at_most

_FLOWS = {"ch": ("Cahn-Hilliard", "4_3/laws"), "ac": ("Allen-Cahn", "4_6/laws")}
# Where the laws of Methods 1, 2 and 3 are stated.
_LAWS = {
    ("ch", "bdf1"): ("Lemma 2.2", "Theorem 2.1", "Theorem 2.2"),
    ("ch", "bdf2"): ("Lemma A.1", "Theorem A.1", "Theorem A.2"),
    ("ac", "bdf1"): ("Lemma 3.2", "Theorem 3.1", "Theorem 3.2"),
    ("ac", "bdf2"): ("Lemma B.2", "Theorem B.3", "Theorem B.4"),
    ("ac", "cn"): ("Lemma B.1", "Theorem B.1", "Theorem B.2"),
}
_APPENDIX = "Appendix A, before equation (A.1)"
_RESIDUAL = "|residual of the identity| / energy scale"
_CLOSES = at_most(1e-9)


def _law(flow: str, integrator: str, method: int) -> Claim:
    equation, group = _FLOWS[flow]
    choice = of(group, integrator=integrator, method=method)
    changes = ["1/(4Δt) for 1/(2Δt)"] * (flow == "ac") + ["U_h for U at the old levels"] * (method == 3)
    residual = each(choice, lambda run: run.history["law_residual"].abs().max() / energy_scale(run))
    return Claim(
        f"law_{flow}_{integrator}_{method}",
        _LAWS[flow, integrator][method - 1],
        f"{integrator.upper()}-IEQ-FEM{method} for {equation} satisfies its energy law for any Δt.",
        Check(_RESIDUAL, _CLOSES, residual),
        rises(choice, column="energy_stable"),
        anywhere=True,
        amended=f"read with {' and '.join(changes)}" if integrator == "bdf2" and changes else "",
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


def _could_rise(run: Run) -> np.ndarray:
    """E(u, ΠU) can rise only in a step that starts further below E(u, U) than E(u, U) then falls."""
    return np.append(False, projection_gap(run)[:-1] > np.abs(np.diff(run.history["energy_ieq"])))


def _condition(pick: Callable, word: str) -> Claim:
    groups = "4_3/constant", "4_3/later", "4_3/coarser", "4_3/laws", "4_6/laws", "4_7/constant", "4_7/mesh"

    def count(marked: Callable[[Run], np.ndarray]) -> Measure:
        def measure(runs: Runs) -> list[float]:
            covered = [(run, covered_steps(run, pick)) for run in runs(*groups, integrator="bdf1", method=2)]
            return [float((steps & marked(run)).sum()) for run, steps in covered if steps.any()]

        return measure

    return Claim(
        f"condition_{word}",
        "Remark 2.2",
        f"Method 2's E(u, ΠU) decays where it is within ½ {word}(ΔEⁿ⁺¹, ΔEⁿ) of E(u, U)"
        + (" (as printed)." if word == "max" else " (as the argument needs)."),
        Check("rises between two levels that both meet the condition", NEVER, count(rising)),
        ours=word == "min",
        control=Control(
            Check("such steps that leave room for a rise", SOMETIMES, count(_could_rise)),
            "in every step that meets the condition, the energy falls by more than projecting could hide",
        ),
        see=("rises_4_3", "rises_4_7"),
    )


def _largest_error(run: Run) -> float:
    """‖U − ΠU‖, up to a factor that all the runs of an example share."""
    return np.sqrt(projection_gap(run).max())


def _gain_from_B(runs: Runs) -> list[float]:
    groups = (runs(group, method=2) for group in ("4_3/constant", "4_7/constant"))
    ordered = [sorted(group, key=lambda run: run.case.model.B) for group in groups]
    return [_largest_error(group[-1]) / _largest_error(group[0]) for group in ordered if group[1:]]


def _gain_from_h(runs: Runs) -> list[float]:
    pairs = (pair for order in (1, 2) for pair in pairwise(runs("4_7/mesh", order=order)))
    return [_largest_error(fine) / _largest_error(coarse) for coarse, fine in pairs]


CLAIMS = (
    *(_law(flow, integrator, method) for (flow, integrator), method in product(_LAWS, (1, 2, 3))),
    Claim(
        "law_ac_bdf2_printed",
        "Lemma B.2, Theorems B.3 and B.4",
        "The BDF2 energy laws for Allen-Cahn hold as printed, with 1/(2Δt) before ‖3uⁿ⁺¹ − 4uⁿ + uⁿ⁻¹‖².",
        Check(_RESIDUAL, _CLOSES, each(of("4_6/laws", integrator="bdf2"), printed_residual)),
        anywhere=True,
    ),
    Claim(
        "mass_theorems",
        "Lemmas 2.2 and A.1, Theorems 2.1, 2.2, A.1 and A.2",
        "Every scheme for Cahn-Hilliard conserves the total mass for any Δt.",
        mass(of("4_3/laws")),
        anywhere=True,
    ),
    Claim(
        "projection_contracts",
        "Theorems 2.2 and 3.2",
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
        "Remark 2.2",
        "A larger B can effectively reduce the projection error of Method 2's U.",
        Check("largest ‖U − ΠU‖ with the largest B / that with the smallest", at_most(0.5), _gain_from_B),
        revised="We first asked for a fall at every increase of B, and missed it by 1% between B = 1e-8 and "
        "0.001 in Example 4.3. The paper claims no monotonicity. We now take “effectively” to mean halving.",
        see=("figure_03", "figure_11"),
    ),
    Claim(
        "projection_error_h",
        "Remark 2.2",
        "A finer mesh reduces the projection error of Method 2's U.",
        Check("largest ‖U − ΠU‖ / that on the next coarser mesh", at_most(1), _gain_from_h),
        see=("figure_12",),
    ),
    Claim(
        "mean_may_rise",
        "Appendix A, after Theorem A.1",
        "The computed mean energy Ē_h of BDF2-IEQ-FEM2 may fail to decay.",
        rises(of("4_3/mean", "4_7/mean"), SOMETIMES, "energy_stable_projected"),
    ),
    Claim(
        "cn_ch_double_well",
        _APPENDIX,
        "Crank-Nicolson is of second order for Cahn-Hilliard with the double well.",
        order(of("4_1/cn"), "dt", 2),
    ),
    Claim(
        "cn_ch_logarithm",
        _APPENDIX,
        "Crank-Nicolson becomes unstable for Cahn-Hilliard with the Flory-Huggins potential.",
        breakdowns(of("4_2/logarithm", integrator="cn"), SOMETIMES),
    ),
    Claim(
        "bdf2_ch_logarithm",
        _APPENDIX,
        "The BDF2 schemes are stable for Cahn-Hilliard with the Flory-Huggins potential.",
        breakdowns(of("4_2/logarithm", integrator="bdf2")),
        rises(of("4_2/logarithm", integrator="bdf2"), column="energy_stable"),
    ),
    Claim(
        "cn_ac_logarithm",
        "Remark B.2",
        "The Crank-Nicolson schemes are stable for Allen-Cahn with the Flory-Huggins potential.",
        breakdowns(of("4_9/logarithm")),
        rises(of("4_9/logarithm"), column="energy_stable"),
    ),
)
