"""Where a potential is defined, how low it goes, and where its wells and phases are, found by sampling.

Nothing here depends on the potential's scale or on a constant in it, nor the phases on a linear term.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..faults import Fault
from ..formulas.formula import Formula

_FAR = 1e6
_MOST_WELLS = 4  # those nearest to 0 are kept; a periodic potential has no end of them


@dataclass(frozen=True)
class Phases:
    """Two values of u at which F has a common tangent."""

    low: float
    high: float
    slope: float
    width: float  # of their interface at rest, from 5% to 95% of the way, for kappa = beta
    tension: float  # its energy, for kappa = beta = 1
    span: tuple[float, float]  # F is convex from each phase out to here


@dataclass(frozen=True)
class OneFieldSurvey:
    domain: tuple[float, float]
    wells: tuple[float, ...]
    phases: tuple[Phases, ...]

    @property
    def width(self) -> float | None:
        """Of the narrowest interface."""
        return min((pair.width for pair in self.phases if 0 < pair.width < math.inf), default=None)


@lru_cache(maxsize=1)
def _samples() -> np.ndarray:
    parts = np.geomspace(1e-9, 0.1, 900)[:-1], np.arange(100, 2000) / 1000, np.geomspace(2, _FAR, 1500)
    outwards = np.concatenate(parts)
    return np.concatenate([-outwards[::-1], [0.0], outwards])


def samples_in(domain: tuple[float, float]) -> np.ndarray:
    """A well of a logarithmic potential may lie very near an end, so they crowd there."""
    u, (low, high) = _samples(), np.clip(domain, -_FAR, _FAR)
    near = np.geomspace(1e-13, 1e-3, 21)
    u = np.concatenate([u, low + near * (1 + abs(low)), high - near * (1 + abs(high))])
    return np.unique(u[(u > low) & (u < high)])


def _last(holds: Callable[[np.ndarray], np.ndarray], inside: float, outside: float) -> float:
    """The point between the two at which `holds` stops being true."""
    for _ in range(6):
        u = np.linspace(inside, outside, 257)
        first = max(1, int(np.argmin(np.append(holds(u[:-1]), False))))
        inside, outside = u[first - 1], u[first]
    return round(float(outside), 14) + 0.0


@lru_cache(maxsize=64)
def least(F: Formula, slope: float = 0.0) -> float:
    """Of F − slope·u. It is −inf if that goes on falling far out, or however closely we look."""

    def tilted(u: np.ndarray) -> np.ndarray:
        return np.nan_to_num(F(u=u) - slope * u, nan=np.inf, posinf=np.inf, neginf=-np.inf)

    def falls(before: float, after: float) -> bool:
        return after == -math.inf or before - after > 1e-3 * abs(usual - after) + 1e-12 * abs(after)

    u, lows = _samples(), []
    if not len(defined := u[np.isfinite(tilted(u))]):
        return -math.inf
    usual = float(np.quantile(tilted(defined[abs(defined) <= 2 + abs(defined).min()]), 0.9, method="lower"))
    for zoom in range(5):
        values = tilted(u)
        at = int(values.argmin())
        lows.append(float(values[at]))
        if zoom == 0 and at in (0, len(u) - 1) and falls(float(tilted(u[at] / 10)), lows[0]):
            return -math.inf
        u = np.append(
            np.linspace(u[max(at - 1, 0)], u[at], 101),
            np.linspace(u[at], u[min(at + 1, len(u) - 1)], 101)[1:],
        )
    return -math.inf if falls(lows[-3], lows[-1]) else lows[-1]


def _domain(F: Formula, u: np.ndarray) -> tuple[float, float]:
    def defined(u: np.ndarray) -> np.ndarray:
        return ~np.isnan(F(u=u))

    first, last = np.flatnonzero(defined(u))[[0, -1]]
    low = _last(defined, u[first], u[first - 1]) if first > 0 else -math.inf
    return low, _last(defined, u[last], u[last + 1]) if last < len(u) - 1 else math.inf


def _wells(dF: Formula, u: np.ndarray) -> list[float]:
    u = u[np.abs(dF(u=u)) > 0]
    falling = dF(u=u) < 0
    turns = sorted(np.flatnonzero(falling[:-1] & ~falling[1:]), key=lambda i: abs(u[i]))
    return sorted({_last(lambda u: dF(u=u) < 0, u[i], u[i + 1]) for i in turns[:_MOST_WELLS]})


def _convex_stretches(dF: Formula, u: np.ndarray) -> list[np.ndarray]:
    """The samples of each, in order. Between two of them F is concave."""
    u = u[np.isfinite(dF(u=u))]
    change = np.diff(slopes := dF(u=u))
    clear = np.flatnonzero(abs(change) > 1e-12 * abs(slopes[1:]))
    runs = np.split(clear, np.flatnonzero(np.diff(change[clear] > 0)) + 1)
    stretches = [u[run[0] : run[-1] + 2] for run in runs if len(run) > 1 and change[run[0]] > 0]
    return sorted(sorted(stretches, key=lambda part: abs(part).min())[:_MOST_WELLS], key=lambda part: part[0])


def _common_tangent(F: Formula, dF: Formula, left: np.ndarray, right: np.ndarray) -> Phases:
    """Newton's method: F′ meets a chord's slope once in each stretch, and that gives the next chord."""

    def meeting(u: np.ndarray, slope: float) -> float:
        i = int(np.searchsorted(dF(u=u), slope))
        return (
            float(u[min(i, len(u) - 1)])
            if i in (0, len(u))
            else _last(lambda u: dF(u=u) < slope, u[i - 1], u[i])
        )

    a, b = float(left[-1]), float(right[0])
    for _ in range(30):
        slope, before = float((F(u=b) - F(u=a)) / (b - a)), (a, b)
        a, b = meeting(left, slope), meeting(right, slope)
        if max(abs(a - before[0]), abs(b - before[1])) <= 1e-9 * (b - a):
            break
    share = 0.05 + 0.9 * (np.arange(400) + 0.5) / 400
    height = F(u=a + share * (b - a)) - F(u=a) - slope * share * (b - a)
    width = float(0.9 * (b - a) * np.mean(1 / np.sqrt(2 * height)))
    u = a + (b - a) * (np.arange(2000) + 0.5) / 2000
    tension = float((b - a) * np.mean(np.sqrt(2 * np.maximum(F(u=u) - F(u=a) - slope * (u - a), 0))))
    return Phases(a, b, slope, width, tension, (float(left[0]), float(right[-1])))


@lru_cache(maxsize=64)
def survey_along_axis(F: Formula, dF: Formula) -> OneFieldSurvey:
    if not np.isfinite(F(u=_samples())).any():
        raise Fault("has no finite value at any u; look at its logarithms, roots and powers")
    with np.errstate(all="ignore"):
        u = samples_in(domain := _domain(F, _samples()))
        pairs = [(left, right) for left, right in pairwise(_convex_stretches(dF, u)) if left[-1] < right[0]]
        phases = [_common_tangent(F, dF, *pair) for pair in pairs]
        return OneFieldSurvey(
            domain, tuple(_wells(dF, u)), tuple(pair for pair in phases if math.isfinite(pair.slope))
        )
