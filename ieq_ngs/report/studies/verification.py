"""What `ieq-ngs verify` found: as a table, as a picture and in words."""

import math
from pathlib import Path

import pandas as pd

from ...case import Case
from ...case.choices.mesh_size import mesh_options
from ...drawing.style import new_figure, save
from ...storage.atomic import write_text

GOOD = 0.01  # of the spread
_KINDS = {"time_error": "in time", "space_error": "in space"}


def write_verification(folder: Path, table: pd.DataFrame) -> None:
    write_text(folder / "verification.csv", table.to_csv(index=False))
    figure = new_figure(3.0, 4.5)
    ax = figure.subplots()
    for (column, kind), marker in zip(_KINDS.items(), "os", strict=True):
        worst = table.groupby("time")[column].max()
        shown = worst[(worst > 1e-12) & (worst < math.inf)]  # a smaller error is rounding
        ax.semilogy(shown, marker=marker, label=f"error {kind}" + " (not known)" * math.isinf(worst.max()))
    ax.axhline(GOOD, color="0.5", linewidth=0.7, linestyle="dashed", label=f"{GOOD:.0%}")
    whose = "spread, in the worst field" if table["field"].nunique() > 1 else "spread"
    ax.set(xlabel="$t$", ylabel=f"$L^2$ error / {whose}")
    ax.legend()
    save(figure, folder / "verification", ("png",))


def _finer_mesh(case: Case) -> str:
    """A chosen mesh must be stated in full. With a size alone, a case gets linear simplices."""
    mesh = case.mesh
    if case.chose_mesh and not mesh.adapt:
        return f"this in place of the mesh that was chosen: {mesh_options(case.with_finer_mesh(2))}"
    ways = {"adapt": "more `mesh.adapt.levels`", "cells": "more `mesh.cells`", "h": "a smaller `mesh.h`"}
    finer = next((way for key, way in ways.items() if getattr(mesh, key)), "a finer mesh")
    higher = not case.chose_mesh and case.order < (10 if mesh.tensor else 3)
    return finer + ", or a higher `order`" * higher + "."


def _fix(case: Case, table: pd.DataFrame, column: str) -> str:
    if column == "space_error":
        later = table.loc[table["time"] > 0, column].max()
        if later <= GOOD:
            start = (
                f"After t = 0 it is within {GOOD:.0%}, so only the initial data are too rough for the mesh."
            )
            return f"{start} If they matter, use {_finer_mesh(case)}"
        return f"Refine in space: use {_finer_mesh(case)}"
    if case.adaptive:
        return "Refine in time: use a smaller `adaptive.tolerance`."
    return "Refine in time: use a smaller `dt`, or take it out for error-controlled steps."


def in_words(case: Case, table: pd.DataFrame) -> list[str]:
    """The larger error comes first."""
    lines = []
    for column in sorted(_KINDS, key=lambda column: -table[column].max()):
        worst = table.loc[table[column].idxmax()]
        percent, time = 100 * worst[column], worst["time"]
        spread = f"the spread of {worst['field']}" if case.fields else "the spread"
        size = f"The error {_KINDS[column]} reaches {percent:.3g}% of {spread}, at t = {time:g}."
        if math.isinf(percent):
            size = f"The error {_KINDS[column]} is not known, since even the finer run may miss a feature."
        lines.append(f"{size} {_fix(case, table, column)}" if worst[column] > GOOD else size)
    if table[list(_KINDS)].max(axis=None) <= GOOD:
        lines.append(f"Both are within {GOOD:.0%}, so nothing needs refining.")
    return lines
