from math import nan
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ieq_ngs import Field
from ieq_ngs.fem.meshes import structured_box
from ieq_ngs.paper import histories, shapes
from ieq_ngs.paper.claims import CLAIMS, checks, theorems
from ieq_ngs.paper.claims.claim import Claim, Control
from ieq_ngs.paper.claims.criteria import NEVER, SOMETIMES, Check, at_least, at_most, near
from ieq_ngs.paper.items import ITEMS
from ieq_ngs.paper.runs import Runs
from ieq_ngs.paper.timings import Interval, ratio
from ieq_ngs.planning.plan import Item, Plan, load_plan

YES, NO, OPEN = "reproduced", "not reproduced", "inconclusive"


@pytest.mark.parametrize(
    ("criterion", "values", "verdict"),
    [
        (at_most(1), [0.5, 1], YES),
        (at_most(1), [0.5, 1.01], NO),
        (at_most(1), [0.5, nan], NO),
        (at_most(1), [], OPEN),
        (at_least(1), [1, 9], YES),
        (at_least(1), [0.99, 9], NO),
        (near(2, 0.1), [1.95, 2.05], YES),
        (near(2, 0.1), [1.85], NO),
        (near(2, 0.1), [2.15], NO),
        (NEVER, [0, 0], YES),
        (NEVER, [0, 1], NO),
        (SOMETIMES, [0, 3], YES),
        (SOMETIMES, [0, 0], OPEN),
        (SOMETIMES, [], OPEN),
        (at_least(1, band=0.05), [1.1], YES),
        (at_least(1, band=0.05), [1.1, 0.98], OPEN),
        (at_least(1, band=0.05), [1.02, 0.9], NO),
        (at_least(1, band=0.05), [Interval(1.06, 1.2, 1.4)], YES),
        (at_least(1, band=0.05), [Interval(1.04, 1.2, 1.4)], OPEN),
        (at_least(1, band=0.05), [Interval(0.7, 0.8, 0.96)], OPEN),
        (at_least(1, band=0.05), [Interval(0.7, 0.8, 0.94)], NO),
    ],
)
def test_each_kind_of_criterion_can_pass_and_fail(criterion, values, verdict):
    assert criterion.judge(values) == verdict


@pytest.mark.parametrize(
    ("values", "scale", "anywhere", "verdict"),
    [
        (([0], [0]), "paper", False, YES),
        (([0], [1]), "paper", False, NO),
        (([0], []), "paper", False, OPEN),
        (([], [1]), "paper", False, NO),
        (([0], [0]), "smoke", False, OPEN),
        (([1], [1]), "smoke", False, OPEN),
        (([0], [0]), "smoke", True, YES),
        (([0], [1]), "smoke", True, NO),
    ],
)
def test_a_claim_needs_all_its_checks_and_enough_evidence(values, scale, anywhere, verdict):
    claim = Claim("c", "4.1", "", *(Check("q", NEVER, lambda _, v=v: v) for v in values), anywhere=anywhere)
    assert claim.row(Runs(Plan(scale, {}, {}), Path()))["verdict"] == verdict


@pytest.mark.parametrize(
    ("value", "keys", "caveat"),
    [
        (0, {"control": Control(Check("q", SOMETIMES, lambda _: [0]), "why")}, "could not have failed: why"),
        (0, {"control": Control(Check("q", SOMETIMES, lambda _: [1]), "why")}, ""),
        (0, {"amended": "how"}, "holds only as amended: how"),
        (1, {"amended": "how"}, ""),
    ],
)
def test_a_pass_is_marked_if_it_needs_an_amendment_or_proves_little(value, keys, caveat):
    claim = Claim("c", "4.1", "", Check("q", NEVER, lambda _: [value]), **keys)
    assert claim.row(Runs(Plan("paper", {}, {}), Path()))["caveat"] == caveat


@pytest.mark.parametrize(
    ("group", "settings", "evidence"),
    [
        ("4_6/methods", "", "figures/figure_09.png; figures/figure_10.png"),
        ("4_7/shorter", "Δt = 0.0002, 0.001 and 0.005 (printed: 1e-7)", "tables/rises_4_7.csv"),
        ("4_4/coarsening", "BDF2 starts with one BDF1 step (printed: u⁻¹ = u⁰)", "figures/figure_06.png"),
        ("4_9/logarithm", "Δt = 1e-5 (printed: 1e-7)", "runs/example_4_9/logarithm-method-1; runs/"),
        ("4_6/laws", "", "runs/example_4_6/laws-"),
    ],
)
def test_settings_and_evidence_follow_from_the_runs_that_are_judged(config, group, settings, evidence):
    runs = Runs(load_plan(config, "paper", {"item": Item("claims", (group,))}), Path())
    runs.plan.items.update(ITEMS)
    row = Claim("c", "", "", Check("q", NEVER, checks.each(checks.of(group), lambda _: 0))).row(runs)
    assert row["settings"] == settings and row["evidence"].startswith(evidence)


def test_the_interval_of_a_ratio_holds_the_true_one_95_times_in_100_whatever_the_machine_does():
    random, held = np.random.default_rng(0), 0
    for _ in range(400):
        speed = random.uniform(1, 2, 3)  # common to the two runs of a repeat
        dear, cheap = (
            SimpleNamespace(
                case=SimpleNamespace(solver="direct"),
                timings=pd.DataFrame(
                    {"steps": 1, "stepping_seconds": cost * speed * random.lognormal(0, 0.01, 3)}
                ),
            )
            for cost in (1.5, 1)
        )
        interval = ratio(dear, cheap)
        held += interval.low < 1.5 < interval.high and interval.margin < 0.2
    assert 365 <= held <= 395


def test_the_reference_has_each_claim_once_with_its_place_and_evidence(config):
    rows = pd.read_csv(config.parent / "results/reference/claims.csv")
    assert list(rows.claim) == [claim.name for claim in CLAIMS] and rows.claim.is_unique
    assert set(rows.source) == {"paper", "ours"}
    assert rows.place.str.contains(r"\d").all() and rows.evidence.notna().all()


def verdict(check):
    return check.criterion.judge(check.measure(None))


def made_up(dt=1.0, fields=(), **columns):
    """What the checks read of a run."""
    mesh, model = SimpleNamespace(box=((0, 2), (0, 2))), SimpleNamespace(beta=1, B=1)
    return SimpleNamespace(
        case=SimpleNamespace(mesh=mesh, model=model, order=1, dt=dt),
        history=pd.DataFrame(columns),
        scheme="a scheme",
        h=1.0,
        fields=fields,
        folder=SimpleNamespace(snapshot=lambda index: fields[index]),
    )


def field(function, cells=100):
    mesh = structured_box(((-1, 1), (-1, 1)), (cells, cells))
    return Field(mesh.points, mesh.cells, function(*mesh.points.T), 0.0)


@pytest.mark.parametrize(("rise", "expected"), [(1e-13, YES), (1e-10, NO)])
def test_a_rise_counts_once_it_exceeds_rounding(rise, expected):
    run = made_up(energy_ieq=[2, 1, 1], energy_projected=[2, 1, 1 + rise])
    assert verdict(checks.rises(lambda _: [run])) == expected


@pytest.mark.parametrize(("drift", "expected"), [(3e-11, YES), (-5e-11, NO)])
def test_mass_is_judged_against_the_size_of_the_domain(drift, expected):
    assert verdict(checks.mass(lambda _: [made_up(mass=[1, 1 + drift, 1])])) == expected


@pytest.mark.parametrize(
    ("power", "levels", "expected"), [(2, 3, YES), (1, 3, NO), (2, 2, OPEN), (2, 0, OPEN)]
)
def test_an_order_needs_three_levels(power, levels, expected):
    runs = [made_up(dt, l2_error=[0, 5 * dt**power]) for dt in (0.1, 0.9, 0.3)[:levels]]
    assert verdict(checks.order(lambda _: runs, "dt", 2)) == expected


@pytest.mark.parametrize(
    ("waves", "height", "expected"), [(2, 1, [YES, YES]), (8, 1, [YES, NO]), (2, 0.1, [NO, NO])]
)
def test_coarsening_needs_phases_and_a_shrinking_interface(waves, height, expected):
    fields = [field(lambda x, y, k=k: height * np.tanh(9 * np.cos(k * np.pi * x))) for k in (8, waves)]
    assert [verdict(check) for check in checks.coarsening(lambda _: [made_up(fields=fields)])] == expected


@pytest.mark.parametrize(("shift", "expected"), [(0.02, YES), (0.1, NO)])
def test_methods_agree_only_if_their_phases_do(shift, expected):
    runs = [made_up(fields=[field(lambda x, y, s=s: x - s - 0.01)]) for s in (0, shift)]
    assert verdict(checks.same_phases(lambda _: runs, 0)) == expected


def test_particles_are_counted_and_their_axes_measured():
    def two(x, y):
        return 1 - np.minimum(np.hypot(x + 0.5, y) / 0.4, np.hypot((x - 0.5) / 0.25, y / 0.5))

    assert [shapes.roundness(p) for p in shapes.particles(field(two))] == pytest.approx([1, 0.5], abs=0.02)


def test_the_condition_with_max_admits_a_rise_that_min_excludes():
    run = made_up(energy_ieq=[20, 10, 9, 0], energy_projected=[20, 8, 9, 0])
    assert (theorems.covered_steps(run, np.maximum) & histories.rising(run)).tolist() == [0, 0, 1, 0]
    assert not theorems.covered_steps(run, np.minimum).any()


def test_linear_integrals_are_exact():
    plane = field(lambda x, y: 1 + 2 * x - 3 * y, cells=3)
    linear = shapes.Linear(plane)
    assert linear.square(plane.u) == pytest.approx(4 + 13 * 4 / 3)
    assert linear.gradient_square(plane.u) == pytest.approx(4 * 13)


def test_the_interpolated_energy_is_the_solvers_where_U_is_linear(solve):
    # sqrt(F + B) = u + 2, so that interpolating U loses nothing.
    run = solve(potential="(u + 2)^2 - 1", initial="0.3*x - 0.2*y", solver="direct")
    assert shapes.interpolated_energy(run) == pytest.approx(run.history["energy_ieq"].to_numpy(), rel=1e-10)


def test_the_printed_bdf2_law_misses_by_the_dissipation(solve):
    # With a steady solution there is none, and the printed law holds too.
    assert theorems.printed_residual(solve(integrator="bdf2", initial="1")) < 1e-12
    assert theorems.printed_residual(solve(integrator="bdf2")) > 1e-3
