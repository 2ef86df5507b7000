"""The Laplacian's modes on a box, in which a stand-in with constant coefficients is solved exactly.

In the products of each axis's `Modes`, the mass matrix is the identity and the stiffness matrix is diagonal
(Lynch, Rice and Thomas, 1964). The equations of all stages then fall apart into one small system
(I + zA)K = b for each mode, and nothing is set up again when the step changes. Single precision is enough for
a preconditioner.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from ...jit.trace import Pack
from ...linalg.rows import rowwise
from ...linalg.vectors import Packs
from .axis import Modes
from .transform import Kronecker

SINGLE = np.dtype(np.float32)

Tableau = tuple[Packs, ...]
Vectors = tuple[np.ndarray, ...]
AtNodes = np.ndarray | float  # a coefficient, which may be constant


@rowwise
def _scaled(loads: Packs, factors: Packs, profile: Pack) -> Packs:
    """Adding 1 rounds the far tails to 0. In single precision they would underflow, which is slow."""
    return tuple((factor * profile * load + 1) - 1 for load, factor in zip(loads, factors, strict=True))


def stages_solved(z: Pack, A: Tableau, b: Sequence[Pack]) -> Packs:
    """Solves (I + zA)K = b. The leading minors of our tableaux are positive, so no row is swapped."""
    rows = [[z * a + 1 if i == j else z * a for j, a in enumerate(row)] + [b[i]] for i, row in enumerate(A)]
    for i in range(len(rows)):
        inverse = 1 / rows[i][i]
        pivot = [entry * inverse for entry in rows[i]]
        rows = [
            pivot if k == i else [entry - row[i] * own for entry, own in zip(row, pivot, strict=True)]
            for k, row in enumerate(rows)
        ]
    return tuple(row[-1] for row in rows)


class BoxModes:
    """The products of these axes' modes, for vectors of this `size`."""

    def __init__(self, axes: Sequence[Modes], size: int, volume: float) -> None:
        eigenvalues, to_modes, from_modes = zip(*axes, strict=True)
        counts = list(map(len, eigenvalues))
        sums = reduce(np.add.outer, eigenvalues[::-1]).ravel()
        self.eigenvalues = np.pad(sums, (0, size - len(sums)))
        self.greatest = float(sums.max())
        self._to_modes: Callable[[np.ndarray], np.ndarray] = Kronecker(to_modes, counts).in_place
        self._from_modes: Callable[[np.ndarray, np.ndarray, float], object] = Kronecker(from_modes, counts)
        self._volume = volume

    def of_loads(self, loads: Vectors, factors: tuple[float, ...], profile: AtNodes = 1.0) -> Vectors:
        """The loads' values at the modes. Their `factors` and the `profile` must scale them to about 1."""
        return tuple(map(self._to_modes, _scaled(loads, factors, profile, dtype=SINGLE)))

    def write(self, amplitudes: Vectors, factors: Sequence[float], functions: Sequence[np.ndarray]) -> None:
        """Writes the sums of the modes with these amplitudes, times the factors, into the `functions`."""
        for own, factor, function in zip(amplitudes, factors, functions, strict=True):
            self._from_modes(own, function, factor / self._volume)
