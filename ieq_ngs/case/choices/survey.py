"""What a case's choices need to know of its potential, whatever the number of fields.

A potential in one field alone is surveyed here, along its whole axis. Any other is explored from the initial
data, in `exploration.py`.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..formulas.calculus import derivative
from ..formulas.formula import Formula
from ..model import Interval, Plane
from .baseline import baseline
from .one_field import least, samples_in, survey_along_axis


class Samples(NamedTuple):
    """Random places and times, with the initial data there."""

    u: np.ndarray  # (field, sample)
    place: np.ndarray  # (x y z t, sample)

    def arguments(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        """For a formula in the fields of these names."""
        return dict(zip([*names, *"xyzt"], np.vstack(self), strict=True))


class PotentialSurvey(NamedTuple):
    plane: Plane  # from which F is measured, so that no choice depends on how it is written
    height: float  # of F above that plane, where the solution lives
    safe: bool  # whether F is bounded below wherever the solution can go
    escapes: bool  # whether the fields would fall without bound, unless a source or a wall held them
    visited: Samples  # values of the fields from across that range
    curvature: float  # the greatest second derivative there
    width: float | None  # of the narrowest interface, for beta = 1
    magnitudes: tuple[float, ...]  # the size of the values that each field takes, which is never 0
    phases: tuple[float, ...] = ()  # of a single field
    tension: float | None = None  # between its phases, if it has two, for kappa = beta = 1
    domain: Interval = (-math.inf, math.inf)  # of a single field
    ranges: tuple[Interval, ...] = ()  # of each field, if F falls without bound beyond them


def greatest(values: np.ndarray) -> float:
    return float(values[np.isfinite(values)].max(initial=0.0))


def range_of(values: np.ndarray, least_length: float) -> Interval:
    """From the least value to the greatest. A field that has not moved yet is given some room."""
    margin = max(least_length - np.ptp(values), 0) / 2
    return float(values.min() - margin), float(values.max() + margin)


def surveyed(
    F: Formula, dF: Formula, kappa: float, conserved: bool, data: Samples, held: Sequence[float]
) -> PotentialSurvey:
    """For a potential in u alone. `held` are the Dirichlet values."""
    along_axis, values = survey_along_axis(F, dF), np.append(data.u, held)
    if not len(values := values[(values > along_axis.domain[0]) & (values < along_axis.domain[1])]):
        values = np.median(samples_in(along_axis.domain), keepdims=True)
    with np.errstate(all="ignore"):
        base = baseline(F, dF, along_axis, conserved, (float(values.min()), float(values.max())))
    place = data.place[:, np.arange(len(base.visited)) % data.place.shape[1]]
    reached = np.append(base.visited, values)
    falls = len(base.phases) > 0 and least(F, base.line.slope) == -math.inf
    return PotentialSurvey(
        plane=Plane(base.line.constant, (base.line.slope,)),
        height=base.height,
        safe=base.safe,
        escapes=base.escapes,
        visited=Samples(base.visited[None], place),
        curvature=greatest(derivative(dF, "u")(u=base.visited)),
        width=along_axis.width and along_axis.width * math.sqrt(kappa),
        magnitudes=(float(abs(reached).max()) or 1.0,),
        phases=base.phases,
        tension=along_axis.phases[0].tension
        if len(base.phases) == 2 and len(along_axis.phases) == 1
        else None,
        domain=along_axis.domain,
        ranges=(range_of(reached, abs(reached).max() / 4),) if falls else (),
    )
