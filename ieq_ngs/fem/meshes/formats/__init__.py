"""The readers of mesh files. Each gives the points and the blocks of elements that `assemble` takes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ....storage import grids
from ..assemble import Block
from .abaqus import read_abaqus
from .medit import read_medit
from .stl import read_stl
from .vtk import read_vtk
from .xdmf import read_xdmf

# The formats that are known by the end of the file's name.
READERS: dict[str, Callable[[Path], tuple[np.ndarray, list[Block]]]] = {
    **dict.fromkeys(grids.SUFFIXES, read_vtk),
    **dict.fromkeys((".xdmf", ".xmf"), read_xdmf),
    **dict.fromkeys((".mesh", ".meshb"), read_medit),
    ".inp": read_abaqus,
    ".stl": read_stl,
}
