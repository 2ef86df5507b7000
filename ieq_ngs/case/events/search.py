"""Searches a piece of a formula for a feature that is narrower than a given length, along one axis.

Samples alone can miss anything. So the domain is cut into boxes, until interval arithmetic shows that no box
holds a much larger change than the samples have seen. The samples then crowd wherever the piece changes.

A sample lies on a narrow feature if the piece is higher there than on both sides, or lower. That is so for a
pulse, but not for an edge, however sharp. Even a wide spot is narrow on a line that grazes it, so no one
sample decides: the feature is narrow only if a large share of the samples say so.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .pieces import TIME, Piece

NEGLIGIBLE = 1e-60  # in any units, a smaller value is the tail of a feature that lies elsewhere
_CUT = 0.4634  # of a box's side: off the middle, where round numbers put zeros and symmetries
_MOST_HIDDEN = 4  # times the largest change that was sampled: a box that may hold more must be cut
_FINISHED_BELOW = 0.25  # of that change: a box that holds less is sampled well enough
_FURTHER_ROUNDS = 12  # once nothing larger can hide, for narrower features of the same size
_MOST_UNFINISHED = 400  # boxes, beyond which only those that may hide something are cut
_MOST_BOXES = 200_000
_MOST_ROUNDS = 200
_SLABS = 16  # into which `gentle` cuts the length of a feature
_MOST_SLABS = 20_000
_SCALES = 12  # distances at which a sample is compared with its two sides, each half the last
# A feature is narrow if `share_in_peaks` exceeds these. That share is 1/8 at a smooth crest and 1/4 at a
# kink, at any scale. A Gaussian exp(−t²/w²) reaches the first at a length of about 3w.
_NARROW_SHARE = 0.35
_NARROW_SHARE_ALONE = 0.7
_BOTH_HALVES = 0.05  # of the larger half's change: with more in the smaller half, a cut doubles the boxes
_DOUBLING_COST = 10  # it exceeds the cost of any cut that does not double them
_TURN = 1.15  # each doubling along an axis raises its cost by this factor, so that the axes take turns


@dataclass(frozen=True)
class Samples:
    """Points that crowd where the piece changes along the axis."""

    points: np.ndarray  # (variable, sample)
    change: float  # the largest that they show
    sure: bool  # whether interval arithmetic has ruled out a much larger one


def _line_of_most_change(
    piece: Piece, points: np.ndarray, boxes: np.ndarray, domain: np.ndarray, axis: int
) -> tuple[float, np.ndarray]:
    """The largest change on a line through one of the points, and the samples of that line.

    A line is sampled at its point, and at the ends of its box and of the domain.
    """
    lines = np.repeat(points[:, None], 5, axis=1)
    lines[axis, 1:3] = boxes[axis]
    lines[axis, 3:] = domain[axis, :, None]
    values = piece(lines)
    changes = np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))
    return float(changes.max()), lines[..., changes.argmax()]


def _halves(boxes: np.ndarray, axis: int) -> np.ndarray:
    """(variable, low or high, half, box)"""
    halves = np.repeat(boxes[:, :, None], 2, axis=2)
    halves[axis, 1, 0] = halves[axis, 0, 1] = boxes[axis, 0] + _CUT * (boxes[axis, 1] - boxes[axis, 0])
    return halves


def _cut(
    piece: Piece, boxes: np.ndarray, doublings: np.ndarray, axes: list[int], axis: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The halves of the boxes, with their bounds on the change, and their `doublings`.

    The best cut leaves the change in one half, so that the other half is finished. Any other cut doubles the
    boxes. `doublings` counts those cuts for each of the `axes`, which then take turns.
    """
    count = boxes.shape[2]
    options = np.stack([_halves(boxes, own) for own in axes], axis=2)
    changes = piece.bounds(options.reshape(*boxes.shape[:2], -1), (axis,)).change.reshape(len(axes), 2, count)
    finite = np.minimum(changes, np.finfo(float).max)
    spread = np.sqrt(finite / (finite.max(axis=(0, 1)) + NEGLIGIBLE)).sum(axis=1)
    doubles = finite.min(axis=1) > _BOTH_HALVES * finite.max(axis=1)
    chosen = np.where(doubles, _DOUBLING_COST + spread * _TURN**doublings, spread).argmin(axis=0)
    every = np.arange(count)
    doublings = doublings + doubles * (np.arange(len(axes))[:, None] == chosen)
    halves = options[:, :, chosen, :, every].transpose(1, 2, 3, 0).reshape(*boxes.shape[:2], -1)
    return halves, changes[chosen, :, every].T.ravel(), np.tile(doublings, 2)


def sampled(piece: Piece, domain: np.ndarray, axis: int, floor: float = 0.0) -> Samples:
    """`domain` is a box. A change below `floor` does not count."""
    floor = max(floor, NEGLIGIBLE)
    axes = [own for own in piece.axes if domain[own, 1] > domain[own, 0]]
    boxes = domain[..., None]
    bounds = piece.bounds(boxes, (axis,)).change
    doublings = np.zeros((len(axes), 1))
    found = []
    change = 0.0
    best_line = np.zeros((len(domain), 0))
    further_rounds = 0
    for _ in range(_MOST_ROUNDS):
        points = boxes[:, 0] + _CUT * (boxes[:, 1] - boxes[:, 0])
        largest, line = _line_of_most_change(piece, points, boxes, domain, axis)
        if largest > change:  # these samples are kept, since no later one may hit the feature again
            change = largest
            best_line = line
        hiding = bounds > max(_MOST_HIDDEN * change, floor)
        further_rounds += not hiding.any()
        unfinished = bounds > max(_FINISHED_BELOW * change, floor)
        if unfinished.sum() > _MOST_UNFINISHED or further_rounds > _FURTHER_ROUNDS:
            unfinished = hiding
        found.append(points[:, ~unfinished])
        if not unfinished.any() or sum(part.shape[1] for part in found) + unfinished.sum() > _MOST_BOXES:
            break
        boxes, bounds, doublings = _cut(piece, boxes[..., unfinished], doublings[:, unfinished], axes, axis)
    return Samples(np.hstack([*found, points[:, unfinished], best_line]), change, not unfinished.any())


def gentle(piece: Piece, domain: np.ndarray, axis: int, length: float) -> bool:
    """Whether the piece surely changes too little within `length` to hold a narrow feature."""
    low, high = domain.T
    parts = _SLABS * (high[axis] - low[axis]) / length
    if not 2 * _SLABS < parts < _MOST_SLABS:
        return False
    ends = np.linspace(low[axis], high[axis], math.ceil(parts) + 1)
    slabs = np.repeat(domain[..., None], len(ends) - 1, axis=2)
    slabs[axis] = ends[:-1], ends[1:]
    # A sample is compared with points up to half that length away.
    rises = np.convolve(piece.bounds(slabs, (axis,)).change, np.ones(_SLABS // 2 + 1))
    lines = np.repeat(np.linspace(low, high, _SLABS + 1, axis=1)[:, None], len(ends), axis=1)
    lines[axis] = ends[:, None]
    values = piece(lines)
    return bool(rises.max() < np.nan_to_num(np.ptp(values, axis=0)).max() / _MOST_HIDDEN)


class _Relief(NamedTuple):
    """How far each sample stands above the points on its two sides."""

    peaks: np.ndarray  # above both sides at once
    contrasts: np.ndarray  # above either side

    @classmethod
    def of(cls, rises: np.ndarray) -> "_Relief":
        """`rises` is (side, distance, sample)."""
        return cls(rises.min(axis=0).max(axis=0).clip(0), rises.max(axis=(0, 1)).clip(0))

    def share_in_peaks(self) -> float:
        """Among the samples with a strong contrast: 1 if all lie on narrow peaks, and 0 if on edges."""
        strong = self.contrasts > self.contrasts.max() / _MOST_HIDDEN
        return float(self.peaks[strong].sum() / self.contrasts[strong].sum())


def narrow_feature(
    piece: Piece,
    samples: Samples,
    axis: int,
    length: float | np.ndarray,
    ends: np.ndarray,
    floor: float = 0.0,
) -> np.ndarray | None:
    """A point of a feature that is narrower than `length`, or None. The axis has these `ends`."""
    offsets = np.multiply.outer(
        [-0.5, 0.5], np.multiply.outer(0.5 ** np.arange(_SCALES), np.atleast_1d(length))
    )
    sides = np.empty((len(samples.points), 2, _SCALES, samples.points.shape[1]))
    sides[:] = samples.points[:, None, None]
    shifted = sides[axis] + offsets
    # A thin layer on a wall is a narrow feature too, and its mirror image makes it a peak.
    sides[axis] = np.clip(shifted if axis == TIME else 2 * np.clip(shifted, *ends) - shifted, *ends)
    rises = np.nan_to_num(piece(samples.points) - piece(sides))
    crests = _Relief.of(rises)
    troughs = _Relief.of(-rises)
    # The mirror also makes a kink of any slope at a wall, so mirror images are left out of the stricter test.
    inside = np.where((sides[axis] == shifted) | (axis == TIME), rises, 0.0)
    both = _Relief(*np.maximum(_Relief.of(inside), _Relief.of(-inside)))
    least = max(samples.change / _MOST_HIDDEN, floor, NEGLIGIBLE)
    # Beside a sharp spot, any number of samples may lie on level ground. So crests are also judged alone.
    for relief, share in (both, _NARROW_SHARE), (crests, _NARROW_SHARE_ALONE), (troughs, _NARROW_SHARE_ALONE):
        if relief.peaks.max() > least and relief.share_in_peaks() > share:
            return samples.points[:, relief.peaks.argmax()]
    return None
