import json
import re
import unicodedata
from pathlib import Path

import pytest
from writing import CLEAN, written

from ieq_ngs import InputError, load_case
from ieq_ngs.case import expand_sweep, load_study, parse_overrides, read_yaml


@pytest.fixture
def clean(tmp_path):
    return load_case(written(tmp_path, CLEAN, "clean.yaml"))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings_and_line_ends_change_nothing(tmp_path, clean, encoding, ending):
    assert load_case(written(tmp_path, CLEAN.replace("\n", ending).encode(encoding))) == clean


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            ("0.0000001", dt)
            for dt in ("1e-7", "1E-7", "1.0e-07", "'1e-7'", "1e−7", "+.1e-6", "!!float 1e-7")
        ),
        *(("cahn-hilliard", name) for name in ("Cahn-Hilliard", "cahn_hilliard", "Cahn–Hilliard", "“CH”")),
        *(
            ("cells: 10", cells)
            for cells in ("cells: 010", "cells: 1e1", "cells: '10'", "cells:\t10\t", "cells:\xa010")
        ),
        ("bdf2", "BDF2"),
        ("bdf2", "ｂｄｆ２"),
        ('"-0.1 * cos(2*pi*x)"', "−0.1 × cos(2πx)"),
        ('"-0.1 * cos(2*pi*x)"', "|\n  -0.1 *\n  cos(2*pi*x)"),
        ("[[-1, 1], [0, 0.5]]", "[[−1,1],[0,0.5],]"),
        ("  cells: 10", "  <<: {cells: &n 10, box: 0}\n  periodic: []"),
        ("# Un", "%YAML 1.2\n---\n# Un"),
        ("0.00001\n", "0.00001\nrelax: no\nB: auto\nadaptive: off\nexact:\n---\n\x1a"),
    ],
)
def test_other_spellings_give_the_clean_case(tmp_path, clean, old, new):
    assert old in CLEAN
    assert load_case(written(tmp_path, CLEAN.replace(old, new))) == clean


def test_json_indented_with_tabs_is_a_case_file(tmp_path, clean):
    assert load_case(written(tmp_path, json.dumps(clean.resolved(), indent="\t"))) == clean


def test_words_stay_words(tmp_path):
    path = written(tmp_path, "a: [y, no, on, 1:30, 0x10, 2001-01-01, 1.0e7]\nn: 1\n2: true\ntitle: 1.10")
    words = ["y", "no", "on", "1:30", "0x10", "2001-01-01", 1e7]
    assert read_yaml(path) == {"a": words, "n": 1, "2": True, "title": "1.10"}


def test_a_guessed_code_page_is_announced_only_if_it_matters(tmp_path, caplog):
    load_case(written(tmp_path, CLEAN.encode("cp1252")))
    assert not caplog.text
    assert load_case(written(tmp_path, (CLEAN + "title: Été").encode("cp1252"))).title == "Été"
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("integrator: bdf2", "dt: 1", "line 9: dt: this key is on line 8 already"),
        ("  cells: 10", "  cells: 10\n  cells: 20", r"line 8: mesh\.cells: this key is on line 7"),
        ("integrator", "integrater", "line 8: integrater: unknown key; did you mean integrator"),
        ("  cells", "cells", "line 7: cells: .*inside `mesh`"),
        ("0.05", "0,05", "line 3: epsilon: .*with a point"),
        ("[0, 0.5]", "[0, 0,5]", r"line 6: mesh\.box \(item 2\): 0,5 may be one number or two"),
        ("integrator: bdf2", "snapshots: [0,05]", "line 8: snapshots: 0,05 may be"),
        ("integrator: bdf2", "constants: {r: 0,25}", r"line 8: constants\.r: 0,25 has a decimal comma"),
        ("integrator: bdf2", "constants: {r:2}", "line 8: .*space after the colon"),
        ("integrator: bdf2", "integrator:bdf2", "line 8: .*space after the colon"),
        (
            "integrator: bdf2",
            "snapshots:\n- 0\n- soon",
            r"line 10: snapshots \(item 2\): unknown name 'soon'",
        ),
        ("integrator: bdf2", "title: a: b", "line 8: .*in quotes"),
        ("integrator: bdf2", 'title: "C:\\users"', "line 8: .*single quotes"),
        ("integrator: bdf2", "---", "line 8: a second document"),
        ("integrator: bdf2", "title: \x00", r"line 8: the character U\+0000"),
        ("  box", "\tbox", "line 6: .*tab"),
        ("  cells", "\tcells", "line 7: .*tab"),
        ("0.5]]", "0.5]", "line 6: .*close every bracket"),
        ("0.00001", "1:30", "line 10: end_time: unexpected ':'"),
        ("0.05", ".nan", "line 3: epsilon: "),
        ("pi*x", "pi*r", "line 4: initial: unknown name 'r' at character 17 .*`constants`"),
        ("0.05", "9^9^9^9", "line 3: epsilon: the value is not a finite number"),
        ("0.05", "!!python/name:math.pi", "line 3: epsilon: the tag .* is not allowed"),
        ("0.05", "&a [*a]", "line 3: epsilon .*no &a is complete"),
        ("0.05", "[" * 100_000, "line 3: .*20 levels"),
        ("0.05", "[" * 21 + "1" + "]" * 21, "line 3: epsilon: .*20 levels"),
        ("# Un", "```yaml\n#", "line 1: .*Markdown"),
        ("0.05", "1" * 9000, "line 3: epsilon: must be a finite number"),
        ("cells: 10", "cells: 1000000", r"line 7: mesh\.cells: .*coarser"),
        ("# Un", "#" * 256_000, "256,000 bytes"),
        (CLEAN, "# nothing", "is empty"),
        (CLEAN, "- 1", r"holds only \[1\]"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_one_message_has_the_file_the_line_the_key_and_the_fix(tmp_path, old, new, message):
    path = written(tmp_path, CLEAN.replace(old, new))
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{message}") as caught:
        load_case(path)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("seed", "levels"), [("1", 12), ("x" * 100_000, 1)], ids=["values", "characters"])
def test_aliases_count_as_written_out(tmp_path, seed, levels):
    lines = [f"k0: &k0 {seed}", *(f"k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 9}]" for n in range(levels))]
    with pytest.raises(InputError, match="with its aliases written out"):
        read_yaml(written(tmp_path, "\n".join(lines)))


def test_a_missing_file_or_a_folder_is_no_case(tmp_path):
    for path in (tmp_path, tmp_path / "absent.yaml"):
        with pytest.raises(InputError, match="cannot be read"):
            load_case(path)


def test_a_mesh_file_is_found_from_the_case_file(tmp_path):
    (folder := tmp_path / "mes maillages").mkdir()
    mesh = written(folder, "", "pièce 1.msh")

    def load(name):
        return load_case(written(tmp_path, re.sub(r"  box.*\n.*", lambda _: f"  file: {name}", CLEAN)))

    for name in (
        "mes maillages/pièce 1.msh",
        unicodedata.normalize("NFD", "mes maillages\\pièce 1.msh"),
        mesh,
    ):
        assert load(name).mesh.file.samefile(mesh)
    with pytest.raises(InputError, match=r"line 6: mesh\.file: there is no file .*did you mean pièce 1\.msh"):
        load("mes maillages/piece 1.msh")


def test_overrides_are_yaml_and_are_blamed_for_their_own_faults(tmp_path):
    path = written(tmp_path, CLEAN)
    settings = ["mesh.cells=null", "mesh.h = 1e-1", "snapshots=[0, 1e-6]", "initial=where(x == 0, 1, -1)"]
    made = load_case(path, parse_overrides(settings))
    assert (made.mesh.cells, made.mesh.h, made.snapshots, made.initial(x=0)) == (None, 0.1, (0, 1e-6), 1)
    for setting, message in {
        "mesh.cels=3": r"with mesh\.cels overridden: .*did you mean cells",
        "mesh.h=0.1": "both cells and h",
        "dt.x=1": "has no keys",
        "dt": "write KEY=VALUE",
        "dt=[1": r"--set dt=\[1: cannot read",
    }.items():
        with pytest.raises(InputError, match=message):
            load_case(path, parse_overrides([setting]))


def test_a_study_has_a_run_for_each_combination(tmp_path, clean):
    study = load_study(written(tmp_path, CLEAN + "sweep: {B: [1e-3, 1], mesh.cells: [20, 10]}", "shift.yaml"))
    assert (study.name, next(iter(study.runs))) == ("shift", "B-0.001_cells-20")
    assert [(run.case.B, run.case.mesh.cells[0]) for run in study.runs.values()] == [
        (1e-3, 20),
        (1e-3, 10),
        (1, 20),
        (1, 10),
    ]
    assert [run.case for run in load_study(written(tmp_path, CLEAN)).runs.values()] == [clean]


def test_labels_are_distinct_and_safe():
    values = ["../../a", "$(b); 'c'", "x+y", "x*y", "X*Y", "é", "", "a" * 300, "a" * 301]
    labels = expand_sweep({"title": values})
    assert len({label.lower() for label in labels}) == len(values)
    assert all(re.fullmatch(r"\w[\w.-]{,90}", label, re.ASCII) and ".." not in label for label in labels)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("{B: 1}", r"line 11: sweep\.B: .*write a list"),
        ("{B: [1, 1.0]}", "twice"),
        ("{mesh.cels: [1]}", r"line 11: sweep\.mesh\.cels: unknown key; did you mean cells"),
        ("{order: [1, 7]}", r"line 11: sweep\.order: .*not 7"),
        ("{end_time: [1, 1000]}", r"line 9: dt: .*in the run end_time-1000"),
        (str({f"constants.c{n}": [1, 2] for n in range(99)}), "more than 1,000 combinations"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_sweep_is_refused(tmp_path, sweep, message):
    with pytest.raises(InputError, match=message):
        load_study(written(tmp_path, f"{CLEAN}sweep: {sweep}"))


def test_the_examples_in_the_manual_load(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/case-file.md").read_text(encoding="utf-8")
    first, sweep = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)
    assert load_case(written(tmp_path, first)).notes() == []
    assert len(load_study(written(tmp_path, first + sweep)).runs) == 4


def test_a_forgotten_value_is_announced(tmp_path, caplog):
    assert load_case(written(tmp_path, CLEAN + "order: null\nscaling:")).scaling == "standard"
    assert len(caplog.messages) == 1 and "line 12: scaling: has no value" in caplog.text
