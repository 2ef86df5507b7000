"""The look of every picture, and how it is saved. Needs no display."""

import math
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..storage.atomic import atomic

WIDTH = 7.0  # inches: the text width of a journal page
# Okabe and Ito's colours, which colour-blind readers can tell apart, and one more.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999", "#882255")
DASHES = ("solid", "dashed", "dotted")
MARKERS = "os^Dv<>ph"
COLOUR_MAP = "RdYlBu_r"

_STYLE = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}


def new_figure(height: float, width: float = WIDTH, kind: type[Figure] = Figure) -> Figure:
    """An empty figure in our style; sizes are in inches."""
    matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
    return kind(figsize=(width, height), layout="constrained")


def save(figure: Figure, stem: str | Path, formats: tuple[str, ...] = ("png", "pdf")) -> list[Path]:
    """Write `stem`.png and `stem`.pdf. The same figure gives the same bytes."""
    paths = [Path(f"{stem}.{suffix}") for suffix in formats]
    for path, suffix in zip(paths, formats, strict=True):
        with atomic(path) as file:
            figure.savefig(file, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else None)
        figure.set_layout_engine("none")  # it is laid out now, and doing so again is slow
    return paths


def plain(text: str) -> str:
    """A label that matplotlib shows as it stands, and does not read as mathematics."""
    return text.replace("$", r"\$")


def number(value: float) -> str:
    """For use between dollar signs: 0.05, 10^{-4} or 2.5 × 10^{-4}."""
    if value == 0 or not math.isfinite(value) or 1e-3 <= abs(value) < 1e5:
        return f"{value:.0f}" if abs(value) > 9999 else f"{value:.4g}"
    digits, exponent = f"{value:.2e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return f"{factor}10^{{{int(exponent)}}}"
