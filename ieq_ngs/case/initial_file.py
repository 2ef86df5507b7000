"""Initial data in a file: a picture, an array or a snapshot."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from ..storage import field as storage
from .faults import Fault
from .formula import Formula
from .section import Section
from .snapshot import read_snapshot
from .values import Context, existing_file, formula, number, read_by, several, text

Data = np.ndarray | storage.Field  # an array is indexed x, y, z, and its entries fill the bounding box
_WHITE = {"I;16": 2**16 - 1, "I;16B": 2**16 - 1, "I;16L": 2**16 - 1}


def _picture(path: Path) -> np.ndarray:
    """From 0 for black to 1 for white. The pages of a TIFF stack rise in z."""
    from PIL import Image, ImageOps, ImageSequence

    def grey(page: Image.Image) -> np.ndarray:
        page = ImageOps.exif_transpose(page)
        if page.mode in (*_WHITE, "I", "F"):
            return np.asarray(page, float) / _WHITE.get(page.mode, 1)
        white = Image.new("RGBA", page.size, "white")  # it shows through what is transparent
        return np.asarray(Image.alpha_composite(white, page.convert("RGBA")).convert("L"), float) / 255

    with Image.open(path) as image:
        pages = ImageSequence.Iterator(image) if image.format == "TIFF" else [image]
        stack = np.stack([grey(page)[::-1].T for page in pages], axis=-1)
    if stack.min() < 0 or stack.max() > 1:  # these formats name no white
        stack = (stack - stack.min()) / (np.ptp(stack) or 1)
    return stack[..., 0] if stack.shape[2] == 1 else stack


@lru_cache(maxsize=4)
def _read(path: Path, stamp: tuple[int, int], name: str, stated: bool) -> Data:
    """`stamp` changes when the file does."""
    try:
        if path.suffix.lower() == ".vtu":
            data: Data = read_snapshot(path, name, stated)
        elif path.suffix.lower() == ".npy":
            data = np.load(path, allow_pickle=False).astype(float, casting="same_kind")
        else:
            data = _picture(path)
    except Fault:
        raise
    except Exception as error:  # each reader has errors of its own
        problem = f"{path} cannot be read ({str(error) or 'damaged'})"
        raise Fault(
            f"{problem}; give a picture, a TIFF stack, a .npy array or a .vtu snapshot", "file"
        ) from None
    values = values_of(data)
    if not (values.size and 1 <= values.ndim <= 3 and np.isfinite(values).all()):
        raise Fault(f"{path} must hold finite numbers along one to three axes; look for NaN", "file")
    return data


def values_of(data: Data) -> np.ndarray:
    return data if isinstance(data, np.ndarray) else data.u


class InitialFile(Section):
    mistaken: ClassVar = {
        "path": "file",
        "image": "file",
        "picture": "file",
        "values": "range",
        "field": "array",
    }
    names: ClassVar[frozenset[str]] = frozenset()  # like a formula without variables

    file: Annotated[Path, read_by(existing_file)] = Field(
        description="A picture, a TIFF stack, a `.npy` array or a `.vtu` snapshot. Relative to the case file."
    )
    range: Annotated[tuple[float, float] | None, read_by(several(number, "[-1, 1]", (2,)))] = Field(
        None,
        description="The values of black and white, which a picture needs. An array or a snapshot is "
        "stretched to them, if they are given.",
    )
    array: Annotated[str | None, read_by(text)] = Field(
        None, description="Which of a snapshot's arrays to take; that of the field's own name unless given."
    )

    def data(self, field: str) -> Data:
        """For the field of this name."""
        status = self.file.stat()
        data = _read(self.file, (status.st_mtime_ns, status.st_size), self.array or field, bool(self.array))
        values, picture = values_of(data), self.file.suffix.lower() not in (".npy", ".vtu")
        if self.range is None:
            if picture:
                raise Fault("a picture needs the values of black and white; add such as [-1, 1]", "range")
            return data
        shares = values if picture else (values - values.min()) / (np.ptp(values) or 1)
        values = self.range[0] + (self.range[1] - self.range[0]) * shares
        return values if isinstance(data, np.ndarray) else storage.Field(data.points, data.cells, values, 0.0)

    def digest(self) -> str:
        return hashlib.sha256(self.file.read_bytes()).hexdigest()


def read_initial(value: Any, context: Context) -> Formula | InitialFile:
    if isinstance(value, dict):
        return InitialFile.read(value, context)
    if isinstance(value, str) and value.strip().lower().endswith(
        (".png", ".jpg", ".tif", ".tiff", ".npy", ".vtu")
    ):
        raise Fault("for data in a file, write such as {file: picture.png, range: [-1, 1]}")
    return formula(*"xyz", "rand")(value, context)
