"""Inverts a `StandIn` on a box exactly, for all stages at once, by fast diagonalisation.

In the products of each axis's `Modes`, the mass matrix is the identity and the stiffness matrix is diagonal
(Lynch, Rice and Thomas, 1964). A stand-in with constant coefficients then falls apart into one small system
(I + zA)K = b for each mode. So coefficients that vary are replaced by constants, and walls are left out.
Nothing is set up again when the step changes. Single precision is enough for a preconditioner.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import NamedTuple, cast

import numpy as np

from ...jit.trace import Pack
from ...linalg.rows import rowwise
from ...linalg.vectors import Packs
from ..operators import Inverse, StandIn, StandInSolver, largest_entry
from .axis import Modes
from .operators import Weighted
from .transform import Kronecker

_SINGLE = np.dtype(np.float32)


class _Diagonalisation(NamedTuple):
    to_modes: Kronecker  # from a load
    from_modes: Kronecker  # to a function
    eigenvalues: np.ndarray  # of the Laplacian, for each mode


@rowwise
def _scaled(loads: Packs, factors: Packs) -> Packs:
    """Adding 1 rounds the far tails to 0. In single precision they would underflow, which is slow."""
    return tuple((factor * load + 1) - 1 for load, factor in zip(loads, factors, strict=True))


def _solved(z: Pack, A: tuple[Packs, ...], b: list[Pack]) -> list[Pack]:
    """Solves (I + zA)K = b. The leading minors of our tableaux are positive, so no row is swapped."""
    rows = [[z * a + 1 if i == j else z * a for j, a in enumerate(row)] + [b[i]] for i, row in enumerate(A)]
    for i in range(len(rows)):
        inverse = 1 / rows[i][i]
        pivot = [entry * inverse for entry in rows[i]]
        rows = [
            pivot if k == i else [entry - row[i] * own for entry, own in zip(row, pivot, strict=True)]
            for k, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]


@rowwise
def _unconserved(eigenvalue: Pack, r: Packs, A: tuple[Packs, ...], slope: Pack, offset: Pack) -> Packs:
    return tuple(_solved(slope * eigenvalue + offset, A, list(r)))


@rowwise
def _conserved(eigenvalue: Pack, r: Packs, s: Packs, A: tuple[Packs, ...], factors: Packs) -> Packs:
    diffusion, shift, flux, decay = factors
    curvature = diffusion * eigenvalue + shift
    outflow = flux * eigenvalue
    K = _solved(outflow * curvature + decay, A, [outflow * a - b for a, b in zip(r, s, strict=True)])
    moved = [reduce(add, (a * own for a, own in zip(row, K, strict=True))) for row in A]
    return *K, *(curvature * Y - own for Y, own in zip(moved, r, strict=True))


class FastDiagonalisation(StandInSolver):
    """`modes` gives each axis's modes, for the names of the sides that are held."""

    def __init__(self, modes: Callable[[tuple[str, ...]], Sequence[Modes]], size: int, volume: float) -> None:
        self._modes = modes
        self._size = size
        self._volume = volume
        self._known: dict[tuple[str, ...], _Diagonalisation] = {}

    def _diagonalisation(self, held: tuple[str, ...]) -> _Diagonalisation:
        if held not in self._known:
            eigenvalues, vectors = zip(*self._modes(held), strict=True)
            sums = reduce(np.add.outer, eigenvalues[::-1]).ravel()
            self._known[held] = _Diagonalisation(
                Kronecker([own.T for own in vectors], np.float32),
                Kronecker(vectors, np.float32),
                np.pad(sums, (0, self._size - len(sums))),
            )
        return self._known[held]

    def _constants(self, stand_in: StandIn) -> tuple[float, float]:
        """The shift and the mobility that stand for those that vary."""
        _, shift, varying, *_ = stand_in.curvature
        if varying is not None:
            shift += sum(cast(Weighted, varying).extremes()) / 2
        M = stand_in.mobility
        return shift, M if isinstance(M, float) else cast(Weighted, M).extremes()[1]

    def inverse(self, field: int, stand_in: StandIn) -> Inverse:
        to_modes, from_modes, eigenvalues = self._diagonalisation(stand_in.held)
        dt = stand_in.dt
        A = tuple(map(tuple, stand_in.A.tolist()))
        diffusion = stand_in.curvature.diffusion
        shift, M = self._constants(stand_in)
        # So that any units fit into single precision, w is measured by the stiffest mode's curvature.
        unit = diffusion * float(eigenvalues[: self._size].max()) + shift
        stages = len(A)

        def in_modes(loads: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
            if not stand_in.conserved:
                slope = dt * M * diffusion
                return _unconserved(
                    eigenvalues, loads, A, slope, dt * (M * shift + stand_in.decay), dtype=_SINGLE
                )
            factors = diffusion / unit, shift / unit, dt * M * unit, dt * stand_in.decay
            return _conserved(eigenvalues, loads[:stages], loads[stages:], A, factors, dtype=_SINGLE)

        into = (1 / unit, 1.0) if stand_in.conserved else (dt,)
        back = (1.0, unit) if stand_in.conserved else (1.0,)

        def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
            size = max(factor * largest_entry(own) for factor, own in zip(into, residuals, strict=True))
            if not size:
                return
            loads = tuple([row for own in residuals for row in own])
            factors = tuple([factor / size for factor in into for _ in range(stages)])
            amplitudes = iter(in_modes(tuple(map(to_modes, _scaled(loads, factors, dtype=_SINGLE)))))
            for factor, own in zip(back, solution, strict=True):
                for row in own:
                    np.multiply(from_modes(next(amplitudes)), factor * size / self._volume, row, dtype=float)

        return Inverse(apply, M)
