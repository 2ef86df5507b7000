"""Initial data in a file: a picture, an array or a snapshot."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ..data.contents import Contents, Scaled
from ..data.formats import read_contents
from ..data.picture import FAINT
from ..faults import Fault
from ..formulas.formula import Formula
from .section import Section
from .values import Context, existing_file, formula, number, read_by, several, text, whole


def _two_pixel_values(value: Any, context: Context) -> tuple[float, float]:
    first, second = several(number, "[0, 4095]", (2,))(value, context)
    if first == second:
        raise Fault("must be two different values, such as [0, 4095]")
    return first, second


class InitialFile(Section):
    mistaken: ClassVar = {
        "path": "file",
        "image": "file",
        "picture": "file",
        "values": "range",
        "field": "array",
        "levels": "pixels",
        "window": "pixels",
    }
    names: ClassVar[frozenset[str]] = frozenset()  # like a formula without variables

    file: Annotated[Path, read_by(existing_file)] = Field(
        description="A picture, a TIFF stack, a `.npy` array or a snapshot (`.vtu`, `.vtr`). "
        "Relative to the case file."
    )
    range: Annotated[tuple[float, float] | None, read_by(several(number, "[-1, 1]", (2,)))] = Field(
        None,
        description="The values of black and white, which a picture needs. An array or a snapshot is "
        "stretched to them, if they are given.",
    )
    pixels: Annotated[tuple[float, float] | None, read_by(_two_pixel_values)] = Field(
        None,
        description="The pixel values that stand for the two ends of `range`. Unless given they are black "
        "and white, or 0 and 1 in a picture that holds nothing else.",
    )
    channel: Annotated[int | None, read_by(whole(0))] = Field(
        None,
        description="Which channel of a picture or a stack to take, counted from 0. Needed if it has "
        "several that are not colours.",
    )
    array: Annotated[str | None, read_by(text)] = Field(
        None, description="Which of a snapshot's arrays to take; that of the field's own name unless given."
    )

    def contents(self, field: str) -> Contents:
        """The numbers that the file holds for the field of this name."""
        return read_contents(self.file, field, self.array, self.channel)

    def data(self, field: str) -> Scaled:
        """The initial data of the field of this name."""
        contents = self.contents(field)
        if self.range is None and contents.black_and_white:
            raise Fault("a picture needs the values of black and white; add such as [-1, 1]", "range")
        if self.range is None and self.pixels:
            raise Fault("`pixels` needs the values that they stand for; add such as [-1, 1]", "range")
        return Scaled(contents, self.pixels or contents.black_and_white or contents.extremes, self.range)

    def notes(self, field: str) -> list[str]:
        """A warning if the field of this name would start nearly uniform, since the pixels are misjudged."""
        contents = self.contents(field)
        least, greatest = contents.extremes
        found = f"the pixels of {self.file.name} lie between {least:.8g} and {greatest:.8g}"
        if self.pixels:
            if least < max(self.pixels) and greatest > min(self.pixels):
                return []
            return [f"{found}, and none lies inside `initial.pixels`, so {field} starts uniform"]
        if contents.black_and_white is None:
            return []
        if least == greatest:
            return [
                f"all pixels of {self.file.name} are {least:.8g}, so {field} starts uniform; if the picture "
                "should show something, save it again, or set `initial.channel` or `initial.pixels`"
            ]
        black, white = contents.black_and_white
        if greatest - least >= FAINT * abs(white - black):
            return []
        darkest, lightest = sorted(contents.extremes, reverse=black > white)
        return [
            f"{found}, but black is {black:g} and white {white:g}, so {field} starts nearly uniform; "
            f"set `initial.pixels` to the values that stand for the ends of `range`, such as "
            f"[{darkest:.8g}, {lightest:.8g}]"
        ]

    def digest(self) -> str:
        with self.file.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def read_initial(value: Any, context: Context) -> Formula | InitialFile:
    if isinstance(value, dict):
        return InitialFile.read(value, context)
    if isinstance(value, str) and value.strip().lower().endswith(
        (".png", ".jpg", ".tif", ".tiff", ".npy", ".vtu", ".vtr")
    ):
        raise Fault("for data in a file, write such as {file: picture.png, range: [-1, 1]}")
    return formula(*"xyz", "rand")(value, context)
