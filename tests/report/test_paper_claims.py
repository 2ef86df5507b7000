from math import nan
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ieq_ngs import Field
from ieq_ngs.fem.meshes import structured_box
from ieq_ngs.report import histories, shapes
from ieq_ngs.report.claims import CLAIMS, checks, theorems
from ieq_ngs.report.claims.criteria import NEVER, SOMETIMES, Check, Claim, at_least, at_most, near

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
        (SOMETIMES, [0, 0], NO),
        (SOMETIMES, [], OPEN),
        (at_least(1, noise=0.05), [1.1], YES),
        (at_least(1, noise=0.05), [1.1, 0.98], OPEN),
        (at_least(1, noise=0.05), [1.02, 0.9], NO),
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
    assert claim.row(SimpleNamespace(plan=SimpleNamespace(scale=scale)))["verdict"] == verdict


def test_claims_have_names_of_their_own():
    assert len({claim.name for claim in CLAIMS}) == len(CLAIMS) > 25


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
