"""A decoded picture of any format, and the greys that it shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..faults import Fault
from .contents import Contents, Pair

Colours = Literal["grey", "inverted", "palette", "rgb", "cmyk"]  # in an inverted grey, 0 is white
Alpha = Literal["straight", "premultiplied"]

FAINT = 0.1  # of the span from black to white: greys that cover less show hardly anything
_SAMPLES_OF_COLOUR = {"grey": 1, "inverted": 1, "palette": 1, "rgb": 3, "cmyk": 4}
_LUMA = np.array([19595, 38470, 7471]) / 2**16  # ITU-R 601's weights of red, green and blue, as in Pillow
_BAND = 2**16  # pixels at a time: their doubles stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture's samples as they are stored, with what its header says about them."""

    samples: np.ndarray  # (page, row, column, sample): the colour's samples, then alpha or further channels
    colours: Colours
    full: int | None  # the greatest value of a sample; floats and signed or 32-bit integers name none
    alpha: Alpha | None = None
    palette: np.ndarray | None = None  # (index, sample): bytes of red, green, blue and perhaps alpha
    orientation: int = 1  # as TIFF and Exif number it


def bands(rows: int, columns: int) -> Iterator[slice]:
    """Slices of a page's rows, each so small that a copy of it costs no memory to speak of."""
    height = max(_BAND // columns, 1)
    return (slice(top, min(top + height, rows)) for top in range(0, rows, height))


def _parts(samples: np.ndarray) -> Iterator[tuple[int, slice]]:
    pages, rows, columns = samples.shape[:3]
    return ((page, band) for page in range(pages) for band in bands(rows, columns))


def chosen_channel(channel: int | None, channels: int) -> int:
    """The index of the channel to take out of so many. One of several must be named."""
    if channel is None and channels > 1:
        raise Fault(f"has {channels} channels; choose one, by `channel: 0` to `{channels - 1}`", "file")
    if channel is not None and channel >= channels:
        has = f"{channels} channels, counted from 0" if channels > 1 else "only one channel"
        raise Fault(f"the file has {has}, so there is no channel {channel}", "channel")
    return channel or 0


def _full_scale(samples: np.ndarray, full: int | None) -> float:
    """The value of these samples that means all of a colour or of opacity. In a mask that is 1."""
    greatest = float(samples.max())
    return 1.0 if greatest == 1 else full or max(greatest, 1.0)


def _blended(picture: Picture, white: float, opaque: float, backdrop: float) -> np.ndarray:
    """(page, row, column): the picture's greys in front of a backdrop of this grey."""
    count = _SAMPLES_OF_COLOUR[picture.colours]
    greys = np.empty(picture.samples.shape[:3], picture.samples.dtype)

    def rounded(shades: np.ndarray) -> np.ndarray:
        return shades if greys.dtype.kind == "f" else np.floor(shades + 0.5)

    for part in _parts(greys):
        samples = np.moveaxis(picture.samples[part], -1, 0).astype(float, order="C")
        shades = samples[:count]
        if picture.colours in ("inverted", "cmyk"):
            shades = white - shades
        if picture.colours == "cmyk":
            shades = rounded(shades[:3] * shades[3] / white)
        if picture.alpha:
            opacity = samples[count] / opaque
            covering = shades if picture.alpha == "premultiplied" else shades * opacity
            shades = rounded(np.minimum(covering + backdrop * (1 - opacity), white))
        greys[part] = shades[0] if len(shades) == 1 else rounded(np.tensordot(_LUMA, shades, 1))
    return greys


def _from_colours(picture: Picture) -> np.ndarray:
    """White shows through what is transparent. Black does so if only that brings out a white shape."""
    count = _SAMPLES_OF_COLOUR[picture.colours]
    white = _full_scale(picture.samples[..., :count], picture.full)
    opaque = _full_scale(picture.samples[..., count], picture.full) if picture.alpha else 1.0
    on_white = _blended(picture, white, opaque, backdrop=white)
    if not picture.alpha or np.ptp(on_white) >= FAINT * white:
        return on_white
    on_black = _blended(picture, white, opaque, backdrop=0)
    return on_black if np.ptp(on_black) >= FAINT * white else on_white


def _from_palette(indices: np.ndarray, palette: np.ndarray) -> np.ndarray:
    """The greys of the palette's colours. Only the colours that are used decide on the backdrop."""
    used = np.zeros(len(palette), bool)
    for part in _parts(indices):
        used[indices[part]] = True
    alpha: Alpha | None = "straight" if palette.shape[1] == 4 else None
    table = np.zeros(len(palette), np.uint8)
    table[used] = _from_colours(Picture(palette[None, None, used], "rgb", 255, alpha)).ravel()
    # Segmentation tools save the labels 0 and 1 with a colour on black, or with no colours at all.
    if used[:2].sum() == used.sum() == 2:
        colour_on_black = table[0] == 0 and np.ptp(palette[1, :3]) > 0
        if colour_on_black or table[0] == table[1]:
            table[:2] = 0, 1
    greys = np.empty(indices.shape, np.uint8)
    for part in _parts(indices):
        greys[part] = table[indices[part]]
    return greys


def in_grey(picture: Picture, channel: int | None) -> Picture:
    """The picture with one sample for each pixel: that of this channel, or else the grey that it shows."""
    samples = picture.samples
    if picture.palette is not None and channel is None:
        greys = _from_palette(samples[..., 0], picture.palette)
        return Picture(greys[..., None], "grey", 255, orientation=picture.orientation)
    coloured = picture.colours in ("rgb", "cmyk") or (picture.alpha and samples.shape[-1] == 2)
    if coloured and channel is None:
        return Picture(
            _from_colours(picture)[..., None], "grey", picture.full, orientation=picture.orientation
        )
    chosen = samples[..., chosen_channel(channel, samples.shape[-1]), None]
    colours: Colours = "inverted" if picture.colours == "inverted" else "grey"
    return Picture(chosen, colours, picture.full, orientation=picture.orientation)


def upright(grey: Picture) -> np.ndarray:
    """(page, row, column): a view of a grey picture's samples, turned as a viewer shows them."""
    pages = grey.samples[..., 0]
    if grey.orientation in (5, 6, 7, 8):
        pages = pages.swapaxes(1, 2)
    if grey.orientation in (2, 3, 6, 7):
        pages = pages[:, :, ::-1]
    if grey.orientation in (3, 4, 7, 8):
        pages = pages[:, ::-1]
    return pages


def _black_and_white(grey: Picture, extremes: Pair) -> Pair:
    """Samples within [0, 1] are a mask or shares of white. Others that name no white are stretched."""
    if extremes[0] >= 0 and extremes[1] <= 1:
        ends = (0.0, 1.0)
    else:
        ends = (0.0, float(grey.full)) if grey.full else extremes
    return ends[::-1] if grey.colours == "inverted" else ends


def contents_of(grey: Picture, memory: int) -> Contents:
    """A grey picture's pixels, indexed x, y, z. The top row has the greatest y, and the pages rise in z."""
    pixels = upright(grey)[:, ::-1].T
    contents = Contents.of(pixels[..., 0] if pixels.shape[2] == 1 else pixels, memory)
    return replace(contents, black_and_white=_black_and_white(grey, contents.extremes))
