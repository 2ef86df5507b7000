"""How fine the cells must be for the formulas themselves, whether or not the solution has felt them yet.

Interval arithmetic bounds how much each piece of a formula varies across a cell, during a given time. So a
feature is found wherever it lies between the nodes, and along the whole path on which it moves.
"""

from collections.abc import Sequence

import numpy as np

from ...case.events.pieces import TIME, VARIABLES, Piece
from ...case.events.search import NEGLIGIBLE
from ...fem.meshes import Mesh
from ...fem.meshes.bisection import Bisected

# Of a piece's range: the most by which it may vary across a cell. An edge then gets the finest cells, and a
# Gaussian exp(−x²/w²) gets cells of about w/2. That integrates it well, and the fields then show what it
# does.
_SHARE = 0.5
_ROUNDING = 1e-9  # of a piece's values: a smaller range is no feature


def _excess(piece: Piece, mesh: Mesh, times: tuple[float, float]) -> np.ndarray:
    """For each cell, the piece's variation there over what is allowed."""
    simplices = mesh.cells if piece.wall is None else mesh.boundaries[piece.wall]
    corners = mesh.points.T[:, simplices.T]
    boxes = np.zeros((len(VARIABLES), 2, len(simplices)))
    boxes[: mesh.axes, 0] = corners.min(axis=1)
    boxes[: mesh.axes, 1] = corners.max(axis=1)
    boxes[TIME] = np.array(times)[:, None]
    bounds = piece.bounds(boxes, tuple(axis for axis in piece.axes if axis != TIME))
    values = np.append(bounds.low, bounds.high)
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    excess = bounds.change / (_SHARE * max(np.ptp(values), _ROUNDING * abs(values).max(), NEGLIGIBLE))
    if piece.wall is None:
        return excess
    at_vertices = np.zeros(len(mesh.points))
    np.maximum.at(at_vertices, simplices, excess[:, None])
    return at_vertices[mesh.cells].max(axis=1)


def generations_for(
    pieces: Sequence[Piece], cut: Bisected, times: tuple[float, float], depth: int
) -> np.ndarray:
    """How often each cell should be bisected, up to `depth`, if the variation halves with its size."""
    excess = np.full(len(cut.mesh.cells), 1e-30)
    for piece in pieces:
        excess = np.maximum(excess, _excess(piece, cut.mesh, times))
    # Wide bounds may shrink far faster than the cells, so no cell gains more than two levels at a time.
    levels = np.minimum(np.log2(excess), 2)
    return np.ceil(cut.leaves.generations + cut.mesh.dim * levels).clip(0, depth).astype(np.int8)
