"""`ieq-ngs reproduce`, the launchers and the pinned list."""

import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from project import ROOT

from ieq_ngs.cli import main
from ieq_ngs.cli.reproduce import snakemake_arguments

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.mark.parametrize(
    ("arguments", "all_cores"),
    [
        ([], True),
        (["figure_04", "--config", "scale=smoke"], True),
        (["-c2"], False),
        (["--cores=2"], False),
        (["--profile", "mine"], False),
    ],
)
def test_all_cores_are_used_unless_the_user_chooses(arguments, all_cores):
    assert (snakemake_arguments(arguments)[:2] == ["--cores", "all"]) == all_cores


def test_a_profile_is_the_users_own_or_else_the_packages(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert snakemake_arguments(["--profile", "profiles/slurm"])[-1] == str(ROOT / "profiles/slurm")
    assert snakemake_arguments(["--profile=profiles/slurm"])[-1] == f"--profile={ROOT}/profiles/slurm"
    (tmp_path / "profiles/slurm").mkdir(parents=True)
    assert snakemake_arguments(["--profile", "profiles/slurm"])[-1] == "profiles/slurm"


def test_help_names_the_targets(capsys):
    assert main(["reproduce", "--help"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("figure_01", "study_NAME", "scale=smoke")) and text.count("\n") < 30


@pytest.mark.parametrize(
    ("launcher", "system", "flags", "message"),
    [
        ("reproduce", "Linux x86_64", "sse2 avx2", "Python 3.11 or newer is needed"),
        ("run-tests", "Darwin arm64", "", "Python 3.11 or newer is needed"),
        ("reproduce", "Linux x86_64", "sse2 avx", "Netgen's wheel needs a processor with AVX2"),
        ("reproduce", "Linux aarch64", "", "NGSolve has no wheel for Linux"),
        ("reproduce", "Darwin x86_64", "", "llvmlite has no wheel for Intel Macs"),
        ("reproduce", "MINGW64_NT-10.0 x86_64", "", "on Windows, run this inside WSL"),
    ],
)
def test_a_launcher_says_what_the_machine_lacks(launcher, system, flags, message, tmp_path):
    for name in (launcher, "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "tools", tmp_path / "tools")
    (programs := tmp_path / "bin").mkdir()
    for name in ("dirname", "cat", "cksum", "grep"):
        (programs / name).symlink_to(shutil.which(name))
    (programs / "uname").write_text(f"#!/bin/sh\necho {system}\n")
    (programs / "uname").chmod(0o755)
    (tmp_path / "cpuinfo").write_text(f"flags: {flags}\n")
    environment = {"PATH": str(programs), "CPUINFO": str(tmp_path / "cpuinfo")}
    done = subprocess.run([tmp_path / launcher], env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {message}")
    assert not (tmp_path / ".venv").exists()


def test_the_pinned_list_meets_the_packages_needs():
    extras = PROJECT["optional-dependencies"]
    pins = dict(
        line.split(";")[0].split("==") for line in (ROOT / "requirements.txt").read_text().splitlines()[1:]
    )
    for need in map(Requirement, PROJECT["dependencies"] + extras["slurm"] + extras["dev"]):
        assert pins[need.name] in need.specifier


def test_whatever_the_package_imports_is_a_declared_need():
    source = "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob("ieq_ngs/**/*.py"))
    imports = re.findall(
        r"^ *(?:import (\w+)[\w.]*(?: as \w+)?$|from (\w+)[\w.]* import )", source, re.MULTILINE
    )
    modules = {"".join(groups) for groups in imports} - sys.stdlib_module_names - {"ieq_ngs"}
    declared, providers = (
        {
            Requirement(need).name
            for need in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["mpi"]
        },
        packages_distributions(),
    )
    assert "ngsolve" in modules
    for module in modules:
        assert declared & {name.lower().replace("_", "-") for name in providers[module]}, module


def test_no_folder_of_the_package_holds_more_than_fifteen_modules():
    folders = Counter(path.parent for path in ROOT.glob("ieq_ngs/**/*.py") if path.name != "__init__.py")
    assert {folder: count for folder, count in folders.items() if count > 15} == {}
