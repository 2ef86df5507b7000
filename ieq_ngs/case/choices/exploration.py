"""Explores a potential in several fields, or in the place or the time: downhill from the initial data.

Each sample of the data is left twice, so that the two wells that are reached can meet at its place.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..formulas.formula import Formula
from ..model import Plane
from .interface_profile import narrowest_interface
from .survey import PotentialSurvey, Samples, greatest, range_of
from .tilted import Tilted

_STARTS = 150
_SHAKE = 0.2  # of the data's size: enough to leave a saddle, and seldom enough to cross a barrier
_DEEP = 4  # heights below the lowest well, at which F counts as falling without bound
_MOSTLY_SETTLED = 0.25  # of the descents; with fewer, the run is warned that F has no floor


def _height(F: Tilted, data: np.ndarray, wells: np.ndarray, nearby: np.ndarray) -> tuple[float, float]:
    """The lowest F, and how far F rises above it: at the data, and on the straight paths between wells.

    `nearby` are further values of F to count.
    """
    first, second = wells
    paths = [first + share * (second - first) for share in np.linspace(0, 1, 9)]
    values = np.array([F.values(u) for u in (*paths, data)])
    values = np.append(values, nearby)
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    lowest = float(values.min())
    height = float(np.ptp(values))
    return lowest, height if 0 < height < math.inf else 0.25


def _magnitude(data: np.ndarray, visited: np.ndarray, size: float) -> float:
    """A field that is 0 in the data and in the wells has no size of its own, and takes that of the others."""
    largest = float(abs(visited).max())
    return largest if data.any() or largest > 1e-3 * size else size


@np.errstate(all="ignore")
def explored(
    formula: Formula, names: Sequence[str], kappas: np.ndarray, conserved: np.ndarray, data: Samples
) -> PotentialSurvey:
    """Too great a height does no harm, so this errs on that side."""
    random = np.random.default_rng(0)
    u, place = (np.nan_to_num(rows[:, :_STARTS]) for rows in data)
    F = Tilted.level_over(formula, names, conserved, Samples(u, place), data)

    # The second descent starts from another sample's values, which may lie in another phase.
    shaken = [
        F.clipped(rows + _SHAKE * F.size * random.standard_normal(u.shape)) for rows in (u, np.roll(u, 1, 1))
    ]
    starts = [np.where(np.isfinite(F.values(rows)), rows, u) for rows in shaken]
    wells = F.wells_below(np.array(starts))
    settled = np.isfinite(wells).all(axis=(0, 1))
    wells = np.where(settled, wells, u)

    # Where a descent runs away, no well tells of F's size.
    at_starts = F.values(starts[0])
    lowest, height = _height(F, u, wells, np.append(at_starts[~settled], np.median(at_starts)))
    visited = np.array([*wells, u])
    hessians = np.concatenate([F.hessians(rows) for rows in visited])
    curvatures = np.linalg.eigvalsh(hessians[np.isfinite(hessians).all(axis=(1, 2))])
    far = [F.values(u + reach * F.size * random.standard_normal(u.shape)) for reach in (1, 3, 10)]
    falls = np.min(far) < lowest - _DEEP * height
    slopes = [
        float(f"{slope:.6g}") if abs(slope) > 1e-10 * height / F.size else 0.0 for slope in F.slopes[:, 0]
    ]
    values = np.hstack(list(visited))
    return PotentialSurvey(
        plane=Plane(float(f"{lowest:.12g}") if abs(lowest) > 1e-6 * height else 0.0, tuple(slopes)),
        height=float(f"{height:.2g}"),
        safe=bool(settled.mean() > _MOSTLY_SETTLED),
        escapes=not settled.any(),
        visited=Samples(values, np.tile(place, 3)),
        curvature=greatest(curvatures),
        width=narrowest_interface(F.among(settled), wells[..., settled], kappas, conserved, u, height),
        magnitudes=tuple(_magnitude(*own, F.size) for own in zip(data.u, values, strict=True)),
        ranges=tuple(range_of(row, F.size / 4) for row in values) if falls else (),
    )
