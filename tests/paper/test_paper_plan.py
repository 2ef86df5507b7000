import numpy as np
import pytest

from ieq_ngs import InputError, load_case
from ieq_ngs.paper import mesh_check, notes, tables
from ieq_ngs.paper.claims import CLAIMS
from ieq_ngs.paper.drawing import figures
from ieq_ngs.paper.items import FIGURES, ITEMS
from ieq_ngs.paper.runs import Runs
from ieq_ngs.planning import plan as planning
from ieq_ngs.simulation.running.advice import advice_on_setup


def load_plan(config, scale, only=ITEMS):
    return planning.load_plan(config, scale, {name: ITEMS[name] for name in only})


@pytest.fixture(scope="module")
def plan(config):
    return load_plan(config, "paper")


def cases(plan, group):
    return [run.case for run in plan.runs.values() if run.group == group]


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_the_paper_scale_keeps_its_meshes_and_lengths(plan):
    for group, cells, steps in [
        ("4_1/time", 200, 4),
        ("4_2/methods", 80, 800),
        ("4_2/cost", 80, 800),
        ("4_3/constant", 200, 600),
        ("4_3/bdf2", 200, 2000),
        ("4_4/coarsening", 96, 2000),
        ("4_5/time", 200, 4),
        ("4_6/methods", 100, 1000),
        ("4_6/cost", 100, 1000),
        ("4_8/methods", 30, 1000),
        ("4_9/settling", 40, 100_000),
    ]:
        assert cases(plan, group)
        assert all(min(case.mesh.cells) >= cells and case.steps >= steps for case in cases(plan, group))


def test_every_scheme_of_the_paper_is_run_in_space_and_for_its_law(plan):
    for group, schemes in ("4_1/space", 6), ("4_3/laws", 6), ("4_5/space", 9), ("4_6/laws", 9):
        assert len({(case.integrator, case.method) for case in cases(plan, group)}) == schemes


def test_no_run_is_off_its_grid_of_steps(plan, config):
    for each in plan, load_plan(config, "smoke"):
        assert {name: run.case.notes() for name, run in each.runs.items() if run.case.notes()} == {}


def test_timed_runs_record_only_the_first_and_last_rows(plan):
    timed = [run for run in plan.runs.values() if run.timing]
    assert {run.group for run in timed} == {
        f"{e}/{g}" for e in ("4_2", "4_6") for g in ("cost", "direct", "inverse")
    }
    assert all(run.case.record_every >= run.case.steps and run.threads == 1 for run in timed)


def test_an_item_needs_only_its_own_runs(plan, config):
    assert plan.items == ITEMS
    assert plan.runs_of("figure_04") == ["example_4_3/bdf2-method-2", "example_4_3/bdf2-method-3"]
    assert plan.examples_of("figure_15") == ["example_4_8", "example_4_9"]
    assert set(plan.runs_of("claims")) == {name for name, run in plan.runs.items() if not run.checks_mesh}


def test_every_item_names_its_function():
    for name, item in ITEMS.items():
        assert name == "claims" or callable(
            getattr(figures if item.kind == "figure" else tables, item.recipe)
        )


def test_a_configuration_without_the_later_groups_still_plans_the_rest(own_config):
    edit(own_config / "paper" / "runs" / "example_4_1.yaml", "  long:", "  mine:")
    assert set(ITEMS) - set(load_plan(own_config, "smoke").items) == {"errors_4_1_long"}


def test_no_figure_has_too_coarse_a_mesh_unless_the_paper_prescribes_it(plan):
    shown = {name: plan.runs[name].case for figure in FIGURES for name in plan.runs_of(figure)}
    coarse = {(name[:11], case.mesh.cells) for name, case in shown.items() if advice_on_setup(case, None)}
    assert coarse == {("example_4_7", (20, 20))}


def test_the_stored_mesh_check_is_of_todays_cases(plan, config, tmp_path):
    runs = Runs(plan, tmp_path)
    shown = {run.name: run for figure in FIGURES for group in runs.of_item(figure) for run in group}
    texts = [mesh_check.sentence(run, runs, config.parent / "results/reference") for run in shown.values()]
    assert sum("moves the energy" in text for text in texts) == sum(map(bool, texts)) == 7


def test_a_shortened_run_keeps_its_snapshots_in_proportion(config):
    case = load_plan(config, "smoke", ["figure_04"]).runs["example_4_3/bdf2-method-2"].case
    whole = load_case(config / "paper" / "example_4_3.yaml")
    assert np.divide(case.snapshots, case.end_time) == pytest.approx(
        np.divide(whole.snapshots, whole.end_time)
    )


@pytest.mark.parametrize("epsilon", [1, 0.3])
def test_the_printed_source_is_the_one_that_the_solution_needs(config, epsilon):
    written = load_case(config / "paper" / "example_4_1.yaml", {"epsilon": epsilon})
    x, y, t = np.random.default_rng(0).uniform(-3, 3, (3, 50))
    derived = written.replace({"source": None}).model.source(x=x, y=y, t=t)
    assert written.model.source(x=x, y=y, t=t) == pytest.approx(derived, rel=1e-10, abs=1e-14)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "fields: snapshots",
            "thread: 2",
            r"example_4_4.yaml, line \d+: groups.coarsening.thread: unknown key",
        ),
        ("fields: snapshots", "set: {dt: -1}", r"example_4_4.yaml, line \d+: groups.coarsening: dt"),
        ("fields: snapshots", "sweep: {method: []}", r"example_4_4.yaml, line \d+: groups.coarsening"),
        ("coarsening:", "other:", "figure_06 needs the group coarsening"),
        ("coarsening:", "../up:", "lower-case letters"),
    ],
)
def test_a_faulty_file_of_runs_is_named_with_its_fault(own_config, old, new, message):
    edit(own_config / "paper" / "runs" / "example_4_4.yaml", old, new)
    with pytest.raises(InputError, match=message):
        load_plan(own_config, "paper", ["figure_06"])


def test_an_unknown_scale_is_refused(config):
    with pytest.raises(InputError, match="paper or smoke"):
        load_plan(config, "huge")


def test_our_choices_are_read_from_the_comments(config):
    rows = notes.choices(config, notes.OPEN).set_index(["example", "our setting"])["why"]
    changed = notes.choices(config, notes.CHANGED).set_index(["example", "our setting"])["why"]
    assert rows["4.2", "cells: 80"].startswith("No mesh is stated")
    assert changed["4.7", "{dt: 0.02, end_time: 6}"].endswith("as the step shrinks.")
    marks = sum(path.read_text(encoding="utf-8").count("ours:") for path in config.glob("paper/**/*.yaml"))
    assert len(rows) == marks


def test_the_page_of_differences_is_up_to_date(config):
    assert (config.parent / "docs" / "differences.md").read_text(encoding="utf-8") == notes.differences(
        config
    )
    cited = {name for slip in notes.notes()["slips"].values() for name in slip.get("claims", ())}
    assert cited <= {claim.name for claim in CLAIMS}


def test_the_manual_names_every_item_and_group(plan, config):
    manual = (config.parent / "docs" / "paper.md").read_text(encoding="utf-8")
    names = {*ITEMS, *(run.group for run in plan.runs.values() if not run.checks_mesh)}
    assert [name for name in names if f"`{name}`" not in manual] == []
