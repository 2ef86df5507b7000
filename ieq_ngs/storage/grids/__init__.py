"""Reads VTK's files, both the XML and the legacy ones.

meshio is not used: it keeps one piece of several, skips the cells that it does not know, and fails on much
that VTK itself writes.
"""

import lzma
import zlib
from pathlib import Path
from xml.etree.ElementTree import ParseError

from ...errors import InputError
from ..text import narrowed
from .grid import Grid
from .legacy import read_legacy
from .pieces import joined
from .xml_file import read_pieces

__all__ = ["SUFFIXES", "Grid", "read_grid"]

SUFFIXES = (".vtk", ".vtu", ".vtp", ".vti", ".vtr", ".vts", ".pvtu", ".pvtp", ".pvti", ".pvtr", ".pvts")


def read_grid(path: Path) -> Grid:
    """The cells that ParaView would show, in one piece and without unused points."""
    data = narrowed(path.read_bytes()).lstrip()
    try:
        if data.startswith(b"<"):
            return joined(read_pieces(data, path.parent))
        if data[:5].lower() == b"# vtk":
            return joined([read_legacy(data)])
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the file is damaged (it lacks {error}); export it again") from None
    except (ValueError, IndexError, OverflowError, ParseError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the file is damaged ({error}); export it again") from None
    problem = "it begins with neither XML nor `# vtk`" if data else "it is empty"
    raise InputError(f"it is not a VTK file: {problem}; save it from ParaView as .vtu")
