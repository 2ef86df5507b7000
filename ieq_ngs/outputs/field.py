"""The solution that users get."""

from typing import TYPE_CHECKING

from ..storage.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Field(Snapshot):
    """A solution at one time, as the plain arrays of a `Snapshot`, that can draw itself."""

    def plot(self, name: str | None = None, *, elements: bool = False, ax: "Axes | None" = None) -> "Figure":
        """Draws the array `name`, or else each field, in a new figure or in `ax`.

        `elements` adds the edges of a 2D mesh's elements.
        """
        from ..drawing.notebook import plot_field

        return plot_field(self, name, elements, ax)
