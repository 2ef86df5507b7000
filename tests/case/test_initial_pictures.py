"""Pictures, stacks and arrays as people save them: each is read rightly, or refused by its real cause."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from ieq_ngs import Case, InputError
from ieq_ngs.case import estimate
from ieq_ngs.case.data import memory

# An L that no turn or mirror maps to itself, as rows from the top. Its edges suit JPEG's blocks.
SHAPE = np.zeros((40, 64), np.uint8)
SHAPE[8:32, 8:16] = SHAPE[24:32, 8:40] = 1
BYTES = 255 * SHAPE
WORDS = np.uint16(65535) * SHAPE
STACK = np.array([np.roll(BYTES, 3 * z, axis=1) for z in range(8)])
NOISE = np.random.default_rng(0).integers(256, size=(40, 64, 4), dtype=np.uint8)


def case_of(path, **keys):
    initial = {"file": path, "range": [0, 1], **keys}
    mesh = {"box": [[0, 1], [0, 1]], "cells": 2}
    return Case(equation="allen-cahn", epsilon=0.1, initial=initial, mesh=mesh, end_time=1)


def seen(path, **keys):
    """The field's values in the order of a viewer: (page, row, column), or (row, column)."""
    data = case_of(path, **keys).initial_files["u"].data("u")
    return np.flip(data.values(data.contents.numbers).T, -2)


def layers(*planes):
    return np.stack(np.broadcast_arrays(*planes), axis=-1).astype(planes[0].dtype)


def pillow(pixels, format, mode=None, **options):
    return lambda path: Image.fromarray(pixels).convert(mode).save(path, format, **options)


def tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def pages(*parts, **common):
    """A TIFF that is written page by page. Each part is its pixels and its options."""

    def write(path):
        with tifffile.TiffWriter(path, **common) as writer:
            for pixels, options in parts:
                writer.write(pixels, **options)

    return write


def png(pixels):
    return lambda path: path.write_bytes(imagecodecs.png_encode(pixels))


def palette(indices, colours, format="PNG", **options):
    def write(path):
        image = Image.fromarray(indices)
        image.putpalette(colours)
        image.save(path, format, **options)

    return write


def png_of_two_bits(path):
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    rows = (SHAPE.reshape(40, -1, 4) @ [64, 16, 4, 1]).astype(np.uint8)
    header = b"IHDR" + struct.pack(">IIBBBBB", 64, 40, 2, 0, 0, 0, 0)
    data = b"IDAT" + zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes())
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, [header, data, b"IEND"])))


def npy(array):
    def write(path):
        with path.open("wb") as file:
            np.save(file, array)

    return write


def animation(format):
    first, *others = map(Image.fromarray, STACK)
    return lambda path: first.save(path, format, save_all=True, append_images=others)


@pytest.fixture
def path(tmp_path):
    """Its suffix is wrong for every file here."""
    return tmp_path / "picture.vtu"


THUMBNAIL = (BYTES[::4, ::4], {"subfiletype": 1})
CLEAN = {
    **{f"mask {format}": pillow(SHAPE, format) for format in ("PNG", "TIFF", "BMP", "GIF", "PPM")},
    **{f"mask {kind}": tiff(SHAPE.astype(kind)) for kind in ("u2", "u4", "u8", "i1", "i2", "i4", "f2", "f4")},
    "mask 2-bit PNG": png_of_two_bits,
    "mask 16-bit PNG": png(SHAPE.astype("u2")),
    "mask RGB": pillow(SHAPE, "PNG", "RGB"),
    "mask RGBA": pillow(SHAPE, "PNG", "RGBA"),
    "mask 16-bit RGB": png(layers(*[SHAPE.astype("u2")] * 3)),
    "mask on transparent": png(layers(SHAPE, BYTES)),
    "mask in alpha": png(layers(BYTES | 255, SHAPE)),
    "labels in colour": palette(SHAPE, [0, 0, 0, 128, 0, 0]),
    "labels without colours": palette(SHAPE, [0] * 6),
    "palette from white": palette(1 - SHAPE, [255] * 3 + [0] * 3),
    "palette TIFF": palette(1 - SHAPE, [255] * 3 + [0] * 3, "TIFF"),
    **{f"1-bit {format}": pillow(BYTES, format, "1") for format in ("PNG", "TIFF", "BMP", "PPM")},
    "white on transparent": png(layers(BYTES | 255, 255, 255, BYTES)),
    "white on transparent black": png(layers(BYTES, BYTES)),
    "white on transparent, 16 bits": png(layers(WORDS | 65535, WORDS)),
    "white on transparent, palette": palette(SHAPE, [255] * 6, transparency=0),
    "white on transparent, GIF": palette(SHAPE, [9] * 3 + [255] * 3, "GIF", transparency=0),
    "white on a transparent grey": pillow(BYTES, "PNG", transparency=0),
    "white on transparent, TIFF": pillow(layers(BYTES | 255, BYTES), "TIFF"),
    "premultiplied": tiff(layers(*[BYTES] * 4), photometric="rgb", extrasamples=["assocalpha"]),
    "black on transparent": png(layers(0 * BYTES, 0, 0, ~BYTES)),
    "16-bit PNG": png(WORDS),
    "16-bit RGB PNG": png(layers(*[WORDS] * 3)),
    "12 bits": tiff(WORDS >> 4, bitspersample=12),
    "signed": tiff(SHAPE.astype("i2") * 3000 - 1000),
    "32 bits": tiff(SHAPE.astype("u4") * 70000),
    "floats beyond 1": tiff(SHAPE * 7.5 - 2),
    "doubles": tiff(SHAPE.astype(float)),
    "big-endian zipped floats": tiff(SHAPE.astype("f4"), byteorder=">", compression="zlib"),
    "big-endian": tiff(WORDS, byteorder=">"),
    "0 is white, 1 bit": tiff(SHAPE == 0, photometric="miniswhite"),
    "0 is white, 8 bits": tiff(~BYTES, photometric="miniswhite"),
    "0 is white, 16 bits": tiff(~WORDS, photometric="miniswhite"),
    "0 is white, floats": tiff(1.0 - SHAPE, photometric="miniswhite"),
    "planar RGB": tiff(np.array([BYTES] * 3), photometric="rgb", planarconfig="separate"),
    "RGB floats": tiff(layers(*[SHAPE.astype("f4")] * 3), photometric="rgb"),
    "OME RGB": tiff(layers(*[WORDS] * 3), photometric="rgb", ome=True),
    "CMYK": tiff(layers(0 * BYTES, 0, 0, ~BYTES), photometric="separated"),
    "CMYK JPEG": pillow(BYTES, "JPEG", "CMYK", quality=100),
    "YCbCr": pillow(BYTES, "TIFF", "YCbCr", compression="tiff_lzw"),
    "Lab": lambda path: Image.fromarray(BYTES).convert("RGB").convert("LAB").save(path, "TIFF"),
    "tiled BigTIFF": tiff(BYTES, tile=(16, 16), bigtiff=True),
    **{name: pillow(BYTES, "TIFF", compression=name) for name in ("tiff_lzw", "packbits", "jpeg")},
    **{name: pillow(BYTES, "TIFF", "1", compression=name) for name in ("group3", "group4", "tiff_ccitt")},
    "JPEG in RGB": pillow(BYTES, "TIFF", "RGB", compression="jpeg"),
    "JPEG in YCbCr": tiff(layers(*[BYTES] * 3), photometric="rgb", compression="jpeg"),
    "JPEG with a preview": animation("MPO"),
    "thumbnail last": pages((BYTES, {}), THUMBNAIL),
    "thumbnail first": pages(THUMBNAIL, (BYTES, {})),
    "pyramid": pages((BYTES, {"subifds": 1}), THUMBNAIL, ome=True),
    **{f"array {kind}": npy(SHAPE[::-1].T.astype(kind, order="C")) for kind in ("?", "i1", ">f4", ">u2")},
    "array in Fortran's order": npy(np.asfortranarray(SHAPE[::-1].T)),
}


@pytest.mark.parametrize("name", CLEAN)
def test_each_way_to_save_a_shape_gives_that_shape_and_no_warning(path, name):
    CLEAN[name](path)
    lossy = name == "Lab" or "jpeg" in name.lower()
    assert seen(path) == pytest.approx(SHAPE, abs=0.01 if lossy else 0)
    assert case_of(path).notes() == []


@pytest.mark.parametrize(
    ("format", "mode"),
    [("PNG", mode) for mode in ("L", "LA", "P", "RGB", "RGBA")]
    + [("TIFF", mode) for mode in ("LA", "P", "RGB", "RGBA", "CMYK")],
)
def test_colours_become_the_greys_that_pillow_shows_on_white(path, format, mode):
    pillow(NOISE[..., :3] if (format, mode) == ("TIFF", "P") else NOISE, format, mode)(path)
    with Image.open(path) as image:
        shown = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    assert np.array_equal(seen(path), np.asarray(shown.convert("L")) / 255)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["TIFF", "JPEG", "PNG"])
def test_a_picture_is_turned_as_its_tag_says(path, format, orientation):
    image = Image.fromarray(BYTES)
    image.getexif()[274] = orientation
    image.save(path, format, exif=image.getexif())
    assert seen(path) == pytest.approx(np.asarray(ImageOps.exif_transpose(image)) / 255, abs=0.01)


STACKS = {
    "plain": tiff(STACK),
    "Pillow": animation("TIFF"),
    "compressed": tiff(STACK, compression="lzw", metadata=None),
    "ImageJ": tiff(STACK, imagej=True, metadata={"axes": "ZYX"}),
    "ImageJ with one directory": tiff(STACK, imagej=True, truncate=True, metadata={"axes": "ZYX"}),
    "OME": tiff(STACK, ome=True, metadata={"axes": "ZYX"}),
    "RGB": tiff(layers(*[STACK] * 3), photometric="rgb"),
    "volumetric": tiff(STACK, volumetric=True, tile=(8, 16, 16)),
    "page by page": pages(*((page, {}) for page in STACK)),
    "with a thumbnail": pages((STACK, {}), THUMBNAIL),
    "of two depths": pages((WORDS, {}), *((page, {}) for page in STACK[1:])),
    "of two polarities": pages((~BYTES, {"photometric": "miniswhite"}), (STACK[1:], {})),
}


@pytest.mark.parametrize("name", STACKS)
def test_the_pages_of_a_stack_are_its_slices(path, name):
    STACKS[name](path)
    assert np.array_equal(seen(path), STACK / 255)


TWO_CHANNELS = np.stack([~STACK, STACK], axis=1)
CHANNELS = {
    "ImageJ": tiff(TWO_CHANNELS, imagej=True, metadata={"axes": "ZCYX"}),
    "OME": tiff(TWO_CHANNELS.swapaxes(0, 1), ome=True, compression="zlib", metadata={"axes": "CZYX"}),
    "samples": tiff(layers(~STACK, STACK), photometric="minisblack", planarconfig="contig"),
    "planes": tiff(TWO_CHANNELS, photometric="minisblack", planarconfig="separate"),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_one_of_several_channels_must_be_chosen(path, name):
    CHANNELS[name](path)
    assert np.array_equal(seen(path, channel=0), ~STACK / 255)
    assert np.array_equal(seen(path, channel=1), STACK / 255)
    with pytest.raises(InputError, match="has 2 channels; choose one, by `channel: 0`"):
        case_of(path)
    with pytest.raises(InputError, match=r"initial\.channel: .* no channel 2"):
        case_of(path, channel=2)


def test_a_channel_may_be_a_colour_or_alpha_or_a_palettes_index(path, tmp_path):
    png(NOISE)(path)
    for channel in range(4):
        assert np.array_equal(seen(path, channel=channel), NOISE[..., channel] / 255)
    palette(2 * SHAPE, [9] * 9)(labels := tmp_path / "labels.png")
    assert np.array_equal(seen(labels, channel=0, pixels=[0, 2]), SHAPE)


@pytest.mark.parametrize(
    "write",
    [tiff(WORDS >> 4, imagej=True), png(WORDS >> 4), png(layers(*[WORDS >> 4] * 3))],
    ids=["ImageJ", "PNG", "RGB"],
)
def test_twelve_bits_in_sixteen_get_a_warning_whose_fix_works(path, write):
    write(path)
    (note,) = case_of(path).notes()
    assert "`initial.pixels`" in note and "[0, 4095]" in note
    assert seen(path).max() == 4095 / 65535
    assert np.array_equal(seen(path, pixels=[0, 4095]), SHAPE)
    assert case_of(path, pixels=[0, 4095]).notes() == case_of(path, pixels=[0, 65535]).notes() == []


def test_pixels_may_fall_and_values_beyond_them_are_clipped(path):
    npy(np.array([[0], [10], [15], [20], [30]]))(path)
    assert seen(path, pixels=[20, 10], range=[-1, 1]).tolist() == [[1, 1, 0, -1, -1]]
    assert "none lies inside `initial.pixels`" in case_of(path, pixels=[40, 50]).notes()[0]


def test_a_blank_picture_gets_a_warning(path):
    png(0 * BYTES)(path)
    assert "all pixels of picture.vtu are 0" in case_of(path).notes()[0]


def text(content):
    return lambda path: path.write_bytes(content)


REFUSED = {
    "holds NaN": tiff(np.where(SHAPE, np.nan, 0.5)),
    "holds infinite values": npy([[0, np.inf]]),
    "complex numbers": npy(SHAPE * 1j),
    "holds complex numbers": tiff(SHAPE * 1j),
    "Python objects": npy(np.array([{}, 1])),
    "holds text": npy(["a"]),
    "holds records": npy(np.zeros(2, "f4,f4")),
    r"shape \(2, 2, 2, 2\)": npy(np.zeros((2,) * 4)),
    r"shape \(0, 3\)": npy(np.zeros((0, 3))),
    "8 points in time": tiff(TWO_CHANNELS, imagej=True, metadata={"axes": "TZYX"}),
    "holds 8 points in time": tiff(STACK, ome=True, metadata={"axes": "TYX"}),
    "more than slices and channels": tiff(TWO_CHANNELS),
    "2 separate stacks": pages(*[(STACK, {"metadata": {"axes": "ZYX"}})] * 2, ome=True),
    "unequal size, 64 × 40 and 64 × 30": pages((BYTES, {}), (BYTES[:30], {})),
    "unequal size, 64 × 40 and 32 × 20": pages(*((BYTES[::n, ::n], {"metadata": None}) for n in (1, 2))),
    "animation of 8 frames": animation("GIF"),
    "is an animation": animation("PNG"),
    "it is empty": text(b""),
    "zip archive": text(b"PK\x03\x04 and so on"),
    "SVG drawing": text(b'<?xml version="1.0"?><svg/>'),
    "no format that we know": text(b"1, 2, 3"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_no_single_picture_is_refused_by_its_cause(path, cause):
    REFUSED[cause](path)
    with pytest.raises(InputError, match=rf"initial\.file: .*{cause}"):
        case_of(path)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pixels": [3, 3]}, "two different values"),
        ({"pixels": [0, 1], "range": None}, "`pixels` needs"),
        ({"channel": -1}, "whole number"),
        ({"channel": 0}, "an array has no channels"),
    ],
)
def test_keys_that_cannot_apply_are_refused(path, keys, cause):
    npy(SHAPE)(path)
    with pytest.raises(InputError, match=cause):
        case_of(path, **keys)


WHOLE = {
    **{name: STACKS[name] for name in ("plain", "Pillow", "compressed", "ImageJ", "OME", "page by page")},
    "one directory": STACKS["ImageJ with one directory"],
    "tiled": tiff(NOISE, tile=(16, 16)),
    "JPEG in TIFF": tiff(NOISE[..., 0], compression="jpeg"),
    "PNG": png(NOISE),
    "JPEG": pillow(NOISE[..., :3], "JPEG"),
    "array": npy(NOISE),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_file_that_is_cut_short_is_refused(path, name, caplog):
    WHOLE[name](path)
    content = path.read_bytes()
    for percent in 2, 30, 60, 90:
        path.write_bytes(content[: len(content) * percent // 100])
        with pytest.raises(InputError, match="cut short"):
            case_of(path)
    assert caplog.messages == []


@pytest.mark.parametrize("save", [png, tiff, npy])
def test_the_pixels_count_as_memory_and_too_many_are_refused_by_their_size(tmp_path, save, monkeypatch):
    for name, side in ("small", 10), ("large", 2048), ("unread", 2048):
        save(np.zeros((side, side), np.uint8))(tmp_path / name)
    small, large = (estimate(case_of(tmp_path / name)).memory_mb for name in ("small", "large"))
    assert 3.9 < large - small < 8.1
    monkeypatch.setattr(memory, "memory_limit", lambda: memory.IMPORTS + 2**20)
    with pytest.raises(InputError, match=r"2,048 × 2,048 pixels, which need about .* scale it down"):
        case_of(tmp_path / "unread")


def test_a_limit_on_addresses_is_a_limit_on_memory(monkeypatch):
    monkeypatch.setattr(memory.resource, "getrlimit", lambda _: (2**30, 2**30))
    assert memory.IMPORTS < memory.memory_limit() < 2**30
