"""Text files of other programs, in whichever encoding they were saved."""

import codecs

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OPENING = 16  # characters; in UTF-16 without a mark, nearly every other byte of so many is zero


def evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 where the zero bytes show it."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for low, encoding in enumerate(("utf-16-le", "utf-16-be")):
        high = data[1 - low : 2 * _OPENING : 2]
        if all(data[low : 2 * _OPENING : 2]) and high.count(0) > len(high) / 2:
            return encoding
    return None


def narrowed(data: bytes) -> bytes:
    """Text in UTF-16 or with a byte-order mark becomes plain UTF-8. Any other file is left as it is."""
    encoding = evident_encoding(data)
    return data.decode(encoding, "replace").encode() if encoding else data


def decoded(data: bytes) -> str:
    """Text that is not Unicode is taken for Western European. Only names and comments can tell."""
    data = narrowed(data)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
