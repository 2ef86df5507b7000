"""Reads PNG, JPEG and the other formats that Pillow knows."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageMode, UnidentifiedImageError

from ..faults import Fault
from .contents import Contents
from .memory import room_for
from .picture import Colours, Picture, bands, contents_of, in_grey

# The colours and the full scale of the modes whose samples are taken as they are. Others become RGBA.
_MODES: dict[str, tuple[Colours, int | None]] = {
    "1": ("grey", 1),
    "L": ("grey", 255),
    "LA": ("grey", 255),
    "I;16": ("grey", 65535),
    "I;16B": ("grey", 65535),
    "I;16L": ("grey", 65535),
    "I": ("grey", None),
    "F": ("grey", None),
    "P": ("palette", 255),
    "RGB": ("rgb", 255),
    "RGBA": ("rgb", 255),
    "CMYK": ("cmyk", 255),
}
_WITH_ALPHA = {"1": "LA", "L": "LA", "RGB": "RGBA"}  # for pictures in which one colour is transparent
_STILL_FORMATS = ("MPO", "PSD")  # their further frames are previews or layers of the first
_PNG_DEPTH_AT = 24  # the byte of a PNG file that holds the bits of a sample
_MOST_BYTES = 4  # of a pixel in Pillow, which pads pixels of several samples to that


@contextmanager
def opened(path: Path) -> Iterator[Image.Image]:
    """The file in Pillow, without its warnings about metadata or its limit on pixels: we know the memory."""
    limit = Image.MAX_IMAGE_PIXELS
    Image.MAX_IMAGE_PIXELS = None
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            yield image
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def _mode(image: Image.Image) -> str:
    """The mode in which the samples are taken."""
    if "transparency" in image.info and image.mode in _WITH_ALPHA:
        return _WITH_ALPHA[image.mode]
    return image.mode if image.mode in _MODES else "RGBA"


def _palette(image: Image.Image) -> np.ndarray:
    """(index, RGBA). Pillow keeps a palette's transparency in several ways, so it converts every index."""
    swatch = image.crop((0, 0, 256, 1))
    swatch.frombytes(bytes(range(256)))
    return np.asarray(swatch.convert("RGBA"))[0]


def decoded(image: Image.Image) -> Picture:
    """The present frame. It is copied band by band, since Pillow would hold two more copies of the whole."""
    image.load()
    mode = _mode(image)
    layout = ImageMode.getmode(mode)
    dtype = np.uint8 if mode == "1" else layout.typestr
    samples = np.empty((1, image.height, image.width, len(layout.bands)), dtype)
    for rows in bands(image.height, image.width):
        band = image.crop((0, rows.start, image.width, rows.stop)).convert(mode)
        samples[0, rows] = np.atleast_3d(np.asarray(band))
    return Picture(
        samples,
        *_MODES[mode],
        alpha="straight" if mode.endswith("A") else None,
        palette=_palette(image) if mode == "P" else None,
        orientation=image.getexif().get(ExifTags.Base.Orientation, 1),
    )


def _png_depth(path: Path) -> int:
    with path.open("rb") as file:
        file.seek(_PNG_DEPTH_AT)
        return file.read(1)[0]


def _at_own_depth(picture: Picture, path: Path, bits: int) -> Picture:
    """A PNG with its stored samples. Pillow scales 2 and 4 bits up to 8, and cuts 16-bit colours down."""
    if picture.full != 255 or picture.colours == "palette" or bits == 8:
        return picture
    full = 2**bits - 1
    if bits < 8:
        return replace(picture, samples=picture.samples // (255 // full), full=full)
    from imagecodecs import png_decode

    samples = png_decode(path.read_bytes())[None]
    return replace(picture, samples=samples, colours="rgb" if samples.shape[-1] > 2 else "grey", full=full)


def _memory(image: Image.Image, bits: int) -> int:
    """The bytes of Pillow's pixels, of our copy, and of the greys if they are not that copy."""
    mode = _mode(image)
    layout = ImageMode.getmode(mode)
    size = np.dtype(layout.typestr).itemsize
    if len(layout.bands) == 1:
        return image.width * image.height * size * (3 if mode == "P" or bits in (2, 4) else 2)
    samples = len(layout.bands) + 2  # greys are made in front of two backdrops
    copies = 3 if bits == 16 else 1  # such a PNG is decoded once more, with two bytes for a sample
    return image.width * image.height * (_MOST_BYTES + copies * samples)


def read_picture(path: Path, channel: int | None) -> Contents | None:
    """The picture in this file, or None if Pillow does not know its format."""
    try:
        with opened(path) as image:
            frames = getattr(image, "n_frames", 1)
            if frames > 1 and image.format not in _STILL_FORMATS:
                fix = "save the one that you want, or all of them as a TIFF stack if they are slices"
                raise Fault(f"is an animation of {frames} frames; {fix}", "file")
            bits = _png_depth(path) if image.format == "PNG" else 8
            memory = _memory(image, bits)
            with room_for(image.size, memory):
                picture = _at_own_depth(decoded(image), path, bits)
                return contents_of(in_grey(picture, channel), memory)
    except UnidentifiedImageError:
        return None
