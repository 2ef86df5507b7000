"""Runs the manual's cases and its notebook. Commands, Python and the tutorial have tests of their own."""

import json
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import yaml

from ieq_ngs import Case, run

DOCS = Path(__file__).parents[2] / "docs"
BLOCKS = {
    f"{page.stem} {number}": yaml.safe_load(text)
    for page in sorted(DOCS.glob("*.md"))
    for number, text in enumerate(re.findall(r"(?s)```yaml\n(.*?)```", page.read_text(encoding="utf-8")), 1)
    if page.stem != "tutorial"
}
CASES = {name: keys for name, keys in BLOCKS.items() if "end_time" in keys}


@pytest.mark.parametrize("name", CASES)
def test_a_case_runs_without_a_warning(name):
    result = run(Case(**CASES[name]))
    assert result.summary["steps"] > 2 and result.summary["warnings"] == []


def test_the_formulas_for_units_give_the_tension_and_the_width():
    flat = {"initial": "0.5 + 0.4*tanh(x / 1e-9)", "mesh": {"box": [[-1e-8, 1e-8]]}, "end_time": 1e3}
    case = Case(**CASES["units 1"] | flat)
    assert case.model.tension == pytest.approx(0.05, rel=1e-3)
    assert case.model.interface_width == pytest.approx(2e-9, rel=1e-3)
    assert run(case).history.energy.iloc[-1] == pytest.approx(0.05, rel=1e-3)


def test_the_coarsening_mixture_is_further_off_than_its_estimate():
    case = Case(**CASES["accuracy 1"])
    coarse, fine = run(case), run(case.replace(adaptive=True))
    assert coarse.summary["time_error"] < 0.006
    assert np.std(coarse.field.u - fine.field.u) > 0.03 * np.std(fine.field.u)


def test_the_notebook_ends_with_its_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for cell in json.loads((DOCS / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert (tmp_path / "grain.png").is_file() and len(names["errors"]) == 3
