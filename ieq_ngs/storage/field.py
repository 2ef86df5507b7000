"""A solution as plain arrays."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Field:
    """u at the Lagrange nodes, with linear simplices through all of them."""

    points: np.ndarray  # (n, dim)
    cells: np.ndarray  # (m, dim + 1)
    u: np.ndarray  # (n,)
    time: float
