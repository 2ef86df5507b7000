"""Where the cells of tensor elements begin and end, along one axis of a box."""

import math

import numpy as np

Interval = tuple[float, float]

GROWTH = 1.25  # of a cell over its neighbour. Fields that vary on the scale of their distance stay resolved.


def growing_cells(length: float, width: float) -> int:
    """How many cells fill this length, beside cells of this width. A sliver gets none."""
    if length < 0.3 * width:
        return 0
    return max(round(math.log1p(length / width * (1 - 1 / GROWTH)) / math.log(GROWTH) + 0.3), 1)


def counts(box: Interval, fine: Interval, cells: int) -> tuple[int, int, int]:
    """The numbers of cells below `fine`, within it and above it."""
    width = (fine[1] - fine[0]) / cells
    return growing_cells(fine[0] - box[0], width), cells, growing_cells(box[1] - fine[1], width)


def ticks(box: Interval, fine: Interval, cells: int) -> np.ndarray:
    """So many equal `cells` fill `fine`. Beyond it they grow steadily towards the ends of the `box`."""
    below, _, above = counts(box, fine, cells)
    low = fine[0] if below else box[0]
    high = fine[1] if above else box[1]

    def outwards(start: float, end: float, count: int) -> np.ndarray:
        reached = np.cumsum(GROWTH ** np.arange(count))
        return np.append(start + (end - start) * reached[:-1] / reached[-1], end) if count else reached

    inside = np.linspace(low, high, cells + 1)
    return np.concatenate([outwards(low, box[0], below)[::-1], inside, outwards(high, box[1], above)])
