"""Where we differ from the paper: our choices, from the comments in config/paper/, and its slips."""

import re
from pathlib import Path

import pandas as pd

from ..case import read_yaml
from .typeset import markdown

# A comment that starts with "ours:", any further comment lines, and the setting under them.
_CHOICE = re.compile(r"^ *# ours:(.*\n(?: *#.*\n)*) *(.*)", re.MULTILINE)


def choices(config: Path) -> pd.DataFrame:
    rows = []
    for path in sorted((config / "paper").rglob("example_*.yaml"), key=lambda p: (p.name, len(p.parts))):
        for reason, setting in _CHOICE.findall(path.read_text(encoding="utf-8-sig", errors="replace")):
            example = path.stem.removeprefix("example_").replace("_", ".")
            words = re.sub(r"\n *#", " ", reason).split()
            rows.append((example, re.sub(r"^set: (&\w+ )?", "", setting), " ".join(words)))
    return pd.DataFrame(rows, columns=["example", "our setting", "why"])


def slips() -> dict[str, dict]:
    """By title: the `text`, and the `claims` that test it."""
    return read_yaml(Path(__file__).with_name("slips.yaml"))


def differences(config: Path) -> str:
    """The text of docs/differences.md."""
    parts = [
        "# Differences from the paper",
        "`python -m ieq_ngs.report.notes > docs/differences.md` writes this page from\n"
        "`ieq_ngs/report/slips.yaml` and the `# ours:` comments in `config/paper/`.\n"
        "The names in brackets are rows of `claims.csv`.",
        "## Where the text cannot be taken literally",
    ]
    for title, slip in slips().items():
        names = ", ".join(f"`{name}`" for name in slip.get("claims", ()))
        parts.append(f"**{title}.** {slip['text']}" + (f" ({names})" if names else ""))
    return "\n\n".join([*parts, "## What the paper leaves open", markdown(choices(config))])


if __name__ == "__main__":
    print(differences(Path("config")), end="")
