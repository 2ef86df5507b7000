"""Inverts a `StandIn` on a box, for all stages at once, by fast diagonalisation.

In the products of each axis's `Modes`, the mass matrix is the identity and the stiffness matrix is diagonal
(Lynch, Rice and Thomas, 1964). A stand-in with constant coefficients then falls apart into one small system
(I + zA)K = b for each mode. Its inverse is exact, and nothing is set up again when the step changes. Single
precision is enough for a preconditioner.

Coefficients that vary have no such modes. For a conserved field they are replaced by constants. For any other
field the constants are those of its fronts, and where it is much stiffer the inverse is blended with that of
the diagonal. Walls are left out.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import NamedTuple, cast

import numpy as np

from ...jit.threads import side_by_side
from ...jit.trace import Pack
from ...linalg.matrices import inverted
from ...linalg.rows import rowwise
from ...linalg.vectors import Packs
from ..operators import Inverse, Operator, StandIn, StandInSolver, largest_entry
from ..space import Space
from .axis import Modes
from .operators import Weighted
from .transform import Kronecker

_SINGLE = np.dtype(np.float32)
_WORTH_A_THREAD = 50_000  # unknowns; a smaller transform takes less time than waking a thread
_IN_FRONTS = 1.5  # times −min F″: what F″ reaches in a front, and so on the way to its own wells

Tableau = tuple[Packs, ...]
AtNodes = np.ndarray | float  # a coefficient, which may be constant


class _Blend(NamedTuple):
    """How the inverse in the modes is weighted at each node, and how the diagonal's makes up the rest."""

    before: np.ndarray  # the factor of the load, on its way to the modes
    after: np.ndarray  # the factor of what comes back from them
    z: np.ndarray  # in the node's own system (I + zA)K = b
    rest: np.ndarray  # the factor that makes b of the load


class _Diagonalisation(NamedTuple):
    to_modes: Kronecker  # from a load
    from_modes: Kronecker  # to a function, times the volume
    eigenvalues: np.ndarray  # of the Laplacian, for each mode
    greatest: float  # of those

    def solve(self, loads: tuple, in_modes: Callable[[tuple], tuple]) -> list[np.ndarray]:
        """Takes the loads to the modes, applies `in_modes`, and takes the results back."""
        each = side_by_side if len(self.eigenvalues) > _WORTH_A_THREAD else map
        return list(each(self.from_modes, in_modes(tuple(each(self.to_modes, loads)))))


@rowwise
def _scaled(loads: Packs, factors: Packs, profile: Pack) -> Packs:
    """Adding 1 rounds the far tails to 0. In single precision they would underflow, which is slow."""
    return tuple((factor * profile * load + 1) - 1 for load, factor in zip(loads, factors, strict=True))


def _solved(z: Pack, A: Tableau, b: Sequence[Pack]) -> Packs:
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


@rowwise
def _unconserved(eigenvalue: Pack, r: Packs, A: Tableau, slope: Pack, offset: Pack) -> Packs:
    return _solved(slope * eigenvalue + offset, A, r)


@rowwise
def _blended(r: Packs, smooth: Packs, after: Pack, z: Pack, rest: Pack, A: Tableau, size: Pack) -> Packs:
    local = _solved(z, A, [rest * own for own in r])
    return tuple(size * after * a + b for a, b in zip(smooth, local, strict=True))


@rowwise
def _conserved(eigenvalue: Pack, loads: Packs, A: Tableau, factors: Packs) -> Packs:
    diffusion, shift, flux, decay = factors
    r = loads[: len(A)]
    s = loads[len(A) :]
    curvature = diffusion * eigenvalue + shift
    outflow = flux * eigenvalue
    K = _solved(outflow * curvature + decay, A, [outflow * a - b for a, b in zip(r, s, strict=True)])
    moved = [reduce(add, (a * own for a, own in zip(row, K, strict=True))) for row in A]
    return *K, *(curvature * Y - own for Y, own in zip(moved, r, strict=True))


class FastDiagonalisation(StandInSolver):
    """`modes` gives each axis's modes, for the names of the sides that are held."""

    def __init__(self, space: Space, modes: Callable[[tuple[str, ...]], Sequence[Modes]]) -> None:
        self._space = space
        self._modes = modes
        self._known: dict[tuple[str, ...], _Diagonalisation] = {}

    def _diagonalisation(self, held: tuple[str, ...]) -> _Diagonalisation:
        if held not in self._known:
            eigenvalues, to_modes, from_modes = zip(*self._modes(held), strict=True)
            counts = list(map(len, eigenvalues))
            sums = reduce(np.add.outer, eigenvalues[::-1]).ravel()
            self._known[held] = _Diagonalisation(
                Kronecker(to_modes, counts),
                Kronecker(from_modes, counts),
                np.pad(sums, (0, self._space.size - len(sums))),
                float(sums.max()),
            )
        return self._known[held]

    def _of_conserved(self, stand_in: StandIn, modes: _Diagonalisation, A: tuple) -> Inverse:
        diffusion, shift, varying, *_ = stand_in.curvature
        if varying is not None:
            shift += sum(cast(Weighted, varying).extremes()) / 2
        M = stand_in.mobility
        M = M if isinstance(M, float) else cast(Weighted, M).extremes()[1]
        # So that any units fit into single precision, w is measured by the stiffest mode's curvature.
        unit = diffusion * modes.greatest + shift
        factors = diffusion / unit, shift / unit, stand_in.dt * M * unit, stand_in.dt * stand_in.decay

        def in_modes(loads: tuple) -> tuple:
            return _conserved(modes.eigenvalues, loads, A, factors, dtype=_SINGLE)

        def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
            r, s = residuals
            if not (size := max(largest_entry(r) / unit, largest_entry(s))):
                return
            loads = _scaled((*r, *s), (1 / unit,) * len(r) + (1.0,) * len(s), 1 / size, dtype=_SINGLE)
            found = iter(modes.solve(loads, in_modes))
            for factor, rows in zip((size, size * unit), solution, strict=True):
                for row in rows:
                    np.multiply(next(found), factor / self._space.volume, row, dtype=float)

        return Inverse(apply, M)

    def _at_nodes(self, coefficient: Operator | float | None) -> AtNodes:
        """A weight's mean round each node."""
        if coefficient is None or isinstance(coefficient, float):
            return coefficient or 0.0
        space = self._space
        return np.clip(
            (coefficient @ space.one) * inverted(space.integrals), *cast(Weighted, coefficient).extremes()
        )

    def _blend(self, stand_in: StandIn, varying: AtNodes, M: AtNodes, in_fronts: float) -> _Blend:
        """`in_fronts` is the constant that the modes have in place of the `varying` curvature."""
        space = self._space
        diffusion, shift, *_ = stand_in.curvature
        quickest = float(np.max(M))
        # The modes' share is how far a wave as long as a front is wide moves here, over how far it would
        # with their constants. The gradient's curvature is then about `in_fronts` too.
        rate = 1 / stand_in.tau + stand_in.decay
        here = M / (rate + M * (shift + np.maximum(varying, in_fronts) + in_fronts))
        with_constants = quickest / (rate + quickest * (shift + 2 * in_fronts))
        share = np.minimum(here / (with_constants or 1.0), 1)
        stiffness = diffusion * space.stiffness_diagonal * inverted(space.mass_diagonal)
        return _Blend(
            before=np.sqrt(share) * quickest * inverted(M * space.one),  # over M, the equation is symmetric
            after=np.sqrt(share),
            z=stand_in.dt * (M * (stiffness + shift + varying) + stand_in.decay),
            rest=stand_in.dt * (1 - share) * inverted(abs(space.integrals)) * space.free(stand_in.held),
        )

    def _of_unconserved(self, stand_in: StandIn, modes: _Diagonalisation, A: tuple) -> Inverse:
        dt = stand_in.dt
        curvature = stand_in.curvature
        varying = self._at_nodes(curvature.varying)
        M = self._at_nodes(stand_in.mobility)
        quickest = float(np.max(M))
        in_fronts = float(min(_IN_FRONTS * curvature.concavity or np.mean(varying), np.max(varying)))
        slope = dt * quickest * curvature.diffusion
        offset = dt * (quickest * (curvature.shift + in_fronts) + stand_in.decay)
        blend = self._blend(stand_in, varying, M, in_fronts) if np.ndim(varying) or np.ndim(M) else None

        def in_modes(loads: tuple) -> tuple:
            return _unconserved(modes.eigenvalues, loads, A, slope, offset, dtype=_SINGLE)

        def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
            (r,) = residuals
            (K,) = solution
            if not (size := largest_entry(r)):
                return
            loads = _scaled(tuple(r), (1 / size,) * len(r), blend.before if blend else 1.0, dtype=_SINGLE)
            found = modes.solve(loads, in_modes)
            factor = dt * size / self._space.volume
            if blend:
                np.stack(_blended(tuple(r), tuple(found), *blend[1:], A, factor), out=K)
                return
            for row, own in zip(K, found, strict=True):
                np.multiply(own, factor, row, dtype=float)

        return Inverse(apply, quickest, in_fronts if curvature.concavity else 0.0)

    def inverse(self, field: int, stand_in: StandIn) -> Inverse:
        invert = self._of_conserved if stand_in.conserved else self._of_unconserved
        return invert(stand_in, self._diagonalisation(stand_in.held), tuple(map(tuple, stand_in.A.tolist())))
