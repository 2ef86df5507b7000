"""`ieq-ngs examples`."""

from argparse import Namespace
from pathlib import Path

from .. import PROJECT
from ..case import load_case, read_yaml, suggestion
from ..errors import InputError


def shipped() -> dict[str, Path]:
    """The package's case files by name. A study with a sweep is several cases, and is left out."""
    files = (
        file
        for folder in ("examples", "paper", "studies")
        for file in sorted((PROJECT / "config" / folder).glob("*.yaml"))
    )
    return {file.stem: file for file in files if "sweep" not in read_yaml(file)}


def _description(file: Path) -> str:
    """The first sentence of its opening comment."""
    line = file.read_text(encoding="utf-8").partition("\n")[0]
    return line.removeprefix("# ").partition(". ")[0].removesuffix(".") if line.startswith("#") else ""


def command(options: Namespace) -> None:
    files = shipped()
    if options.name is None:
        for name, file in files.items():
            print(f"{name:<{max(map(len, files))}}  {_description(file)}")
        return
    if (name := options.name.removesuffix(".yaml")) not in files:
        raise InputError(f"there is no example {name!r}; {suggestion(name, files)}")
    needed = [files[name], *(initial.file for initial in load_case(files[name]).initial_files.values())]
    copies = {Path(file.name): file.read_bytes() for file in needed}
    for copy, content in copies.items():
        if copy.exists() and copy.read_bytes() != content:
            raise InputError(
                f"{copy} exists and differs from the example; rename it, or go to another folder"
            )
    for copy, content in copies.items():
        copy.write_bytes(content)
    print(f"wrote {' and '.join(map(str, copies))}; run it with: ieq-ngs run {files[name].name} --out {name}")
