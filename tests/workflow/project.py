"""A copy of the project that a test may edit, and Snakemake called on it as a user would."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Project:
    def __init__(self, parent):
        self.path = parent / "Zoë's ieq ngs"
        for folder in ("ieq_ngs", "workflow", "profiles", "config"):
            shutil.copytree(ROOT / folder, self.path / folder, ignore=shutil.ignore_patterns("pfhub*.yaml"))
        shutil.copy(ROOT / "Snakefile", self.path)

    def start(self, *arguments):
        # No environment is active, and the copy may keep its bytecode.
        environment = os.environ | {"PATH": os.defpath, "PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "snakemake", "--cores=2", *arguments],
            cwd=self.path,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def snakemake(self, *arguments, status=0):
        process = self.start(*arguments)
        output, _ = process.communicate()
        assert process.returncode == status, output
        return output

    def planned(self, *arguments):
        """The jobs that the smoke scale would run now, each as the fields that Snakemake prints."""
        output = self.snakemake(*arguments, "--dry-run", "--config", "scale=smoke")
        return [
            {"rule": rule} | dict(re.findall(r"^    (\w+): (.*)", fields, re.MULTILINE))
            for rule, fields in re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", output, re.MULTILINE)
        ]

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text, encoding="utf-8")

    @contextmanager
    def edited(self, name, old="\n", new="\nan_edit = 1\n"):
        text = (self.path / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, new.join(text.rsplit(old, 1)))
        try:
            yield
        finally:
            self.write(name, text)
