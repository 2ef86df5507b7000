"""Chooses a file's reader by the file's first bytes, since a suffix may lie."""

from functools import lru_cache
from pathlib import Path

from ..faults import Fault
from .contents import Contents
from .npy import read_array
from .snapshot import read_snapshot

_HEAD = 4096  # bytes: enough to pass the declaration and the comments that open an XML file
_NPY = b"\x93NUMPY"
_TIFFS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # classic and BigTIFF, each in both byte orders
# Files that people mistake for data that we read, by their first bytes.
_MISTAKEN = {
    b"PK\x03\x04": "a zip archive, such as .npz",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF file",
    b"# vtk": "in VTK's legacy format",
    b"version https://git-lfs": "a Git LFS pointer to data that were not fetched",
    b"\x89PNG": "a PNG file whose header is damaged or cut short",
    b"\xff\xd8\xff": "a JPEG file whose header is damaged or cut short",
}
_KEPT = 8  # files stay decoded, so that a case with a picture for each field reads each only once

Stamp = tuple[int, int]  # changes when the file does


def _unknown(head: bytes) -> Fault:
    kind = next((kind for start, kind in _MISTAKEN.items() if head.startswith(start)), None)
    if b"<svg" in head:
        kind = "an SVG drawing, which has no pixels"
    cause = kind or ("in no format that we know" if head else "empty")
    fix = "give a picture, a TIFF stack, a .npy array or a .vtu or .vtr snapshot"
    return Fault(f"cannot be read, since it is {cause}; {fix}", "file")


def _refuse_channel(channel: int | None, kind: str) -> None:
    if channel is not None:
        raise Fault(f"{kind} has no channels; take this key out", "channel")


@lru_cache(_KEPT)
def _pixels(path: Path, stamp: Stamp, head: bytes, channel: int | None) -> Contents:
    if head.startswith(_NPY):
        _refuse_channel(channel, "an array")
        return read_array(path)
    if head.startswith(_TIFFS):
        from .tiff import read_tiff

        return read_tiff(path, channel)
    from .pillow import read_picture

    if (contents := read_picture(path, channel)) is None:
        raise _unknown(head)
    return contents


@lru_cache(_KEPT)
def _snapshot(path: Path, stamp: Stamp, name: str, stated: bool) -> Contents:
    snapshot = read_snapshot(path, name, stated)
    return Contents.of(
        snapshot.u, snapshot.points.nbytes + snapshot.cells.nbytes + snapshot.u.nbytes, snapshot
    )


def read_contents(path: Path, field: str, array: str | None, channel: int | None) -> Contents:
    """What the file holds for this field. Whatever goes wrong becomes a fault of one of its keys."""
    try:
        status = path.stat()
        stamp = (status.st_mtime_ns, status.st_size)
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if b"<VTKFile" not in head:
            return _pixels(path, stamp, head, channel)
        _refuse_channel(channel, "a snapshot")
        return _snapshot(path, stamp, array or field, bool(array))
    except Fault:
        raise
    except MemoryError:
        problem = f"{path} has {status.st_size / 2**30:.1f} GB, and the memory ran out while it was read"
        raise Fault(f"{problem}; make it smaller or use a larger machine", "file") from None
    except Exception as error:  # each library has errors of its own
        if isinstance(error, OSError) and error.errno:
            raise Fault(f"{path} cannot be read: {error.strerror}", "file") from None
        problem = f"{path} cannot be read ({str(error) or type(error).__name__})"
        raise Fault(f"{problem}; if it is damaged or cut short, copy or save it again", "file") from None
