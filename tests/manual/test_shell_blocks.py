"""Runs the commands in the manual's shell blocks. The tutorial has a test of its own."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ieq_ngs.cli import main
from ieq_ngs.cli.arguments import parser

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {ROOT / "docs/tutorial.md"})]
WORKFLOW = "snakemake ", "./reproduce", "ieq-ngs reproduce "
PLACEHOLDERS = {"N": "2", "dt|tolerance|cells": "dt"}
# These install or copy something, or take minutes. The checks of the wheel and of SLURM cover their like.
NOT_RUN = (
    "pip ",
    "sudo ",
    "source ",
    "mkdir ",
    "cd ",
    "cp ",
    "srun ",
    "./run-tests",
    "python benchmarks/run.py",
)


def commands(page):
    blocks = re.findall(r"(?s)```sh\n(.*?)```", page.read_text(encoding="utf-8"))
    parts = re.split(r"\n|&&", re.sub(r"#.*", "", "".join(blocks)))
    return [part.strip() for part in parts if part.strip()]


def is_synopsis(command):
    return bool(re.search(r"\b(CASE|DIR|NAME)\b", command)) and not command.startswith(WORKFLOW)


def examples(page):
    return [own for own in commands(page) if not (own.startswith(WORKFLOW + NOT_RUN) or is_synopsis(own))]


ALL = [command for page in PAGES for command in commands(page)]


def test_the_readme_has_the_tutorials_commands():
    tutorial = [command.removesuffix(" --animate") for command in commands(ROOT / "docs/tutorial.md")]
    assert examples(PAGES[0]) and set(examples(PAGES[0])) <= set(tutorial)


@pytest.mark.parametrize("page", list(filter(examples, PAGES[1:])), ids=lambda page: page.stem)
def test_a_pages_commands_succeed_in_their_order(page, tmp_path, monkeypatch):
    """The two cases that several pages name are made small, since other tests run them whole."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "config", "config")
    dish = re.search(r"(?s)```yaml\n(.*?)```", PAGES[0].read_text(encoding="utf-8"))[1]
    Path("dish.yaml").write_text(dish.replace("epsilon: 0.06", "epsilon: 0.25"))
    cube = (ROOT / "benchmarks/cases/cube.yaml").read_text().partition("end_time")[0]
    Path("cube.yaml").write_text(cube.replace("cells: 6", "cells: 4") + "end_time: 1")
    for command in examples(page):
        if command.startswith("ieq-ngs") and not re.search("run .*--ranks|>", command):
            assert main(shlex.split(command)[1:]) == 0
        else:
            path = shlex.quote(str(Path(sys.executable).parent))
            subprocess.run(f'PATH={path}:"$PATH"; {command}', shell=True, check=True, timeout=300)


@pytest.mark.parametrize("synopsis", list(filter(is_synopsis, ALL)))
def test_a_synopsis_has_only_real_options(synopsis):
    words = [PLACEHOLDERS.get(word, word) for word in re.sub(r"[][]|\.\.\.", "", synopsis).split()]
    assert parser().parse_args(words[1:]).command == words[1]


def test_the_workflow_can_plan_every_target_that_is_named(tmp_path):
    calls = [
        own.replace("ieq-ngs ", "").replace("NAME", "pfhub_1a") for own in ALL if own.startswith(WORKFLOW)
    ]
    targets = {word for call in calls for word in re.sub(r"--\S+( \S+)?", "", call).split()[1:]}
    command = [sys.executable, "-m", "ieq_ngs", "reproduce", *targets, "--dry-run", "--config", "scale=smoke"]
    plan = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert plan.returncode == 0 and "summarize_study" in plan.stdout, plan.stderr
