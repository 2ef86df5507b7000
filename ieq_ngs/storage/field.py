"""A solution as plain arrays."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Field:
    """u at the Lagrange nodes, with linear simplices through all of them.

    Each element is `order` ** dim consecutive cells. `w` and `U` are None unless `save` lists them.
    """

    points: np.ndarray  # (n, dim)
    cells: np.ndarray  # (m, dim + 1)
    u: np.ndarray  # (n,)
    time: float
    order: int = 1
    w: np.ndarray | None = None
    U: np.ndarray | None = None

    def arrays(self) -> dict[str, np.ndarray]:
        """Those of u, w and U that it holds, by name."""
        return {name: values for name in "uwU" if (values := getattr(self, name)) is not None}

    def plot(self, name: str = "u", *, elements: bool = False, ax: "Axes | None" = None) -> "Figure":
        """Draws u, w or U, in a new figure or in `ax`. `elements` adds the edges of a 2D mesh's elements."""
        from ..report.notebook import plot_field

        return plot_field(self, name, elements, ax)
