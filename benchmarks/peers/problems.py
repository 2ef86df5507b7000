"""Spinodal decomposition for other solvers. Each script takes PROBLEM CELLS DT, and prints its energies.

The model is that of PFHub 1: kappa = 2, M = 5 and F = 5(u − 0.3)²(0.7 − u)².
"""

import json
import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np


class Problem(NamedTuple):
    dim: int
    side: float
    periodic: bool
    times: tuple[int, ...]

    def initial(self, cells: int) -> np.ndarray:
        """At the centres of so many cells along each axis."""
        x, y, *rest = np.meshgrid(*[(np.arange(cells) + 0.5) * self.side / cells] * self.dim, indexing="ij")
        z = rest[0] if rest else 0
        waves = (
            np.cos(0.105 * x) * np.cos(0.11 * y) * np.cos(0.2 * z)
            + (np.cos(0.13 * x) * np.cos(0.087 * y + 0.12 * z)) ** 2
            + np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - (0.18 * z if rest else 0.02 * y))
        )
        return 0.5 + (0.02 if rest else 0.01) * waves

    def as_periodic(self, cells: int) -> tuple[np.ndarray, float]:
        """The initial data and the side of a periodic box. A closed one is mirrored in each axis."""
        u = self.initial(cells)
        return (u, self.side) if self.periodic else (np.pad(u, (0, cells), "symmetric"), 2 * self.side)


_PFHUB = 20, 50, 100, 200, 500, 1000
PROBLEMS = {
    "1a": Problem(2, 200, True, _PFHUB),
    "1b": Problem(2, 200, False, _PFHUB),
    "cube": Problem(3, 60, False, (10, 20, 50, 100)),
}


def F(u: Any) -> Any:
    return 5 * (u - 0.3) ** 2 * (0.7 - u) ** 2


def arguments() -> tuple[Problem, int, float]:
    return PROBLEMS[sys.argv[1]], int(sys.argv[2]), float(sys.argv[3])


def march(problem: Problem, dt: float, state: Any, advance: Callable, density: Callable) -> None:
    """`advance(state, steps)` gives a later state, and `density(state)` its mean density of energy."""
    energies = []
    for before, time in pairwise((0, *problem.times)):
        state = advance(state, round((time - before) / dt))
        energies.append(float(density(state)) * problem.side**problem.dim)
    print(json.dumps(energies))
