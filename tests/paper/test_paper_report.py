"""The report's command on real, small runs."""

import json
import re
import shutil
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

from ieq_ngs import RunFolder, Simulation, run
from ieq_ngs.paper import items, mesh_check
from ieq_ngs.paper.compare import compare
from ieq_ngs.paper.items import FIGURES, TABLES
from ieq_ngs.paper.page import page
from ieq_ngs.paper.runs import Runs
from ieq_ngs.planning import time_runs
from ieq_ngs.planning.jobs import Jobs
from ieq_ngs.planning.plan import Plan, load_plan
from ieq_ngs.report import typeset
from ieq_ngs.report.__main__ import main

ITEMS = ["figure_02", "figure_05", "figure_08", "figure_11", "table_1", "errors_4_5_time"]
PAPER = Plan("paper", {}, items.ITEMS)


def report(config, results, *items):
    return main([*items, "--config", str(config), "--scale", "smoke", "--results", str(results)])


@pytest.fixture(scope="module")
def plan(config):
    whole = load_plan(config, "smoke", items.ITEMS)
    return replace(whole, runs={name: whole.runs[name] for item in ITEMS for name in whole.runs_of(item)})


@pytest.fixture(scope="module")
def results(config, plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for name, planned in plan.runs.items():
        if not planned.timing:
            run(planned.case, folder / "runs" / name)
    time_runs.main(Jobs(plan, bool).timing_orders("example_4_2"), folder / "timings/example_4_2.csv")
    assert report(config, folder, *ITEMS) == 0
    return folder


def test_a_figure_comes_with_the_numbers_that_it_shows(results):
    assert (results / "figures/figure_02.png").read_bytes().startswith(b"\x89PNG")
    assert (results / "figures/figure_02.pdf").read_bytes().startswith(b"%PDF")
    numbers = dict(iter(pd.read_csv(results / "figures/figure_02.csv").groupby("panel")))
    third = RunFolder(results / "runs/example_4_2/methods-method-3")
    for column in "energy", "energy_projected":
        assert numbers["f"][column].to_numpy() == pytest.approx(third.history[column].to_numpy(), rel=1e-14)
    assert numbers["c"].sort_values(["y", "x"])["u"].to_numpy() == pytest.approx(
        third.snapshot(-1).u, abs=1e-6
    )


def test_only_method_2_rises_in_figure_11(results):
    rises = pd.read_csv(results / "figures/figure_11.csv").groupby("panel")["rose"].sum()
    assert rises.to_dict() == {"a": 48, "b": 0, "c": 0}  # as an independent scikit-fem code finds


def test_the_cost_table_has_our_ratios_and_the_papers(results):
    table = pd.read_csv(results / "tables/table_1.csv", index_col="method")
    timings = pd.read_csv(results / "timings/example_4_2.csv", index_col=["run", "repeat"])
    seconds = timings.setup_seconds + timings.stepping_seconds
    first, second = (seconds[f"example_4_2/cost-order-1_method-{m}"] for m in (1, 2))
    assert table.loc["Method 1", "cpu_ratio"] ** 3 == pytest.approx((first / second).prod())
    assert table.loc["Method 1", "paper_ratio"] == pytest.approx(822 / 195)
    assert table.loc["Method 1 reduced"].isna().sum() == 5


def test_timed_runs_take_turns_and_all_their_steps(plan, monkeypatch):
    cases = {name: plan.runs[name].case for name in plan.runs_of("figure_02")}
    order, step = [], Simulation.step
    monkeypatch.setattr(Simulation, "step", lambda self: (order.append(self.case.method), step(self)))
    assert [row["steps"] for row in time_runs.race(cases)] == [39] * 3
    assert all(set(order[i : i + 3]) == {1, 2, 3} for i in range(0, 120, 3))


def test_a_caption_owns_up_to_settings_warnings_and_hidden_curves(results):
    overlapping, rising = (
        (results / f"figures/figure_{n}.txt").read_text(encoding="utf-8") for n in ("05", "11")
    )
    assert "In (a) the two curves coincide" in overlapping and "finer mesh is not known" in overlapping
    assert "Δt = 0.02 (printed: 1e-7)" in rising and "coincide" not in rising
    assert "the mesh does not resolve the interface (3 of 3 runs)" in rising


@pytest.mark.parametrize("finer", [{"mesh": {"box": [[0, 1], [0, 2]], "cells": 16}}, {"order": 2}])
def test_the_mesh_check_measures_the_distance_between_two_runs(solve, finer):
    # The fields are uniform, so the history has all of u.
    coarse, fine = solve(initial="0.5"), solve(initial="0.6", **finer)
    row = mesh_check.moved(fine, coarse)
    a, b = coarse.history, fine.history
    assert row["u_change"] == pytest.approx(abs(a.u_max - b.u_max).max() / (b.u_max.max() - 0.6))
    assert row["energy_change"] == pytest.approx(abs(a.energy - b.energy).max() / (b.energy[0] - b.energy[5]))


def test_a_missing_run_is_named(config, tmp_path, capsys):
    assert report(config, tmp_path, "figure_10") == 2
    assert "methods-method-1" in capsys.readouterr().err


def test_text_stays_text_in_tables():
    table = pd.DataFrame({"name": [r"a|b & 5% \input{x}"], "l2_error": [2.5e-7], "order": [float("nan")]})
    assert typeset.markdown(table).splitlines()[2] == r"| a\|b & 5% \\input{x} | 2.500e-07 |  |"
    assert r"a|b \& 5\% \textbackslash{}input\{x\} & $2.500 \times 10^{-7}$ &  \\" in typeset.latex(table, "")


@pytest.mark.parametrize(("rows", "floats"), [(0, 1), (48, 1), (49, 2), (100, 3)])
def test_a_long_latex_table_goes_on_under_one_number_and_loses_no_row(rows, floats):
    text = typeset.latex(pd.DataFrame({"dofs": range(rows)}), "Errors.")
    assert text.count(r"\begin{table}") == text.count("unknowns") == floats
    assert text.count(r"\addtocounter{table}{-1}") == floats - 1
    assert [int(line.split()[0]) for line in text.splitlines() if line[0].isdigit()] == list(range(rows))


@pytest.fixture
def complete(results, tmp_path):
    """The results, with copies in place of the items that were not made."""
    folder = shutil.copytree(results, tmp_path / "complete")
    for name, kind in product(FIGURES, ("png", "txt")):
        shutil.copy(results / f"figures/figure_02.{kind}", folder / f"figures/{name}.{kind}")
    for name in TABLES.keys() - ITEMS:
        shutil.copy(results / "tables/errors_4_5_time.csv", folder / f"tables/{name}.csv")
    (folder / "claims.csv").write_text(
        "claim,example,statement,criterion,measured,verdict,source,place,settings,evidence,caveat,revised\n"
        "mass,4.3,s,c,1,reproduced,paper,Lemma 2.2,,runs/example_4_2/methods-method-1,,\n"
        "cost_4_2,4.2,s,c,1,not reproduced,paper,Table 1,T,tables/table_1.csv; figures/figure_02.png,,why\n"
        "condition_min,4.2,s,c,1,not reproduced,ours,Remark 2.2,,figures/figure_02.png,,\n"
    )
    return folder


def test_the_page_is_whole_and_ordered_and_escapes_text(config, plan, complete):
    path = complete / "runs/example_4_2/methods-method-1/summary.json"
    summary = json.loads(path.read_text())
    summary["case"]["title"], summary["commit"] = "<script>alert(1)</script>", "abc123"
    path.write_text(json.dumps(summary))
    html = page(Runs(plan, complete), config, complete)
    assert "We tested 2 claims that the paper makes, and reproduced 1 of them." in html
    places = [html.index(f'id="{name}"') for name in ("summary", "cost_4_2", "mass", "ours", "condition_min")]
    assert places == sorted(places)
    links = set(re.findall(r'href="#(.*?)"', html[: html.index('id="slips"')]))
    assert (
        {"table_1", "runs/example_4_2/methods-method-1", "slip_7"}
        <= links
        <= set(re.findall(r'id="(.*?)"', html))
    )
    assert re.findall(r'(?:src|href)="(?!#)([^;]*)', html) == ["data:image/png"] * 15
    assert "<script" not in html
    stored = [name for name, planned in plan.runs.items() if not planned.timing]
    assert all(text in html for text in ("&lt;script&gt;", "abc123", summary["versions"]["ngsolve"], *stored))


@pytest.mark.parametrize(
    ("file", "column", "row", "value", "finding"),
    [
        ("tables/table_1.csv", "cpu_seconds", 0, 1e6, None),
        ("tables/errors_4_5_time.csv", "l2_error", 1, 9.0, "row 2, l2_error"),
        ("tables/errors_4_5_time.csv", "order", 1, None, "row 2, order"),
        ("claims.csv", "verdict", 0, "inconclusive", "mass: reproduced here, inconclusive in the reference"),
        ("claims.csv", "verdict", 1, "reproduced", None),
    ],
)
def test_the_comparison_finds_all_but_timings(complete, tmp_path, file, column, row, value, finding):
    reference = shutil.copytree(complete, tmp_path / "reference", ignore=shutil.ignore_patterns("runs"))
    table = pd.read_csv(reference / file)
    table.loc[row, column] = value
    table.to_csv(reference / file, index=False)
    text = compare(complete, reference, PAPER)
    assert text.startswith("This run differs" if finding else "This run agrees")
    assert (finding or "") in text


@pytest.mark.parametrize(("rises", "outcome"), [(243, "agrees"), (0, "differs")])
def test_of_example_4_3_only_the_presence_of_rises_is_compared(complete, tmp_path, rises, outcome):
    for name, count in ("ours", rises), ("stored", 55):
        folder = shutil.copytree(complete, tmp_path / name, ignore=shutil.ignore_patterns("runs"))
        pd.DataFrame({"rises": [count], "first_rise": [count / 1e4]}).to_csv(folder / "tables/rises_4_3.csv")
    assert compare(tmp_path / "ours", tmp_path / "stored", PAPER).startswith(f"This run {outcome}")


def test_the_comparison_says_when_there_is_nothing_to_compare(tmp_path):
    assert "no reference" in compare(tmp_path, tmp_path, PAPER)
    assert "not at the smoke scale" in compare(tmp_path, tmp_path, replace(PAPER, scale="smoke"))
