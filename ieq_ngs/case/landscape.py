"""Where a potential is defined, how low it goes and where its wells are, found by sampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from .faults import Fault
from .formula import Formula

_FAR = 1e6
_MOST_WELLS = 4  # those nearest to 0 are kept; a periodic potential has no end of them


@dataclass(frozen=True)
class Landscape:
    domain: tuple[float, float]
    least: float  # -inf if F is unbounded below
    wells: tuple[float, ...]
    barrier: float  # the height of the highest point between the wells above `least`
    width: float | None  # of the narrowest interface at rest, for kappa = beta


def _last(holds: Callable[[np.ndarray], np.ndarray], inside: float, outside: float) -> float:
    """The point between the two at which `holds` stops being true."""
    for _ in range(6):
        u = np.linspace(inside, outside, 257)
        first = max(1, int(np.argmin(np.append(holds(u[:-1]), False))))
        inside, outside = u[first - 1], u[first]
    return round(float(outside), 14) + 0.0


def _least(F: Formula, u: np.ndarray) -> float:
    """F is unbounded if it goes on falling far out, or however closely we look."""

    def falls(before: float, after: float) -> bool:
        return after == -math.inf or before - after > 1e-3 * (1 + abs(after))

    lows = []
    for zoom in range(5):
        values = np.nan_to_num(F(u=u), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        at = int(values.argmin())
        lows.append(float(values[at]))
        if zoom == 0 and at in (0, len(u) - 1) and falls(float(F(u=u[at] / 10)), lows[0]):
            return -math.inf
        u = np.append(
            np.linspace(u[max(at - 1, 0)], u[at], 101),
            np.linspace(u[at], u[min(at + 1, len(u) - 1)], 101)[1:],
        )
    return -math.inf if falls(lows[-3], lows[-1]) else lows[-1]


def _width(F: Formula, left: float, right: float) -> float:
    """From 5% to 95% of the way between two phases: ∫ du / sqrt(2W), W being F above their tangent."""
    u = left + (right - left) * np.linspace(-0.5, 1.5, 2001)
    f, a, b = np.nan_to_num(F(u=u), nan=np.inf, posinf=np.inf), 500, 1500
    for _ in range(5):
        tilted = f - (f[b] - f[a]) / (u[b] - u[a]) * u
        top = a + max(1, int(tilted[a:b].argmax()))
        a, b = int(tilted[:top].argmin()), top + int(tilted[top:].argmin())
    share = 0.05 + 0.9 * (np.arange(400) + 0.5) / 400
    height = F(u=u[a] + share * (u[b] - u[a])) - (f[a] + share * (f[b] - f[a]))
    return float(0.9 * (u[b] - u[a]) * np.mean(1 / np.sqrt(2 * height)))


def _domain(F: Formula, u: np.ndarray) -> tuple[float, float]:
    def defined(u: np.ndarray) -> np.ndarray:
        return ~np.isnan(F(u=u))

    first, last = np.flatnonzero(defined(u))[[0, -1]]
    low = _last(defined, u[first], u[first - 1]) if first > 0 else -math.inf
    return low, _last(defined, u[last], u[last + 1]) if last < len(u) - 1 else math.inf


def _wells(dF: Formula, u: np.ndarray, low: float, high: float) -> list[float]:
    # A well of a logarithmic potential may lie closer to the edge than any sample.
    edges = np.clip([low, high], -_FAR, _FAR)
    u = np.union1d(u[(u > low) & (u < high)], edges + np.array([1e-13, -1e-13]) * (1 + abs(edges)))
    u = u[np.abs(dF(u=u)) > 0]
    falling = dF(u=u) < 0
    turns = sorted(np.flatnonzero(falling[:-1] & ~falling[1:]), key=lambda i: abs(u[i]))
    return sorted({_last(lambda u: dF(u=u) < 0, u[i], u[i + 1]) for i in turns[:_MOST_WELLS]})


@lru_cache(maxsize=64)
def survey(F: Formula, dF: Formula) -> Landscape:
    parts = np.geomspace(1e-9, 0.1, 900)[:-1], np.arange(100, 2000) / 1000, np.geomspace(2, _FAR, 1500)
    outwards = np.concatenate(parts)
    u = np.concatenate([-outwards[::-1], [0.0], outwards])
    if not np.isfinite(F(u=u)).any():
        raise Fault("has no finite value at any u; look at its logarithms, roots and powers")
    with np.errstate(all="ignore"):
        domain, least = _domain(F, u), _least(F, u)
        wells = _wells(dF, u, *domain)
        widths = [_width(F, *pair) for pair in pairwise(wells)]
        barrier = float(F(u=np.linspace(wells[0], wells[-1], 1001)).max() - least) if widths else 0.0
    width = min((width for width in widths if 0 < width < math.inf), default=None)
    return Landscape(domain, least, tuple(wells), barrier if math.isfinite(barrier) else 0.0, width)
