"""A potential less a linear term in the conserved fields, and the way down to its wells.

The linear term changes no flow. Its slopes are the chemical potentials at which the wells are compared.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..formulas.calculus import derivative
from ..formulas.formula import NUMPY, Bundle, Formula
from .survey import Samples

_DESCENTS = 90  # steps, in which one that keeps growing passes _RUNAWAY
_RUNAWAY = 1e6  # times the size of the data
_CLOSE = 1e-6  # of that size: so near to a well, F has twelve correct digits
_GROW = 1.3  # the factor on a step that keeps its direction; with more, it would leap over barriers
_SHRINK = 0.45


@dataclass(frozen=True)
class Tilted:
    """It is evaluated at many samples at once. An array of the fields is (field, sample)."""

    formulas: Bundle  # F, and then its gradient
    place: np.ndarray  # (x y z t, sample)
    slopes: np.ndarray  # of the linear term
    size: float  # of the data, and at least 1
    bounds: np.ndarray  # (2, field, 1): values that the fields cannot cross, or infinite ones

    @classmethod
    def level_over(
        cls, F: Formula, names: Sequence[str], conserved: np.ndarray, starts: Samples, data: Samples
    ) -> Self:
        """At the places of `starts`, and with the mean slope that F has over the `data`."""
        formulas = Bundle([F, *(derivative(F, name) for name in names)], (*names, *"xyzt"))
        size = max(float(abs(starts.u).max()), 1.0)
        unbounded = np.multiply.outer([-math.inf, math.inf], np.ones((len(names), 1)))
        plain = cls(formulas, data.place, np.zeros((len(names), 1)), size, unbounded)
        gradient = plain(data.u)[1]
        defined = np.isfinite(gradient).all(axis=0)
        slopes = conserved * gradient[:, defined].mean(axis=1) if defined.any() else 0.0 * conserved
        tilted = replace(plain, place=starts.place, slopes=np.outer(slopes, np.ones(starts.u.shape[1])))
        return replace(tilted, bounds=tilted._barriers(starts.u, conserved))

    def _barriers(self, u: np.ndarray, conserved: np.ndarray) -> np.ndarray:
        """An Allen-Cahn field cannot cross a value at which its force vanishes, by the maximum principle.

        The usual interpolants have such values at whole numbers, and often fall without bound beyond them.
        """
        bounds = self.bounds.copy()
        random = np.random.default_rng(0)
        others = np.hstack(
            [u[:, 0::2], u[:, 1::2] + 0.1 * self.size * random.standard_normal(u[:, 1::2].shape)]
        )
        for f in np.flatnonzero(~conserved):
            low = math.floor(u[f].min() + 1e-3)
            high = max(math.ceil(u[f].max() - 1e-3), low + 1)
            for side, (value, outwards) in enumerate([(low, -1), (high, 1)]):
                at, beyond = others.copy(), others.copy()
                at[f] = value
                beyond[f] = value + 3 * outwards * self.size
                (level, force), (outside, outer_force) = self(at), self(beyond)
                vanishes = not (abs(force[f]) > 1e-12 * abs(outer_force[f])).any()
                if vanishes and (outside < level).any():
                    bounds[side, f] = value
        return bounds

    def among(self, chosen: np.ndarray) -> Self:
        """At some of its samples, which may repeat."""
        return replace(self, place=self.place[:, chosen], slopes=self.slopes[:, chosen])

    def __call__(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, which are inf where there are none, and the gradients."""
        value, *gradient, _ = np.broadcast_arrays(*self.formulas.evaluate(NUMPY, *u, *self.place), u[0])
        value = value - (self.slopes * u).sum(axis=0)
        return np.where(np.isnan(value), math.inf, value), np.array(gradient) - self.slopes

    def values(self, u: np.ndarray) -> np.ndarray:
        return self(u)[0]

    def hessians(self, u: np.ndarray) -> np.ndarray:
        """(sample, field, field), by differences of the gradient."""
        step = 1e-6 * self.size
        gradient = self(u)[1]
        rows = [(self(u + step * unit[:, None])[1] - gradient) / step for unit in np.eye(len(u))]
        return np.array(rows).transpose(2, 0, 1)

    def clipped(self, u: np.ndarray) -> np.ndarray:
        """The nearest values that the fields can reach."""
        return np.clip(u, *self.bounds)

    def wells_below(self, starts: np.ndarray, first_step: float = 0.05) -> np.ndarray:
        """Both are (start, field, sample). A descent that does not come to rest ends as NaN."""
        repeated = self.among(np.tile(np.arange(starts.shape[2]), len(starts)))
        return np.array(np.hsplit(repeated._descended(np.hstack(list(starts)), first_step), len(starts)))

    def _descended(self, u: np.ndarray, first_step: float) -> np.ndarray:
        """Riedmiller and Braun's Rprop: each field has a step of its own, and follows the sign of its force.

        So the fields may differ in stiffness by any factor.
        """
        value, gradient = self(u)
        steps = np.full(u.shape, first_step * self.size)
        history = [value]
        for _ in range(_DESCENTS):
            trial = self.clipped(u - steps * np.sign(np.nan_to_num(gradient)))
            if abs(trial - u).max() < _CLOSE * self.size:
                return u
            trial_value, trial_gradient = self(trial)
            gains = trial_value < value
            turned = ~(gradient * trial_gradient > 0) & (trial != u)
            culprits = turned | ~(gains | turned.any(axis=0))
            steps *= np.where(culprits, _SHRINK, np.where(gains & (trial != u), _GROW, 1.0))
            u = np.where(gains, trial, u)
            value = np.where(gains, trial_value, value)
            gradient = np.where(gains, trial_gradient, gradient)
            history.append(value)
        slowed = history[-20] - value <= 0.01 * (history[0] - value) + 1e-12 * abs(value)
        return np.where(slowed & (abs(u).max(axis=0) < _RUNAWAY * self.size), u, np.nan)
