"""Follows docs/tutorial.md, block by block, in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

from ieq_ngs.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"


def shell(line):
    program, *arguments = shlex.split(line)
    if program == "ieq-ngs" and arguments[0] != "reproduce":  # which would replace this process
        assert main(arguments) == 0
    else:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        subprocess.run(line, shell=True, check=True, env=os.environ | {"PATH": path})


def test_the_tutorial_gives_what_it_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PAGE.read_text(encoding="utf-8")
    for name, language, code in re.findall(r"(?s)(?:`([\w.]+)`:\s+)?```(\w+)\n(.*?)```", text):
        if language == "yaml":
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
        else:
            for line in code.splitlines():
                shell(line)

    mentioned = re.findall(r"`((?:dish|check|results)/[\w/.]+)`", text)
    assert mentioned and all(Path(name).is_file() for name in mentioned)
    with Image.open("dish/animation.gif") as animation:
        assert animation.n_frames == 4
    errors = pd.read_csv("check/verification.csv")
    assert errors.time_error.max() < 5e-3 and 0.01 < errors.space_error.max() < 0.02
    mixtures = pd.read_csv("results/studies/mixtures/summary.csv")
    assert (mixtures.mass / 3.14).tolist() == pytest.approx([0, 0.3], abs=0.01)
