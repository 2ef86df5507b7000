"""XDMF files of one unstructured grid, which meshio reads for us."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ....errors import InputError
from ..assemble import SHAPES, Block, unusable
from .tags import named_by_tags

_SHAPES = {
    "vertex": "point",
    "line": "line",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "wedge": "prism",
}
# What meshio would pass over or fail on, by its place in the XML.
_UNREAD = {
    ".//Grid[2]": "several grids",
    ".//Grid/Grid": "a collection of grids",
    ".//Topology[2]": "several topologies",
    ".//Geometry[2]": "several geometries",
    ".//Set": "sets",
    ".//Topology[@BaseOffset][@BaseOffset!='0']": "a BaseOffset",
    ".//Topology[@Order]": "an Order of nodes",
    ".//DataItem[@Format='Binary'][@Endian='Big']": "big-endian data",
    ".//DataItem[@Seek][@Seek!='0']": "data at a Seek position",
    ".//DataItem/DataItem": "computed data, such as a HyperSlab",
    ".//{*}include": "included XML",
}
_FIX = "open it in ParaView and save the mesh as .vtu"


def read_xdmf(path: Path) -> tuple[np.ndarray, list[Block]]:
    """The first cell array of integers numbers the boundaries."""
    import meshio

    _refuse_unread(path)
    try:
        mesh = meshio.xdmf.read(str(path))
    except OSError as error:
        raise InputError(f"a file of its data cannot be read ({error})") from None
    except Exception as error:  # meshio has errors of many kinds, and often no message
        cause = str(error) or "its layout"
        raise InputError(f"meshio cannot read this XDMF file ({cause}); {_FIX}") from None
    if np.ndim(mesh.points) != 2 or any(part.data.ndim != 2 for part in mesh.cells):
        raise InputError(f"its points or cells are not given as tables; {_FIX}")
    tagged = []
    for index, part in enumerate(mesh.cells):
        arrays = (arrays[index].ravel() for arrays in mesh.cell_data.values())
        tags = next((tags for tags in arrays if tags.dtype.kind in "iu" and len(tags) == len(part)), None)
        tagged.append((_block(part.type, part.data), tags))
    return np.pad(mesh.points.astype(float), ((0, 0), (0, 3 - mesh.points.shape[1]))), named_by_tags(tagged)


def _refuse_unread(path: Path) -> None:
    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        raise ValueError(error) from None
    for place, feature in _UNREAD.items():
        if root.find(place) is not None:
            raise InputError(f"it holds {feature}, and only one plain grid can be read from XDMF; {_FIX}")


def _block(kind: str, rows: np.ndarray) -> Block:
    if (stem := re.sub(r"\d+$", "", kind)) not in _SHAPES:
        raise unusable(stem)
    if kind == "line" and rows.shape[1] > 2:
        raise InputError(f"it holds poly-lines of more than two nodes; {_FIX}")
    count = SHAPES[_SHAPES[stem]][1]
    return Block(_SHAPES[stem], rows[:, :count].astype(np.int64), curved=rows.shape[1] > count)
