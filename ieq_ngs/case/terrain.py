"""What a case's choices need to know of its potential, whatever the number of fields.

A potential in one field alone is surveyed along its whole axis. Any other is explored from the initial data:
downhill to its wells, and along the straight paths between them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .baseline import Interval, baseline
from .calculus import derivative
from .formula import NUMPY, Bundle, Formula
from .landscape import samples_in, survey

_STARTS, _DESCENTS = 150, 70
_RUNAWAY = 1e6  # times the size of the data
_MARGIN = 4  # heights below the lowest well, at which F counts as falling without bound
_TANH = 5.89  # the width of 1/(1 + exp(−x)), from 5% to 95%


class Plane(NamedTuple):
    """constant + Σ slope·u"""

    constant: float
    slopes: tuple[float, ...]

    def integral(self, volume: float, masses: Sequence[float]) -> float:
        return self.constant * volume + sum(b * mass for b, mass in zip(self.slopes, masses, strict=True))


class Samples(NamedTuple):
    """Random places and times, with the initial data there."""

    u: np.ndarray  # (field, sample)
    place: np.ndarray  # (x y z t, sample)


class Terrain(NamedTuple):
    plane: Plane  # from which F is measured, so that no choice depends on how it is written
    height: float  # of F above that plane, where the solution lives
    safe: bool  # whether F is bounded below wherever the solution can go
    visited: Samples  # values of the fields from across that range
    curvature: float  # the greatest second derivative there
    width: float | None  # of the narrowest interface, for beta = 1
    phases: tuple[float, ...] = ()  # of a single field
    tension: float | None = None  # between its phases, if it has two, for kappa = beta = 1
    domain: Interval = (-math.inf, math.inf)  # of a single field
    ranges: tuple[Interval, ...] = ()  # of each field, if F falls without bound beyond them


def greatest(values: np.ndarray) -> float:
    return float(values[np.isfinite(values)].max(initial=0.0))


def surveyed(
    F: Formula, dF: Formula, kappa: float, conserved: bool, data: Samples, held: Sequence[float]
) -> Terrain:
    """For a potential in u alone. `held` are the Dirichlet values."""
    land, values = survey(F, dF), np.append(data.u, held)
    if not len(values := values[(values > land.domain[0]) & (values < land.domain[1])]):
        values = np.median(samples_in(land.domain), keepdims=True)
    with np.errstate(all="ignore"):
        base = baseline(F, dF, land, conserved, (float(values.min()), float(values.max())))
    place = data.place[:, np.arange(len(base.visited)) % data.place.shape[1]]
    return Terrain(
        Plane(base.line.constant, (base.line.slope,)),
        base.height,
        base.safe,
        Samples(base.visited[None], place),
        greatest(derivative(dF, "u")(u=base.visited)),
        land.width and land.width * math.sqrt(kappa),
        base.phases,
        land.phases[0].tension if len(base.phases) == 2 and len(land.phases) == 1 else None,
        land.domain,
    )


class _Tilted:
    """F less a linear term in the conserved fields, which changes no flow."""

    def __init__(self, F: Formula, names: Sequence[str], conserved: np.ndarray, data: Samples) -> None:
        self._formulas = Bundle([F, *(derivative(F, name) for name in names)], (*names, *"xyzt"))
        self.slopes = np.zeros(len(names))
        _, gradient = self(*data)
        if (defined := np.isfinite(gradient).all(axis=0)).any():
            self.slopes = conserved * gradient[:, defined].mean(axis=1)

    def __call__(self, u: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, which are inf where there are none, and the gradients."""
        value, *gradient, _ = np.broadcast_arrays(*self._formulas.evaluate(NUMPY, *u, *place), u[0])
        value = value - self.slopes @ u
        return np.where(np.isnan(value), math.inf, value), np.array(gradient) - self.slopes[:, None]


def _descended(F: _Tilted, u: np.ndarray, place: np.ndarray, size: float) -> np.ndarray:
    """Steepest descent from every sample at once. One that does not come to rest ends as NaN."""
    (value, gradient), step = F(u, place), np.full(u.shape[1], size / 20)
    values = []
    for _ in range(_DESCENTS):
        values.append(value)
        trial = u - step * np.nan_to_num(gradient / np.linalg.norm(gradient, axis=0))
        trial_value, trial_gradient = F(trial, place)
        gains = trial_value < value
        u, value = np.where(gains, trial, u), np.where(gains, trial_value, value)
        gradient, step = np.where(gains, trial_gradient, gradient), step * np.where(gains, 1.6, 0.4)
    return np.where(values[-20] - value <= 0.01 * (values[0] - value), u, np.nan)


def _curvature(F: _Tilted, u: np.ndarray, place: np.ndarray, size: float) -> float:
    """The greatest eigenvalue of the Hessian, by differences of the gradient."""
    step = 1e-6 * size
    rows = [(F(u + step * unit[:, None], place)[1] - F(u, place)[1]) / step for unit in np.eye(len(u))]
    hessians = np.array(rows).transpose(2, 0, 1)
    return greatest(np.linalg.eigvalsh(hessians[np.isfinite(hessians).all(axis=(1, 2))]))


def _range(values: np.ndarray, least: float) -> Interval:
    """A field that has not moved yet is given some room."""
    margin = max(least - np.ptp(values), 0) / 2
    return float(values.min() - margin), float(values.max() + margin)


@np.errstate(all="ignore")
def explored(
    F: Formula, names: Sequence[str], kappas: np.ndarray, conserved: np.ndarray, data: Samples
) -> Terrain:
    """Too great a height does no harm, so this errs on that side."""
    random = np.random.default_rng(0)
    u, place = (np.nan_to_num(rows[:, :_STARTS]) for rows in data)
    tilted, size = _Tilted(F, names, conserved, data), max(float(abs(u).max()), 1.0)
    # Each place is left twice, so that the two wells that are reached can meet there.
    shaken = [u + 0.2 * size * random.standard_normal(u.shape) for _ in range(2)]
    starts = [np.where(np.isfinite(tilted(rows, place)[0]), rows, u) for rows in shaken]
    first, second = np.hsplit(_descended(tilted, np.hstack(starts), np.tile(place, 2), size), 2)
    settled = (abs(first) + abs(second)).max(axis=0) < _RUNAWAY * size
    first, second = np.where(settled, first, u), np.where(settled, second, u)

    paths = [first + share * (second - first) for share in np.linspace(0, 1, 9)]
    heights = np.array([tilted(rows, place)[0] for rows in (*paths, u)])
    heights = np.append(heights[np.isfinite(heights)], np.median(tilted(starts[0], place)[0]))
    lowest, height = float(heights.min()), float(np.ptp(heights))
    if not 0 < height < math.inf:
        lowest, height = lowest if math.isfinite(lowest) else 0.0, 0.25

    ends = [tilted(rows, place)[0] for rows in (first, paths[4], second)]
    barriers, distances = ends[1] - (ends[0] + ends[2]) / 2, kappas @ (second - first) ** 2
    apart = (barriers > 1e-6 * height) & (barriers < math.inf) & settled
    widths = _TANH * np.sqrt(distances[apart] / (32 * barriers[apart]))
    visited = Samples(np.hstack([first, second, u]), np.tile(place, 3))
    far = [tilted(u + reach * size * random.standard_normal(u.shape), place)[0] for reach in (1, 3, 10)]
    falls = np.min(far) < lowest - _MARGIN * height
    slopes = [float(f"{slope:.6g}") if abs(slope) > 1e-10 * height / size else 0.0 for slope in tilted.slopes]
    return Terrain(
        Plane(float(f"{lowest:.12g}") if abs(lowest) > 1e-6 * height else 0.0, tuple(slopes)),
        float(f"{height:.2g}"),
        bool(settled.mean() > 0.25),
        visited,
        _curvature(tilted, *visited, size),
        float(np.quantile(widths, 0.1)) if len(widths) else None,
        ranges=tuple(_range(row, size / 4) for row in visited.u) if falls else (),
    )
