"""An array of pixels as a function on a mesh."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..case.data.contents import Scaled
from ..errors import InputError
from .meshes import Mesh

_AT_A_TIME = 2**18  # pixels that are copied out of the array: as doubles they stay in the processor's cache


def _overlaps(centres: np.ndarray, width: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """For intervals of this width on an axis of so many pixels: the first pixel of each, and the weights.

    Pixel i reaches from i to i + 1, and the two outermost pixels carry on without end.
    """
    count = min(width + 1, length)
    low = np.clip(centres, 0.5, length - 0.5) - width / 2
    first = np.clip(np.floor(low).astype(int), 0, length - count)
    shares_before = np.clip((first[:, None] + np.arange(1, count) - low[:, None]) / width, 0, 1)
    return first, np.diff(shares_before, prepend=0, append=1)


def _box_means(data: Scaled, pixels: np.ndarray, centres: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The means of the pixels over boxes of these widths. It goes through the boxes layer by layer."""
    firsts, weights = zip(*map(_overlaps, centres.T, widths, pixels.shape), strict=True)
    boxes = sliding_window_view(pixels, [own.shape[1] for own in weights])
    means = np.zeros(len(centres))
    for layer, weight in enumerate(weights[0].T):
        sums = data.clipped(boxes[(*firsts, layer)])
        for own in weights[:0:-1]:
            sums = np.einsum("n...i,ni->n...", sums, own, dtype=float, casting="same_kind")
        means += weight * sums
    return means


def stretched(data: Scaled, mesh: Mesh, nodes: int) -> Callable[..., np.ndarray]:
    """The function of pixels that fill the mesh's bounding box, averaged to suit so many `nodes`.

    Its value is the mean over a box of an odd number of pixels, about as wide as the nodes are apart. For
    a box of one pixel that is linear interpolation. The array is never copied as a whole.
    """
    pixels = data.contents.numbers
    if pixels.ndim != mesh.axes:
        pixels = np.squeeze(pixels)
    if pixels.ndim != mesh.axes:
        shape = " × ".join(map(str, data.contents.numbers.shape))
        raise InputError(
            f"initial: the file's data have {pixels.ndim} axes ({shape}), and the mesh has {mesh.axes}; "
            "give a picture for a plane and a stack for a solid"
        )
    corner = mesh.points.min(axis=0)
    sides = np.ptp(mesh.points, axis=0) / pixels.shape
    spacing = (replace(mesh, axisymmetric=False).measure() / nodes) ** (1 / mesh.dim)
    # With the axes in the order of storage, each box is read in long runs.
    order = np.argsort(-np.abs(pixels.strides))
    stored = pixels.transpose(order)
    widths = (2 * (spacing / sides // 2).astype(int) + 1)[order]
    extent = np.minimum(widths + 1, stored.shape)
    batch = max(_AT_A_TIME // max(math.prod(extent[1:]), extent[0]), 1)

    def function(*coordinates: np.ndarray) -> np.ndarray:
        centres = ((np.column_stack(coordinates) - corner) / sides)[:, order]
        batches = np.split(centres, range(batch, len(centres), batch))
        means = np.concatenate([_box_means(data, stored, own, widths) for own in batches])
        # Rounding must not take a mean beyond the pixels, where the potential may not be defined.
        return data.values(np.clip(means, *data.contents.extremes))

    return function
