"""Samples of a case's initial data, from which its potential is surveyed."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from ..events.pieces import pieces_of
from ..events.search import sampled
from ..faults import under
from ..formulas.formula import Formula, substituted
from ..keys.initial_file import InitialFile
from ..keys.reach import needs_radau
from ..keys.schema import Keys
from .survey import Samples

_SAMPLES = 1000
_MOST_PIECES = 25  # of a formula, whose extremes take the place of a third of the samples that are explored


def extent_of(keys: Keys) -> float:
    """The longest side of the domain. A mesh file has not been read yet, and counts as 2 long."""
    return max(high - low for low, high in keys.mesh.bounds or [(-1, 1)])


def _extreme_places(
    formula: Formula, fields: Mapping[str, np.ndarray], place: np.ndarray
) -> Iterator[np.ndarray]:
    """Where the formula's pieces are greatest and least, in the box round these places."""
    domain = np.column_stack([place.min(axis=1), place.max(axis=1)])
    for piece in islice(pieces_of("", None, formula, fields), _MOST_PIECES):
        points = sampled(piece, domain, piece.axes[-1]).points
        values = np.nan_to_num(piece(points))
        yield from (points[:, values.argmin()], points[:, values.argmax()])


def _beginning_with(extremes: Sequence[np.ndarray], place: np.ndarray) -> np.ndarray:
    return np.column_stack([*extremes, place[:, len(extremes) :]])


def initial_samples(keys: Keys, initials: Mapping[str, Formula | InitialFile]) -> Samples:
    """The initial data at a thousand points. The times span the run, with both of its ends."""
    random = np.random.default_rng(0)
    bounds = np.array((*(keys.mesh.bounds or ()), *[(-1, 1)] * 4)[:4], float)
    place = bounds[:, :1] + np.diff(bounds) * random.random((4, _SAMPLES))
    noise = place[3].copy()
    place[3] = keys.end_time * np.clip(1.2 * random.random(_SAMPLES) - 0.1, 0, 1)
    if needs_radau(keys):  # random points would miss a dendrite's seed
        formulas = (substituted(own, rand=0.0) for own in initials.values() if isinstance(own, Formula))
        extremes = (point for formula in formulas for point in _extreme_places(formula, {}, place))
        place = _beginning_with(list(islice(extremes, 2 * _MOST_PIECES)), place)
    rows = []
    for name, initial in initials.items():
        if isinstance(initial, InitialFile):
            with under(*keys.place_of(name, "initial")):
                rows.append(initial.data(name).samples(random, _SAMPLES))
        else:
            rows.append(initial(**dict(zip("xyz", place, strict=False)), rand=noise))
        noise = random.uniform(-1, 1, _SAMPLES)
    return Samples(np.array(rows), place)


def with_events(F: Formula, names: Sequence[str], data: Samples) -> Samples:
    """The first samples move to where F's pieces are greatest and least, which random ones would miss."""
    # The data may lie where F's dependence on the place vanishes.
    fields = dict(zip(names, data.u + np.random.default_rng(0).uniform(0, 1, data.u.shape), strict=True))
    return data._replace(place=_beginning_with(list(_extreme_places(F, fields, data.place)), data.place))
