"""What a potential that uses gradients does to short waves: how stiff it is, and whether it is well posed."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ..faults import Fault
from ..formulas.calculus import derivative
from ..formulas.formula import Formula, where_flat
from ..formulas.variables import differentiated, rate, slopes
from ..model import FieldModel
from .survey import Samples

_TYPICAL = 0.25  # the quantile of the stiffness that sets an interface's width; a few soft places do not
_NEGATIVE = -1e-6  # of the greatest stiffness: less is no rounding


def with_gradients(
    samples: Samples, names: Sequence[str], steepness: Sequence[float], axes: int
) -> dict[str, np.ndarray]:
    """The arguments of any formula in the domain. Gradients of that steepness point in random directions."""
    random = np.random.default_rng(0)
    at = samples.arguments(names)
    for name, size in zip(names, steepness, strict=True):
        directions = random.standard_normal((3, samples.u.shape[1])) * (np.arange(3) < axes)[:, None]
        at |= dict(zip(slopes(name), size * directions / np.linalg.norm(directions, axis=0), strict=True))
        at[rate(name)] = np.zeros(samples.u.shape[1])
    return at


class ShortWaves:
    """The second derivatives of the energy's density by the gradients, at the samples in `at`."""

    def __init__(
        self, F: Formula, beta: float, fields: Sequence[FieldModel], at: Mapping[str, np.ndarray], axes: int
    ) -> None:
        self._fields = fields
        self._at = at
        self._axes = axes
        self._varying = differentiated((field.name for field in fields), F.names)
        first = cache(lambda slope: derivative(F, slope))

        @cache
        def hessian(f: int, g: int) -> np.ndarray:
            """(sample, axis, axis)"""
            rows, columns = (slopes(fields[own].name)[:axes] for own in (f, g))
            entries = np.array([[derivative(first(a), b)(**at) for b in columns] for a in rows])
            constant = fields[f].kappa * (f == g) * np.eye(axes)
            return beta * np.nan_to_num(entries, posinf=0.0, neginf=0.0).transpose(2, 0, 1) + constant

        self._hessian = hessian

    def stiffness(self, f: int) -> float:
        """The kappa that the field typically has. It is negative where the field rests at a maximum."""
        field = self._fields[f]
        if field.name not in self._varying:
            return field.kappa
        direction = np.array([self._at[slope] for slope in slopes(field.name)[: self._axes]]).T
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        along = np.einsum("sa,sab,sb->s", direction, self._hessian(f, f), direction)
        return float(np.quantile(along, _TYPICAL) if along.max() > 0 else along.mean())

    def _unstable_together(self, minimising: Sequence[int]) -> bool:
        """Legendre and Hadamard's test, for waves in random directions."""
        waves = np.random.default_rng(1).standard_normal((len(self._at["x"]), self._axes))
        rows = [
            [np.einsum("sa,sab,sb->s", waves, self._hessian(f, g), waves) for g in minimising]
            for f in minimising
        ]
        scales = [abs(row[i]).max() ** -0.5 if row[i].any() else 1.0 for i, row in enumerate(rows)]
        return bool(np.linalg.eigvalsh(np.transpose(rows) * np.outer(scales, scales)).min() < _NEGATIVE)

    def warning(self) -> str | None:
        """Says so if short waves lower the energy, for then the shortest grow fastest."""
        minimising = [
            f
            for f, field in enumerate(self._fields)
            if field.name in self._varying
            and (field.dissipative or (field.equation == "equilibrium" and self.stiffness(f) >= 0))
        ]
        outcome = "so the model is ill posed, and its solution depends on the mesh"
        for f in minimising:
            eigenvalues = np.linalg.eigvalsh(self._hessian(f, f))
            if eigenvalues.min() < _NEGATIVE * abs(eigenvalues).max():
                return (
                    f"the energy is not convex in the gradient of {self._fields[f].name}, {outcome}; "
                    "keep kappa positive, and in (1 + δ cos mθ)² keep δ below 1/(m² − 1), "
                    "which is 1/15 for m = 4 and 1/35 for m = 6"
                )
        if len(minimising) > 1 and self._unstable_together(minimising):
            names = ", ".join(self._fields[f].name for f in minimising)
            problem = f"the energy is not convex in the gradients of {names} together"
            return f"{problem}, {outcome}; weaken their coupling"
        return None


def backward_diffusion(F: Formula, fields: Sequence[FieldModel], data: Samples) -> str | None:
    """A warning, if a Cahn-Hilliard field has no gradient energy and starts where F is concave."""
    names = [field.name for field in fields]
    for field in fields:
        if field.conserved and not field.has_gradient_energy:
            curvature = where_flat(derivative(derivative(F, field.name), field.name), names)
            values = np.nan_to_num(curvature(**data.arguments(names)))
            if values.min() < _NEGATIVE * abs(values).max():
                return (
                    f"{field.name} has no gradient energy and starts where F is concave, so it diffuses "
                    "backwards: the model is ill posed, and its solution depends on the mesh; give it a kappa"
                )
    return None


def check_flat(F: Formula, names: Sequence[str], at: Mapping[str, np.ndarray]) -> None:
    """Refuses an F that has values, but none where a field is flat. Nearly every field is so somewhere."""
    for name in differentiated(names, F.names):
        flat = dict.fromkeys(slopes(name), 0.0)
        if np.isfinite(F(**at)).any() and not np.isfinite(F(**{**at, **flat})).any():
            fix = f"write the direction of its gradient as {name}_nx, {name}_ny, or with atan2"
            raise Fault(f"has no value where {name} is flat (this includes any `kappa`); {fix}")
