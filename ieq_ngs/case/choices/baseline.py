"""The line from which a potential is measured, so that no choice depends on how F is written.

A constant in F changes neither flow, and a linear term does not change Cahn-Hilliard. Both do change
sqrt(F + B), so without a stated B it is F less this line that is quadratised.
"""

import math
from typing import NamedTuple

import numpy as np

from ..formulas.formula import Formula
from ..model import Interval
from .one_field import OneFieldSurvey, least, samples_in


class Line(NamedTuple):
    """constant + slope·u"""

    constant: float = 0.0
    slope: float = 0.0


class Baseline(NamedTuple):
    line: Line  # the common tangent for Cahn-Hilliard, and the minimum for Allen-Cahn
    height: float  # of F above that line, at most, in `visited`
    visited: np.ndarray  # values of u across the range in which the solution lives
    phases: tuple[float, ...]
    safe: bool  # whether F is bounded below wherever u can go
    escapes: bool  # whether some of the data lie where F carries u away without bound


def _across(ends: list[float], domain: Interval, margin: float = 0.0) -> np.ndarray:
    """From the least to the greatest, and by `margin` beyond, but not quite to the domain's ends."""
    low, high = min(ends), max(ends)
    return np.linspace(
        low - min(margin, 0.9 * (low - domain[0])), high + min(margin, 0.9 * (domain[1] - high)), 1001
    )


def _trapped(dF: Formula, along_axis: OneFieldSurvey, data: Interval) -> bool:
    """Whether F rises outwards on both sides of the data. The maximum principle then keeps u between."""
    slopes = dF(u=(u := samples_in(along_axis.domain)))
    return bool((slopes[u <= data[0]] < 0).any() and (slopes[u >= data[1]] > 0).any())


def _convex(dF: Formula, u: np.ndarray) -> bool:
    slopes = dF(u=u)
    return bool((np.diff(slopes) >= -1e-12 * abs(slopes[1:])).all())


def baseline(
    F: Formula, dF: Formula, along_axis: OneFieldSurvey, conserved: bool, data: Interval
) -> Baseline:
    """`data` is the range of the initial and the boundary values."""
    middle, slope = sum(data) / 2, 0.0
    if conserved and along_axis.phases:
        pair = min(along_axis.phases, key=lambda pair: abs(middle - (pair.low + pair.high) / 2))
        slope, confined = pair.slope, pair.span[0] <= data[0] and data[1] <= pair.span[1]
        visited = _across([along_axis.phases[0].low, along_axis.phases[-1].high], along_axis.domain)
    elif conserved:
        visited = _across(list(data), along_axis.domain)
        if confined := _convex(dF, _across(list(data), along_axis.domain, 1.0)):
            slope = float(dF(u=middle))
    else:
        confined = _trapped(dF, along_axis, data)
        visited = _across(
            [*along_axis.wells, *(data if len(along_axis.wells) < 2 else ())], along_axis.domain
        )

    # Without two phases nothing says how far u will go, so it is given room of order one.
    phases = (
        tuple(sorted({u for pair in along_axis.phases for u in (pair.low, pair.high)}))
        if conserved
        else along_axis.wells
    )
    lived_in = (
        visited
        if len(phases) > 1
        else _across(list(visited), along_axis.domain, max(0.0, 1 - np.ptp(visited) / 2))
    )
    lowest = least(F, slope)
    safe = confined or math.isfinite(lowest)
    if not safe and math.isfinite(least(F)):
        slope, lowest, safe = 0.0, least(F), True
    # A conserved field stays where F is convex, however F may fall further out.
    escapes = not (safe or (conserved and _convex(dF, _across(list(data), along_axis.domain, 1e-3))))

    def tilted(u: np.ndarray) -> np.ndarray:
        values = F(u=u) - slope * u
        return values[np.isfinite(values)]

    if not math.isfinite(lowest):
        reach = _across([*lived_in, *data], along_axis.domain, np.ptp(lived_in) / 10)
        lowest = float(tilted(reach).min(initial=math.inf))
    height = float(tilted(lived_in).max(initial=-math.inf)) - lowest
    if not (math.isfinite(height) and height > 1e-13 * (abs(lowest) + abs(slope))):
        line = Line(lowest, slope) if math.isfinite(lowest) else Line()
        return Baseline(line, 0.25, visited, phases, safe, escapes)
    # Rounding is dropped, so that a potential with its wells at 0 is quadratised as it is written.
    sizes = height, height / np.ptp(lived_in)
    line = Line(
        *(
            float(f"{x:.14g}") if abs(x) > 1e-10 * size else 0.0
            for x, size in zip((lowest, slope), sizes, strict=True)
        )
    )
    return Baseline(line, height, visited, phases, safe, escapes)
