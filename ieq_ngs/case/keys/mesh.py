"""The `mesh` key."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ..faults import Fault
from . import grading
from .section import Section
from .values import (
    Context,
    choice,
    existing_file,
    number,
    one_or_several,
    positive,
    read_by,
    several,
    switch,
    truth,
    whole,
)

MOST_ELEMENTS = 2**31 // 4  # their vertices are counted in 32 bits
MOST_LEVELS = 10  # the cells of the finest mesh are counted in 64 bits
_SHAPES = ("box", "polygon", "disk", "ball", "sphere", "file")
_STEP = (".step", ".stp")
# The boundaries of a box at the low and the high end of each axis.
SIDES = {
    1: (("left", "right"),),
    2: (("left", "right"), ("bottom", "top")),
    3: (("back", "front"), ("left", "right"), ("bottom", "top")),
}


def _coordinate(value: Any, context: Context) -> float:
    if abs(found := number(value, context)) > 1e50:
        raise Fault(f"{found:g} is too far out; choose units in which coordinates stay below 1e50")
    return found


def _interval(value: Any, context: Context) -> tuple[float, float]:
    low, high = several(_coordinate, "[0, 1.5], the two ends of one axis", (2,))(value, context)
    if not high - low > max(1e-50, 1e-12 * abs(low)):
        raise Fault(f"runs from {low:g} to {high:g}; give [low, high] for each axis, with low below high")
    return low, high


def _levels(value: Any, context: Context) -> int:
    if (levels := whole(0)(value, context)) > MOST_LEVELS:
        raise Fault(f"may be at most {MOST_LEVELS}; start from a finer mesh")
    return levels


def check_axisymmetry(bounds: Sequence[tuple[float, float]], periodic: Sequence[str] = ()) -> None:
    if len(bounds) != 2:
        raise Fault("needs a flat 2D mesh, which is turned about its y axis", "axisymmetric")
    if (least := bounds[0][0]) < -1e-12 * (bounds[0][1] - least):
        raise Fault(f"x is the radius, but the mesh reaches x = {least:g}; mesh only x ≥ 0", "axisymmetric")
    if "x" in periodic:
        raise Fault("x is the radius, which cannot be periodic; take it out", "periodic")


class Ball(Section):
    """A disk, a ball or a sphere."""

    mistaken: ClassVar = {"r": "radius", "origin": "center"}

    center: Annotated[tuple[float, ...], read_by(several(_coordinate, "[0, 0.5]", (2, 3)))] = Field(
        description="The coordinates of the centre."
    )
    radius: Annotated[float, read_by(positive)] = Field(description="The radius.")


class Adapt(Section):
    mistaken: ClassVar = {"max_level": "levels", "max_h_level": "levels", "depth": "levels"}

    levels: Annotated[int | None, read_by(_levels)] = Field(
        None,
        description="How often a cell's edges may be halved. Unless given, the interface's width decides.",
    )
    min_levels: Annotated[int | None, read_by(_levels)] = Field(
        None,
        description="How often they are halved everywhere. With `levels` or more the mesh is uniform.",
    )


def _adapt(value: Any, context: Context) -> Adapt | None:
    return None if truth(value) is False else Adapt.read({} if truth(value) else value, context)


_BOX = several(_interval, "[[0, 1], [0, 2]], with one to three axes", (1, 2, 3))
_CORNERS = several(several(_coordinate, "[0, 1.5]", (2,)), "[[0, 0], [1, 0], [0, 1]]")


class MeshSpec(Section):
    mistaken: ClassVar = {
        "n": "cells",
        "maxh": "h",
        "size": "h",
        "path": "file",
        "circle": "disk",
        "cylindrical": "axisymmetric",
        **dict.fromkeys(("adaptive", "adaptivity", "amr", "refine"), "adapt"),
        "levels": "adapt.levels",
        "element": "elements",
    }

    box: Annotated[tuple[tuple[float, float], ...] | None, read_by(_BOX)] = Field(
        None, description="`[low, high]` for each of one to three axes."
    )
    cells: Annotated[tuple[int, ...] | None, read_by(one_or_several(whole(1), "[40, 20]"))] = Field(
        None, description="For a structured box: one number, or one for each axis."
    )
    elements: Annotated[str | None, read_by(choice("simplex", "tensor"))] = Field(
        None,
        description="`simplex`, or on a box `tensor`: rectangles or bricks. Unless given, `simplex` with "
        "`cells` or `h`, and `tensor` for a box with neither.",
    )
    fine: Annotated[tuple[tuple[float, float], ...] | None, read_by(_BOX)] = Field(
        None, description="With `tensor`: a box inside `box`. It holds the `cells`, and beyond it cells grow."
    )
    split: Annotated[str | None, read_by(choice("diagonal", "mirrored"))] = Field(
        None,
        description="With `cells`: `diagonal` (unless given) cuts all cells alike, and `mirrored` makes "
        "each the mirror image of its neighbours.",
    )
    h: Annotated[float | None, read_by(positive)] = Field(
        None,
        description="In place of `cells`: the size of the elements. With neither, the size is chosen.",
    )
    polygon: Annotated[tuple[tuple[float, float], ...] | None, read_by(_CORNERS)] = Field(
        None, description="The corners `[[x, y], ...]` in order."
    )
    disk: Annotated[Ball | None, read_by(Ball.read)] = Field(
        None, description="`{center: [x, y], radius: r}`."
    )
    ball: Annotated[Ball | None, read_by(Ball.read)] = Field(
        None, description="`{center: [x, y, z], radius: r}`."
    )
    sphere: Annotated[Ball | None, read_by(Ball.read)] = Field(
        None, description="`{center: [x, y, z], radius: r}`: the surface alone."
    )
    file: Annotated[Path | None, read_by(existing_file)] = Field(
        None,
        description="A mesh file or a STEP file. Relative to the case file.",
    )
    axisymmetric: Annotated[bool | None, read_by(switch)] = Field(
        None, description="In 2D: x is the radius, and every integral has the weight 2πx."
    )
    periodic: Annotated[tuple[str, ...], read_by(one_or_several(choice("x", "y", "z"), "[x, y]"))] = Field(
        (), description="The periodic axes of a box, such as `[x, y]`."
    )
    adapt: Annotated[Adapt | None, read_by(_adapt)] = Field(
        None, description="Refines this mesh where the solution needs it: `true`, or such as `{levels: 4}`."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._check_shape()
        self._check_resolution()
        self._check_elements()
        if self.sized and not self.elements:
            self.__dict__["elements"] = "simplex"
        if self.tensor and self.h:
            lengths = (high - low for low, high in self.fine or self.box or ())
            cells = tuple(math.ceil(min(length / self.h, 1e30) * (1 - 1e-9)) for length in lengths)
            self.__dict__.update(cells=cells, h=None)
        if self.cells and self.box and len(self.cells) == 1:
            self.__dict__["cells"] = self.cells * len(self.box)
        if self.cells and not (self.split or self.tensor):
            self.__dict__["split"] = "diagonal"
        self.__dict__["periodic"] = tuple(sorted(set(self.periodic)))
        self.__dict__["axisymmetric"] = self.axisymmetric or None
        if (self.simplices or 0) > MOST_ELEMENTS:
            problem = (
                f"gives more than {MOST_ELEMENTS:,} elements, too many for memory; choose a coarser mesh"
            )
            raise Fault(problem, "cells" if self.cells else "h")
        return self

    def _check_shape(self) -> None:
        shapes = [shape for shape in _SHAPES if getattr(self, shape) is not None]
        if len(shapes) != 1:
            raise Fault(f"has {' and '.join(shapes) or 'no shape'}; give one of {', '.join(_SHAPES)}")
        if self.polygon is not None and len(self.polygon) < 3:
            raise Fault("needs three corners or more", "polygon")
        if (ball := self.disk or self.ball or self.sphere) and len(ball.center) != self.axes:
            raise Fault(f"a {shapes[0]} needs {self.axes} coordinates", shapes[0], "center")
        if self.axisymmetric and self.bounds:
            check_axisymmetry(self.bounds, self.periodic)
        if self.periodic and not self.box:
            raise Fault("only a box can be periodic; take this key out", "periodic")
        axes = "xyz"[: self.axes]
        if missing := [axis for axis in self.periodic if axis not in axes]:
            raise Fault(
                f"a {self.dim}D box has no {missing[0]} axis; choose from {', '.join(axes)}", "periodic"
            )

    def _check_resolution(self) -> None:
        if self.split and (self.h or not self.box):
            raise Fault("says how the cells of a box are cut; give cells, or take this key out", "split")
        if self.cells is not None:
            if not self.box:
                raise Fault("only a box has cells; take this key out, and give h for other shapes", "cells")
            if self.h:
                raise Fault(
                    "has both cells and h; keep cells for a structured mesh, or h for an unstructured one"
                )
            if len(self.cells) not in (1, self.dim):
                raise Fault(f"give one number, or one for each of the {self.dim} axes", "cells")
        elif self.h and self._meshed:
            raise Fault("a mesh file is used as it is, and only .step or .stp takes h; take h out", "h")

    def _check_elements(self) -> None:
        if (self.tensor or self.fine) and not self.box:
            key = "elements" if self.tensor else "fine"
            raise Fault("only a box has tensor elements; take this key out", key)
        if not (self.fine and self.box):
            return
        if not self.tensor and (self.elements or self.sized):
            raise Fault("needs tensor elements; add `elements: tensor`, or use `adapt` on simplices", "fine")
        if len(self.fine) != len(self.box):
            raise Fault(f"must have [low, high] for each of the box's {self.dim} axes", "fine")
        for axis, (low, high), (least, most) in zip("xyz", self.fine, self.box, strict=False):
            if low < least or high > most:
                problem = f"runs from {low:g} to {high:g} in {axis}, and the box from {least:g} to {most:g}"
                raise Fault(f"{problem}; keep it inside the box", "fine")

    @property
    def _meshed(self) -> bool:
        return self.file is not None and self.file.suffix.lower() not in _STEP

    @property
    def sized(self) -> bool:
        """Whether the cells are fixed. In a case they always are, since it chooses them otherwise."""
        return bool(self.cells or self.h or self._meshed)

    @property
    def tensor(self) -> bool:
        return self.elements == "tensor"

    def _axes(self) -> Iterator[tuple[grading.Interval, grading.Interval, int]]:
        return zip(self.box or (), self.fine or self.box or (), self.cells or (), strict=False)

    @property
    def all_cells(self) -> tuple[int, ...]:
        """For each axis of a structured box: its `cells`, and those beyond `fine`."""
        return tuple(sum(grading.counts(*axis)) for axis in self._axes())

    @property
    def ticks(self) -> list[np.ndarray]:
        """For each axis of a structured box: where its cells begin and end."""
        return [grading.ticks(*axis) for axis in self._axes()]

    @property
    def bounds(self) -> tuple[tuple[float, float], ...] | None:
        """A box around the domain. This, `dim`, `axes` and `simplices` are None for a file."""
        if ball := self.disk or self.ball or self.sphere:
            return tuple((middle - ball.radius, middle + ball.radius) for middle in ball.center)
        return (
            tuple((min(axis), max(axis)) for axis in zip(*self.polygon, strict=True))
            if self.polygon
            else self.box
        )

    @property
    def size(self) -> float | None:
        """The longest side of a box's `cells`, or `h`."""
        return max((high - low) / n for _, (low, high), n in self._axes()) if self.cells else self.h

    @property
    def mirrored(self) -> bool:
        return self.split == "mirrored"

    @property
    def dim(self) -> int | None:
        """Of the elements."""
        return len(self.box) if self.box else 3 if self.ball else None if self.file else 2

    @property
    def axes(self) -> int | None:
        """The number of coordinates."""
        return 3 if self.sphere else self.dim

    @property
    def simplices(self) -> float | None:
        """How many fill the domain. That is exact for a structured box, and a guess for Netgen."""
        if self.cells:
            return math.prod(map(float, self.all_cells)) * math.factorial(len(self.cells))
        if not (self.bounds and self.h):
            return None
        if self.sphere:
            return 2.3 * 4 * math.pi * min(self.sphere.radius / self.h, 1e30) ** 2
        # Netgen refines a thin box until it fits, but never below one layer of elements.
        cubes = math.prod(max(1.0, min((high - low) / self.h, 1e30)) for low, high in self.bounds)
        if self.polygon:
            sides = pairwise((*self.polygon, self.polygon[0]))
            cubes = abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in sides)) / 2 / self.h**2
        elif not self.box:
            cubes *= math.pi / (4 if self.disk else 6)
        return cubes * (1.0, 2.3, 5.0)[len(self.bounds) - 1]
