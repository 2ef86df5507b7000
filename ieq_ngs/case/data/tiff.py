"""Reads TIFF pictures and stacks, by tifffile."""

import logging
import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TIFF, TiffFile, TiffPage, TiffPageSeries

from ..faults import Fault
from . import pillow
from .contents import Contents
from .memory import room_for
from .picture import Alpha, Colours, Picture, chosen_channel, contents_of, in_grey, upright

_COLOURS: dict[int, Colours] = {
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.MINISWHITE: "inverted",
    PHOTOMETRIC.PALETTE: "palette",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
}
_ALPHAS: dict[int, Alpha] = {EXTRASAMPLE.UNASSALPHA: "straight", EXTRASAMPLE.ASSOCALPHA: "premultiplied"}
_SLICES = "ZIQ"  # tifffile's letters for depth, for a sequence of pages, and for an axis without a name
_BUFFER = 2**24  # bytes of compressed data at a time; tifffile's own 256 MB would count against the memory
_SAVE_ONE = "save the picture or the stack that you want in a file of its own"


@contextmanager
def _opened(path: Path) -> Iterator[TiffFile]:
    """The file in tifffile, without its log. Whatever damage matters is refused here in our own words."""
    log = logging.getLogger("tifffile")
    disabled = log.disabled
    log.disabled = True
    try:
        # A run knows its data by this file's digest, so the companions of an OME file are not followed.
        with TiffFile(path, _multifile=False) as tiff:
            yield tiff
    finally:
        log.disabled = disabled


def _lacks_slices(tiff: TiffFile) -> bool:
    """Whether a large ImageJ stack, whose slices all follow one directory, ends before its last slice."""
    page = tiff.pages.first
    if len(tiff.pages) > 1 or page.compression != COMPRESSION.NONE or not tiff.imagej_metadata:
        return False
    stored = (tiff.filehandle.size - page.dataoffsets[0]) // page.nbytes
    # A single slice that was cut out of a stack may still have the stack's metadata.
    return 1 < stored < tiff.imagej_metadata.get("images", 1)


def _is_whole(tiff: TiffFile, pages: Sequence[TiffPage]) -> bool:
    """Whether all pages and strips are there. tifffile skips lost pages, and some codecs pad short strips."""
    file = tiff.filehandle
    assert tiff.pages.next_page_offset
    file.seek(tiff.pages.next_page_offset)
    if any(struct.unpack(tiff.tiff.offsetformat, file.read(tiff.tiff.offsetsize))) or _lacks_slices(tiff):
        return False
    return all(
        offset + count <= file.size
        for page in pages
        if page.compression != COMPRESSION.NONE
        for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)
    )


def _full_pages(tiff: TiffFile) -> list[TiffPage]:
    """The pages, without thumbnails, a pyramid's coarser levels and masks of transparency."""
    pages = [page.aspage() for page in tiff.pages]
    if not (pages and _is_whole(tiff, pages)):
        raise Fault("is cut short or damaged: some of its pixels are missing; copy or save it again", "file")
    return [page for page in pages if not (page.is_reduced or page.is_mask)] or pages


def _colours(page: TiffPage) -> Colours | None:
    """The kind of the samples that tifffile gives for this page, or None if Pillow must convert them."""
    if page.compression == COMPRESSION.OJPEG or page.compression not in TIFF.DECOMPRESSORS:
        return None
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG:
        return "rgb" if page.samplesperpixel == 3 and page.axes.endswith("S") else None
    return _COLOURS.get(page.photometric)


def _orientation(page: TiffPage) -> int:
    return page.tags.valueof("Orientation", 1)


def _picture(page: TiffPage, samples: np.ndarray) -> Picture:
    """These samples, with the meaning that the page's tags give them."""
    colours = _colours(page)
    assert colours
    bits = 8 if isinstance(page.bitspersample, tuple) else page.bitspersample  # RGB 565 comes as bytes
    names_white = samples.dtype.kind in "bu" and bits <= 16
    alpha = _ALPHAS.get(page.extrasamples[0]) if page.extrasamples else None
    if colours == "rgb" and page.samplesperpixel == 4 and not page.extrasamples:
        alpha = "straight"  # old writers leave the tag out
    palette = None
    if colours == "palette" and page.colormap is not None:
        # The standard asks for 16 bits, but some writers store bytes.
        palette = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)
    samples = samples.view(np.uint8) if samples.dtype == bool else samples
    full = 2**bits - 1 if names_white else None
    return Picture(samples, colours, full, alpha, palette, _orientation(page))


def _kind(page: TiffPage) -> tuple:
    """What pages must share for their samples to mean the same."""
    palette = None if page.colormap is None else page.colormap.tobytes()
    layout = (page.shaped, page.dtype, page.bitspersample, page.extrasamples)
    return layout, _colours(page), palette, _orientation(page)


def _memory(page: TiffPage, samples: int) -> int:
    """The bytes for so many samples like this page's, for their greys, and for decoding a strip or a tile."""
    greys = samples if page.photometric == PHOTOMETRIC.PALETTE else 0
    if page.samplesperpixel > 1:
        greys = 2 * samples // page.samplesperpixel  # they are made in front of two backdrops
    strip = 0 if page.is_memmappable else 3 * math.prod(page.chunks)  # as stored, unpacked and unpredicted
    return (samples + greys + strip) * (page.nbytes // page.size)


def _axes(series: TiffPageSeries) -> dict[str, int]:
    """The lengths of the axes that count, in their order: Z slices, C channels, Y, X and S samples."""
    axes: dict[str, int] = {}
    for letter, length in zip(series.axes, series.shape, strict=True):
        if length == 1:
            continue
        if letter == "T":
            fix = "save the one that you want, or label them as slices if that is what they are"
            raise Fault(f"holds {length} points in time; {fix}", "file")
        letter = "Z" if letter in _SLICES else letter
        if letter not in "ZCYXS" or letter in axes:
            shape = f"the shape {series.shape} with the axes {series.axes}"
            raise Fault(f"has {shape}, which are more than slices and channels; {_SAVE_ONE}", "file")
        axes[letter] = length
    if series.keyframe.samplesperpixel > 1 and "S" not in axes:  # its writer calls the samples channels
        return {letter.replace("C", "S"): length for letter, length in axes.items()}
    return axes


def _read_series(series: TiffPageSeries, channel: int | None) -> Contents:
    """A picture or a stack whose axes tifffile knows. Uncompressed data are mapped from the disk."""
    page = series.keyframe
    axes = _axes(series)
    if any(plane is None for plane in series.pages):
        raise Fault(f"lacks planes, which may lie in other files of its set; {_SAVE_ONE}", "file")
    plane = chosen_channel(channel, axes["C"]) if "C" in axes else 0
    memory = _memory(page, series.size)
    with room_for([axes.get(letter, 1) for letter in "XYZC"], memory):
        mapped = page.is_memmappable and series.dataoffset is not None
        stored = series.asarray(out="memmap" if mapped else None, maxworkers=1, buffersize=_BUFFER)
        axes |= {letter: 1 for letter in "CZYXS" if letter not in axes}
        order = [list(axes).index(letter) for letter in "CZYXS"]
        samples = np.asarray(stored).reshape(list(axes.values())).transpose(order)[plane]
        return contents_of(in_grey(_picture(page, samples), channel if axes["C"] == 1 else None), memory)


def _samples(page: TiffPage) -> np.ndarray:
    """(slice, row, column, sample), whether the page keeps its samples together or in planes."""
    stored = page.asarray(squeeze=False, maxworkers=1, buffersize=_BUFFER)
    return np.moveaxis(stored, 0, -1).reshape(*stored.shape[1:4], -1)


def _size(page: TiffPage) -> tuple[int, int]:
    """The page's width and height, as a viewer shows it."""
    size = (page.imagewidth, page.imagelength)
    return size[::-1] if _orientation(page) > 4 else size


def _read_like_pages(pages: Sequence[TiffPage], channel: int | None) -> Contents:
    """A stack of pages of one kind, which were written one by one."""
    first = pages[0]
    memory = _memory(first, first.size * (len(pages) + 1))
    with room_for((*_size(first), len(pages)), memory):
        shape = (first.imagelength, first.imagewidth, first.samplesperpixel)
        samples = np.empty((len(pages), *shape), first.dtype)
        for index, page in enumerate(pages):
            samples[index] = _samples(page)
        return contents_of(in_grey(_picture(first, samples), channel), memory)


def _converted(path: Path, page: TiffPage) -> Picture:
    """A page whose colours or compression only Pillow can decode, such as Lab."""
    try:
        with pillow.opened(path) as image:
            image.seek(page.index)
            return pillow.decoded(image)
    except (OSError, ValueError, KeyError):
        colours, compression = (getattr(tag, "name", tag) for tag in (page.photometric, page.compression))
        problem = f"has the colours {colours} with the compression {compression}, which cannot be decoded"
        raise Fault(f"{problem}; save it in grey or RGB, uncompressed or with LZW or ZIP", "file") from None


def _read_unlike_pages(path: Path, pages: Sequence[TiffPage], channel: int | None) -> Contents:
    """Pages that are each turned into greys from 0 to 255, since their samples do not mean the same."""
    width, height = _size(pages[0])
    memory = 8 * width * height * (len(pages) + 3)  # doubles, with room to convert one page
    with room_for((width, height, len(pages)), memory):
        greys = np.empty((len(pages), height, width))
        for index, page in enumerate(pages):
            picture = _picture(page, _samples(page)) if _colours(page) else _converted(path, page)
            grey = in_grey(picture, channel)
            greys[index] = upright(grey) * (255 / (grey.full or 1))
            if grey.colours == "inverted":
                greys[index] = 255 - greys[index]
        named = greys.min() >= 0 and greys.max() <= 255
        return contents_of(Picture(greys[..., None], "grey", 255 if named else None), memory)


def _check_one_stack(series: Sequence[TiffPageSeries], pages: Sequence[TiffPage]) -> None:
    """Refuses pages that are not the slices of one stack."""
    if len(sizes := list(dict.fromkeys(map(_size, pages)))) > 1:
        first, second = ("{} × {}".format(*size) for size in sizes[:2])
        raise Fault(f"has pages of unequal size, {first} and {second}; {_SAVE_ONE}", "file")
    for own in series:
        axes = _axes(own)
        if "C" in axes or ("Z" in axes and own.kind == "ome") or own.keyframe.imagedepth > 1:
            raise Fault(f"holds {len(series)} separate stacks; {_SAVE_ONE}", "file")


def read_tiff(path: Path, channel: int | None) -> Contents:
    """The one picture or stack in this file. Its metadata tell slices from channels and from time."""
    with _opened(path) as tiff:
        pages = _full_pages(tiff)
        offsets = {page.offset for page in pages}
        series = [own for own in tiff.series if own.keyframe.offset in offsets]
        described = len(series) == 1 and len(series[0].pages) >= len(pages)
        alike = len(set(map(_kind, pages))) == 1 and _colours(pages[0])
        if described and alike:
            return _read_series(series[0], channel)
        _check_one_stack(series, pages)
        return _read_like_pages(pages, channel) if alike else _read_unlike_pages(path, pages, channel)
