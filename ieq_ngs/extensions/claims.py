"""What we claim for Runge-Kutta IEQ and adapted meshes. The verdicts are computed as the paper's are."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..paper.claims.criteria import INCONCLUSIVE, NEVER, Criterion, at_least, at_most, near, shown, worst
from ..schemes.tableaux import TABLEAUX

PLACE = "Section 5, the last sentence"
COMPARED_AT = 0.01  # the error at which costs are compared
_FASTER = Criterion("≥ 1 (inconclusive within 0.25 of that)", low=1, band=0.25)
Measure = Callable[[pd.DataFrame], list[float]]


class ExperimentClaim(NamedTuple):
    """It is judged on one experiment's table, where the paper's claims choose among stored runs."""

    name: str
    experiment: str
    statement: str
    checks: list[tuple[str, Criterion, Measure]]
    anywhere: bool = False  # like a theorem, it may be judged at the smoke scale


def _column(name: str, where: str) -> Measure:
    return lambda table: table.query(where)[name].astype(float).tolist()


def _orders(where: str) -> Measure:
    """Between the finest levels of each series."""
    return lambda table: table.query(where).groupby("series")["order"].last().dropna().tolist()


def seconds_for(runs: pd.DataFrame, error: float) -> float:
    """Interpolated between the levels. A series that begins more accurate is charged its cheapest run."""
    runs = runs.dropna(subset="error").sort_values("error")
    if runs.empty or runs["error"].min() > error:
        return math.nan
    return math.exp(np.interp(math.log(error), np.log(runs["error"]), np.log(runs["cpu_seconds"])))


def _saving(table: pd.DataFrame) -> list[float]:
    ratios = (
        seconds_for(runs.query("integrator == 'bdf2'"), COMPARED_AT)
        / seconds_for(runs.query("integrator == 'radau3'"), COMPARED_AT)
        for _, runs in table.groupby("problem")
    )
    return [ratio for ratio in ratios if not math.isnan(ratio)]


def _uniform_over_adapted(column: str) -> Measure:
    """Level by level, from the second on: the first hardly resolves the interface."""

    def ratios(table: pd.DataFrame) -> list[float]:
        finer = table[table.groupby("series").cumcount() > 0]
        uniform, adapted = (
            finer.query(f"mesh == '{kind}'")[column].to_numpy() for kind in ("uniform", "adapted")
        )
        return (
            [ratio for ratio in uniform / adapted if not math.isnan(ratio)]
            if len(uniform) == len(adapted)
            else []
        )

    return ratios


def _loss(table: pd.DataFrame) -> list[float]:
    longest = table.query("problem == 'front'").groupby("corrections")["error"].first()
    return [longest["0"] / longest["auto"]] if {"0", "auto"} <= set(longest.index) else []


def _in_time() -> Iterator[ExperimentClaim]:
    order = "order between the two finest levels"
    for name, tableau in TABLEAUX.items():
        smooth = _orders(f"integrator == '{name}' and problem in ('allen_cahn', 'few_cells')")
        yield ExperimentClaim(
            f"order_{name}",
            "orders",
            f"With Methods 1 and 2, {name} has order {tableau.order} on smooth Allen-Cahn, "
            "and on Cahn-Hilliard with very few cells.",
            [(order, near(tableau.order, 0.2), smooth)],
        )
    for problem, statement in {
        "method_3": "Method 3's projection adds an error of first order, which shows at short steps.",
        "relax": "Relaxation, which moves U after each step and not within it, adds one too.",
        "stiff": "On stiff Cahn-Hilliard, with data that are not smooth in time, "
        "Gauss and Radau IIA of order 5 lose order.",
    }.items():
        bound = 3.5 if problem == "stiff" else 2.5
        yield ExperimentClaim(
            f"order_lost_{problem}",
            "orders",
            statement,
            [(order, at_most(bound), _orders(f"problem == '{problem}' and integrator != 'radau3'"))],
        )
    for problem, statement, residual in (
        (
            "linear",
            "The linear scheme satisfies the energy identity at any step, for all tableaux and methods.",
            1e-9,
        ),
        (
            "settled",
            "The settled scheme satisfies it too, with the iterative solver.",
            1e-7,
        ),
        (
            "adaptive",
            "With adaptive steps the iteration stops early, and the energy still never rises.",
            None,
        ),
    ):
        where = f"problem == '{problem}'"
        checks = [
            ("rises of the modified energy", NEVER, _column("rises", where)),
            (
                "drift of ∫u / |Ω| in Cahn-Hilliard",
                at_most(1e-11),
                _column("mass_drift", f"{where} and equation == 'cahn-hilliard'"),
            ),
            ("breakdowns", NEVER, _column("broke", where)),
        ]
        if residual:
            checks.append(
                ("|law_residual| / energy scale", at_most(residual), _column("law_residual", where))
            )
        yield ExperimentClaim(f"law_{problem}", "law", statement, checks, anywhere=True)
    yield ExperimentClaim(
        "linear_orders",
        "linear",
        "The linear scheme is of second order even with radau5, and a correction gains about one order.",
        [
            (f"{order}, with none", near(2, 0.2), _orders("problem == 'smooth' and corrections == '0'")),
            (f"{order}, with one", at_least(2.8), _orders("problem == 'smooth' and corrections == '1'")),
        ],
    )
    yield ExperimentClaim(
        "linear_front",
        "linear",
        "The linear scheme cannot follow a front at the steps that the settled one takes.",
        [("its error over that of the settled scheme, at the longest step", at_least(10), _loss)],
    )
    yield ExperimentClaim(
        "cost",
        "cost",
        f"For an error of {COMPARED_AT:.0%}, adaptive radau3 takes less CPU time than adaptive BDF2.",
        [
            (
                "BDF2's time over that of radau3",
                _FASTER,
                _saving,
            )
        ],
    )


def _in_space() -> Iterator[ExperimentClaim]:
    yield ExperimentClaim(
        "adapted_law",
        "meshes",
        "Through changes of mesh the modified energy never rises, and Cahn-Hilliard keeps its mass.",
        [
            ("rises of the modified energy", NEVER, _column("rises", "mesh_changes > 0")),
            (
                "drift of ∫u / |Ω|",
                at_most(1e-11),
                _column("mass_drift", "mesh_changes > 0 and equation == 'cahn-hilliard'"),
            ),
            ("breakdowns", NEVER, _column("broke", "mesh == 'adapted'")),
        ],
        anywhere=True,
    )
    yield ExperimentClaim(
        "adapted_examples",
        "meshes",
        "Examples 4.3 and 4.6 have the energies of the mesh that is bisected everywhere.",
        [
            (
                "their difference at any snapshot, over the initial energy",
                at_most(0.003),
                _column("energy_error", "problem in ('example_4_3', 'example_4_6')"),
            )
        ],
    )
    yield ExperimentClaim(
        "adapted_savings",
        "savings",
        "An adapted mesh has about the error of its finest level, with fewer unknowns and in less time.",
        [
            ("the uniform mesh's error over its own", at_least(2 / 3), _uniform_over_adapted("error")),
            ("the same for unknowns", at_least(2), _uniform_over_adapted("most_dofs")),
            ("the same for CPU time", _FASTER, _uniform_over_adapted("cpu_seconds")),
        ],
    )


def verdicts(tables: Mapping[str, pd.DataFrame], scale: str) -> pd.DataFrame:
    """The rows of claims.csv."""
    rows = []
    for claim in (*_in_time(), *_in_space()):
        table = tables[claim.experiment].assign(broke=lambda runs: runs["status"] != "finished")
        values = [measure(table) for _, _, measure in claim.checks]
        verdict = worst(
            [criterion.judge(found) for (_, criterion, _), found in zip(claim.checks, values, strict=True)]
        )
        rows.append(
            {
                "claim": claim.name,
                "statement": claim.statement,
                "criterion": "; ".join(
                    f"{quantity} {criterion.text}" for quantity, criterion, _ in claim.checks
                ),
                "measured": "; ".join(map(shown, values)),
                "verdict": verdict if scale == "paper" or claim.anywhere else INCONCLUSIVE,
                "source": "ours",
                "place": PLACE,
                "evidence": f"figures/{claim.experiment}.png; tables/{claim.experiment}.csv",
            }
        )
    return pd.DataFrame(rows)
