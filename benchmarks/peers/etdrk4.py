"""A script that does nothing else: cosine modes, and Cox and Matthews's ETDRK4 with equal steps."""

from functools import reduce

import numpy as np
from problems import F, arguments, march
from scipy.fft import dctn, idctn

problem, cells, dt = arguments()
waves = (np.pi * np.arange(cells) / problem.side) ** 2
k2 = reduce(np.add.outer, [waves] * problem.dim)
linear = -5 * k2 * (2 * k2 + 0.4)  # 0.4 is the middle of the range of F″

# Kassam and Trefethen's contour integrals give the coefficients without cancellation.
values, places = np.unique(dt * linear, return_inverse=True)
z = values[:, None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
e = np.exp(z)
half_weight, first, middle, last = (
    (dt * own.mean(axis=1).real)[places].reshape(k2.shape)
    for own in (
        (np.exp(z / 2) - 1) / z,
        (-4 - z + e * (4 - 3 * z + z**2)) / z**3,
        (2 + z + e * (z - 2)) / z**3,
        (-4 - 3 * z - z**2 + e * (4 - z)) / z**3,
    )
)
half = np.exp(dt * linear / 2)
flux = -5 * k2


def rest(modes: np.ndarray) -> np.ndarray:
    c = idctn(modes, norm="ortho")  # u − ½
    return flux * dctn(c * (20 * c * c - 1.2), norm="ortho")


def advance(v: np.ndarray, steps: int) -> np.ndarray:
    for _ in range(steps):
        decayed = half * v
        at_a = rest(a := decayed + half_weight * (at_v := rest(v)))
        at_b = rest(decayed + half_weight * at_a)
        at_c = rest(half * a + half_weight * (2 * at_b - at_v))
        v = half * decayed + first * at_v + 2 * middle * (at_a + at_b) + last * at_c
    return v


def density(modes: np.ndarray) -> float:
    return (F(idctn(modes, norm="ortho") + 0.5) + k2 * modes**2).mean()


march(problem, dt, dctn(problem.initial(cells) - 0.5, norm="ortho"), advance, density)
