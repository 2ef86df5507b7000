"""Where we differ from the paper: its slips, and the settings that comments in config/paper/ explain."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ..case import read_yaml
from ..report.typeset import markdown

OPEN, CHANGED = "ours", "differs"  # the marks of a setting that the paper leaves open, and of one it prints


def choices(config: Path, mark: str) -> pd.DataFrame:
    """Each comment that starts with the mark, with its further lines and the setting under them."""
    pattern, rows = re.compile(rf"^ *# {mark}:(.*\n(?: *#.*\n)*) *(.*)", re.MULTILINE), []
    for path in sorted((config / "paper").rglob("example_*.yaml"), key=lambda p: (p.name, len(p.parts))):
        for reason, setting in pattern.findall(path.read_text(encoding="utf-8-sig", errors="replace")):
            example = path.stem.removeprefix("example_").replace("_", ".")
            words = re.sub(r"\n *#", " ", reason).split()
            rows.append((example, re.sub(r"^set: (&\w+ )?", "", setting), " ".join(words)))
    return pd.DataFrame(rows, columns=["example", "our setting", "why"])


def notes() -> dict[str, Any]:
    """`slips` has, by title, the `text` and the `claims` that test it. `untested` is a list of sentences."""
    return read_yaml(Path(__file__).with_name("notes.yaml"))


def differences(config: Path) -> str:
    """The text of docs/differences.md."""
    parts = [
        "# Differences from the paper",
        "`python -m ieq_ngs.paper.notes > docs/differences.md` writes this page from\n"
        "`ieq_ngs/paper/notes.yaml` and the comments in `config/paper/`.\n"
        "The names in brackets are rows of `claims.csv`.",
        "## Where the text cannot be taken literally",
    ]
    for title, slip in notes()["slips"].items():
        names = ", ".join(f"`{name}`" for name in slip.get("claims", ()))
        parts.append(f"**{title}.** {slip['text']}" + (f" ({names})" if names else ""))
    parts += ["## What we do not test", "\n".join(f"- {text}" for text in notes()["untested"])]
    parts += ["## Where we leave the printed settings", markdown(choices(config, CHANGED)).rstrip()]
    return "\n\n".join([*parts, "## What the paper leaves open", markdown(choices(config, OPEN))])


def main() -> None:
    print(differences(Path("config")), end="")


if __name__ == "__main__":
    main()
