"""A table as CSV, Markdown and LaTeX."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ..storage.atomic import write_text

# The heading and number format of each column. The CSV keeps the names and every digit.
_COLUMNS = {
    "dofs": ("unknowns", "d"),
    "cpu_seconds": ("run (CPU s)", ".1f"),
    "direct_seconds": ("step (s)", ".3f"),
    "paper_seconds": ("paper (s)", ".0f"),
    "cpu_ratio": ("ratio", ".2f"),
    "direct_ratio": ("ratio", ".2f"),
    "paper_ratio": ("ratio", ".2f"),
    "cpu_margin": ("±", ".2f"),
    "direct_margin": ("±", ".2f"),
    "augmented_seconds": ("augmented (s)", ".4f"),
    "inverse_seconds": ("inverse (s)", ".4f"),
    "energy_change": ("energy", ".3%"),
    "u_change": ("u", ".3%"),
    "dt": ("dt", "g"),
    "l2_error": ("L2 error", ".3e"),
    "order": ("order", ".2f"),
    "first_rise": ("first at t", ".3g"),
}
_ROWS_A_PAGE = 48
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SYMBOLS = str.maketrans({"±": r"$\pm$", "×": r"$\times$"})


def cells(table: pd.DataFrame) -> list[list[str]]:
    """The headings and then the rows, as text."""
    columns = []
    for name, values in table.items():
        heading, form = _COLUMNS.get(str(name), (str(name), ".4g" if values.dtype == float else ""))
        columns.append([heading, *("" if pd.isna(value) else format(value, form) for value in values)])
    return [list(row) for row in zip(*columns, strict=True)]


def _is_number(table: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]


def markdown(table: pd.DataFrame) -> str:
    head, *rows = [[re.sub(r"([\\|*<])", r"\\\1", text) for text in row] for row in cells(table)]
    rule = ["--:" if number else "---" for number in _is_number(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))


def _latex_text(text: str) -> str:
    if match := re.fullmatch(r"(-?[\d.]+)e([-+]\d+)", text):
        factor = "" if match[1] == "1" else rf"{match[1]} \times "
        return f"${factor}10^{{{int(match[2])}}}$"
    return re.sub(r"[\\~^&%$#_{}]", lambda match: _LATEX.get(match[0], "\\" + match[0]), text).translate(
        _SYMBOLS
    )


def latex(table: pd.DataFrame, caption: str) -> str:
    """Needs only the package booktabs, so a long table becomes several floats with one number."""
    head, *rows = [" & ".join(map(_latex_text, row)) + r" \\" for row in cells(table)]
    columns = "".join("r" if number else "l" for number in _is_number(table))
    gap, title = min(6, 24 / len(columns)), _latex_text(caption)
    lines: list[str] = []
    for part in np.array_split(rows, math.ceil(len(rows) / _ROWS_A_PAGE) or 1):
        again = rf"\addtocounter{{table}}{{-1}}\caption[]{{{title} (Continued.)}}"
        lines += [
            r"\begin{table}",
            rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{gap:.1f}pt}}",
            again if lines else rf"\caption{{{title}}}",
            rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            *(r"\toprule", head, r"\midrule", *part, r"\bottomrule"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join([*lines, ""])


def write_table(table: pd.DataFrame, caption: str, stem: Path) -> None:
    write_text(stem.with_suffix(".csv"), table.to_csv(index=False))
    write_text(stem.with_suffix(".md"), f"{caption}\n\n{markdown(table)}")
    write_text(stem.with_suffix(".tex"), latex(table, caption))
