import numpy as np
import pytest

from ieq_ngs import InputError, load_case
from ieq_ngs.report import notes
from ieq_ngs.report.claims import CLAIMS
from ieq_ngs.report.plan import ITEMS, load_plan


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
        ("4_4/coarsening", 64, 3000),
        ("4_5/time", 200, 4),
        ("4_6/methods", 100, 1000),
        ("4_6/cost", 100, 1000),
        ("4_8/methods", 48, 1000),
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
    assert {run.group for run in timed} == {"4_2/cost", "4_2/direct", "4_6/cost", "4_6/direct"}
    assert all(run.case.record_every >= run.case.steps and run.threads == 1 for run in timed)


def test_an_item_needs_only_its_own_runs(plan, config):
    assert tuple(plan.items) == ITEMS
    assert plan.items["figure_04"].runs == ("example_4_3/bdf2-method-2", "example_4_3/bdf2-method-3")
    assert plan.items["figure_15"].examples == ("example_4_8", "example_4_9")
    assert load_plan(config, "paper", ["figure_04"]).items == {"figure_04": plan.items["figure_04"]}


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
        ("threads: 2", "thread: 2", r"example_4_4.yaml, line \d+: groups.coarsening.thread: unknown key"),
        ("threads: 2", "set: {dt: -1}", r"example_4_4.yaml, line \d+: groups.coarsening: dt"),
        ("threads: 2", "sweep: {method: []}", r"example_4_4.yaml, line \d+: groups.coarsening"),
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
    rows = notes.choices(config).set_index(["example", "our setting"])["why"]
    assert rows["4.2", "cells: 80"].startswith("No mesh is stated")
    assert rows["4.7", "{dt: 0.02, end_time: 6}"].endswith("as the step shrinks.")
    marks = sum(path.read_text(encoding="utf-8").count("ours:") for path in config.glob("paper/**/*.yaml"))
    assert len(rows) == marks


def test_the_page_of_differences_is_up_to_date(config):
    assert (config.parent / "docs" / "differences.md").read_text(encoding="utf-8") == notes.differences(
        config
    )
    cited = {name for slip in notes.slips().values() for name in slip.get("claims", ())}
    assert cited <= {claim.name for claim in CLAIMS}


def test_the_manual_names_every_item_and_group(plan, config):
    manual = (config.parent / "docs" / "paper.md").read_text(encoding="utf-8")
    names = {*ITEMS, *(run.group for run in plan.runs.values())}
    assert [name for name in names if f"`{name}`" not in manual] == []
