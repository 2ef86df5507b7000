"""The two kinds of linear system that the solvers know, and their approximate inverses.

With A = diffusion·D + shift·G + C, where C is a weighted mass matrix, they are

    A x = r                 and             [  A   −G      ] [x]   [r]
                                            [ −G   −flux·K ] [y] = [s]

where K is D or a weighted stiffness matrix.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..jit.trace import Pack
from .anderson import Anderson
from .matrices import Assembled, Matrices, inverted
from .multigrid import Multigrid
from .rows import Blocks, Matrix, Vector, rowwise
from .vectors import Packs, combine

_FACTOR_ACCURACY = 0.15  # more is wasted: the exact factors reduce the error by only a third to a sixth
SINGLE_PRECISION_ACCURACY = 1e-4
_MOST_ITERATIONS = 30
_LONG = 1e3  # a step is long once flux·σ² exceeds the diffusion by this factor
_STORED = "built_for_"  # begins the names of a system's parts in a checkpoint


@dataclass(frozen=True)
class System:
    diffusion: float
    shift: float
    flux: float = 0.0  # zero for the scalar system
    C: Assembled | None = None
    K: Assembled | None = None

    def A(self, matrices: Matrices) -> Assembled:
        constant = self.diffusion * matrices.stiffness + self.shift * matrices.mass
        return constant if self.C is None else constant + self.C

    def total(self, matrices: Matrices) -> float:
        """1ᵀA1"""
        return self.shift * matrices.volume + (0.0 if self.C is None else float(self.C.values.sum()))

    def flux_matrix(self, matrices: Matrices) -> Assembled:
        return self.flux * (matrices.stiffness if self.K is None else self.K)

    def weighted(self, K: Assembled) -> "System":
        """With this K. It is scaled to the size of D, so that `flux` means the same as without one."""
        typical = float(K.diagonal().sum() / K.matrices.stiffness_diagonal.sum()) or 1.0
        return replace(self, flux=self.flux * typical, K=1 / typical * K)

    def stored(self, prefix: str = _STORED) -> dict[str, np.ndarray]:
        return {
            prefix + key: value.values if isinstance(value, Assembled) else np.array(value)
            for key, value in vars(self).items()
            if value is not None
        }

    @staticmethod
    def restored(
        matrices: Matrices, arrays: Mapping[str, np.ndarray], prefix: str = _STORED
    ) -> "System | None":
        parts: dict[str, Any] = {
            key.removeprefix(prefix): Assembled(matrices, a) if a.ndim else a.item()
            for key, a in arrays.items()
            if key.startswith(prefix)
        }
        return System(**parts) if parts else None


def balance(diffusion: Any, shift: Any, flux: Any) -> Any:
    """The ratio σ of y to x at which the two block rows weigh alike: σ = diffusion/(σ·flux) + shift."""
    return shift / 2 + (shift**2 / 4 + diffusion / flux) ** 0.5


@rowwise
def _residual(
    loads: Packs, unknowns: tuple[Vector, ...], matrices: tuple[Matrix, ...], factors: Packs
) -> Packs:
    G, D, C, K = matrices
    diffusion, shift, flux = factors
    (r, *second_load), (x, *second_unknown) = loads, unknowns
    Gx = G @ x
    first = r - diffusion * (D @ x) - shift * Gx - (0.0 if C is None else C @ x)
    if not second_unknown:
        return (first,)
    (s,), (y,) = second_load, second_unknown
    return first + G @ y, s + Gx + flux * (K @ y)


@rowwise
def _sum_of_rows(r: Pack, s: Pack, sigma: Pack) -> Pack:
    return -s - r / sigma


@rowwise
def _first_row(r: Pack, G: Matrix, h: Vector) -> Pack:
    return r + G @ h


@rowwise
def _unmixed(h: Pack, x: Pack, theta: Pack) -> Pack:
    return h + theta * x


def _profile(matrices: Matrices, system: System) -> tuple[Any, Any]:
    """σ and the flux: numbers, or one for each node where C or K varies. A scalar system has σ = shift."""
    shift: Any = system.shift
    flux: Any = system.flux
    if system.C is not None:
        shift = shift + system.C.diagonal() * matrices.weights
    if not flux:
        return shift, 1.0
    if system.K is not None:
        # Where the mobility vanishes, σ stops at the size of A.
        largest = matrices.stiffness_diagonal * matrices.weights + (1 - matrices.one)
        flux = flux * system.K.diagonal() * inverted(matrices.stiffness_diagonal)
        flux = np.maximum(flux, 1 / (largest * (system.diffusion * largest + shift)))
    return balance(system.diffusion, shift, flux), flux


class _Factors:
    """Splits the block system into two scalar problems: G/σ + flux·K for h = y − θx, and one for x.

    Unless `exact`, this is PRESB (Axelsson, Boyanova, Kronbichler, Neytcheva and Wu, 2013): θ = −σ, and with
    constant coefficients the eigenvalues lie in [½, 1] for every mesh and step. But what it leaves of the
    second row's residual grows with the flux. With `exact`, σθ = diffusion/flux and σ + θ = shift, which for
    constant coefficients leaves no error. Where the flux is too small for real roots, the shift is raised.
    With varying coefficients σ and θ follow them from node to node.
    """

    def __init__(
        self, matrices: Matrices, system: System, profile: tuple[Any, Any], exact: bool, dtype: np.dtype
    ) -> None:
        def multigrid(matrix: Assembled) -> Multigrid:
            return Multigrid(matrix.csr(), dtype, matrices.layout, matrices.from_linear)

        sigma, product = profile[0], system.diffusion / profile[1]
        if exact:
            half = np.maximum((sigma - product / sigma) / 2, product**0.5)  # of the shift
            sigma = half + np.maximum(half**2 - product, 0) ** 0.5
        theta, rest = (
            (product / sigma, system.diffusion * matrices.stiffness)
            if exact
            else (-sigma, system.A(matrices))
        )
        self._G = matrices.G.astype(dtype)
        self._sigma, self._theta = (a.astype(dtype) if np.ndim(a) else float(a) for a in (sigma, theta))
        self._for_h = multigrid(matrices.mass.scaled(sigma**-0.5) + system.flux_matrix(matrices))
        self._for_x = multigrid(matrices.mass.scaled(sigma**0.5) + rest)

    def solve(self, residual: Blocks, sweeps: int) -> Blocks:
        r, s = residual
        h = self._for_h.solve(_sum_of_rows(r, s, self._sigma), _FACTOR_ACCURACY, sweeps)
        x = self._for_x.solve(_first_row(r, self._G, h), _FACTOR_ACCURACY, sweeps)
        return x, _unmixed(h, x, self._theta)


def precision(matrices: Matrices, system: System) -> np.dtype:
    """Single precision halves the work, unless the system is very stiff or its units are extreme."""
    sigma = balance(system.diffusion, system.shift, system.flux) if system.flux else system.shift
    finest = (matrices.stiffness_diagonal * matrices.weights).max()
    stiffness = max(system.diffusion / sigma, system.flux * sigma / _LONG) * finest
    moderate = all(1e-10 < size < 1e10 for size in (sigma, matrices.mass_diagonal.max()))
    return np.dtype(np.float32 if moderate and stiffness < 1e4 else np.float64)


class ApproximateInverse:
    """Solves systems near `built_for` roughly, with no factorisation. Rows outside `free` stay zero.

    `exact` chooses the splitting of a block system that suits long steps. A very long step always gets it.
    """

    def __init__(
        self, matrices: Matrices, built_for: System, free: np.ndarray | None = None, exact: bool = False
    ) -> None:
        self.built_for, self._matrices = built_for, matrices
        self.applications = 0
        self._dtype = dtype = precision(matrices, built_for)
        self._G, self._D = matrices.G.astype(dtype), matrices.D.astype(dtype)
        self._weights = (matrices.weights if free is None else matrices.weights * free).astype(dtype)
        self._profile = _profile(matrices, built_for)
        self._factors: _Factors | Multigrid
        if built_for.flux:
            long = built_for.flux * np.mean(self._profile[0]) ** 2 > _LONG * built_for.diffusion
            self._factors = _Factors(matrices, built_for, self._profile, exact or long, dtype)
        else:
            A = built_for.A(matrices) if free is None else built_for.A(matrices).scaled(free)
            self._factors = Multigrid(A.csr(), dtype, matrices.layout, matrices.from_linear)
        self._aim: tuple[tuple, tuple[float, ...]]

    def suits(self, system: System, slack: float = 1.4) -> bool:
        """Whether the coefficients are still near those built for: on average, and at the worst node."""
        pairs = zip(_profile(self._matrices, system), self._profile, strict=True)
        changes = [np.abs(np.log(now / then)) for now, then in pairs]
        return all(change.mean() < math.log(slack) and change.max() < math.log(4) for change in changes)

    def aim_at(self, system: System) -> None:
        """Choose the system that `solve` solves."""
        fill = self._matrices.layout.fill
        C = None if system.C is None else fill(system.C.values, self._dtype)
        K = self._D if system.K is None else fill(system.K.values, self._dtype)
        self._aim = (self._G, self._D, C, K), (system.diffusion, system.shift, system.flux)

    def _precondition(self, residual: Blocks, accuracy: float, sweeps: int = 2) -> Blocks:
        self.applications += 1
        if isinstance(self._factors, Multigrid):
            return (self._factors.solve(residual[0], min(accuracy, 0.5), sweeps),)
        return self._factors.solve(residual, sweeps)

    def once(self, r: Blocks, size: float) -> Blocks:
        """One cheap application of the preconditioner, to a residual whose entries are of about this size."""
        x = self._precondition(combine((r,), (1 / size,), dtype=self._dtype), _FACTOR_ACCURACY, sweeps=1)
        return combine((x,), (size,), dtype=np.dtype(np.float64))

    def solve(self, r: Blocks, scales: tuple[float, ...], size: float, goal: float) -> Blocks:
        """A correction that takes a residual of norm `size` to about `goal`; norms are as in `Anderson`."""
        accuracy = max(goal / size, SINGLE_PRECISION_ACCURACY)
        r = combine((r,), (1 / size,), dtype=self._dtype)
        x, before, iterates = self._precondition(r, accuracy), 1.0, Anderson(self._weights, scales)
        for _ in range(_MOST_ITERATIONS):
            iterates.add(x, _residual(r, x, *self._aim))
            x, left = iterates.best()
            if not accuracy < left < math.inf:
                break
            best = x
            x = combine((x, self._precondition(iterates.best_residual(), accuracy / left)), (1.0, 1.0))
            # While the convergence is quick, leave the last check to the caller, who makes it anyway.
            if left < before / 3 and left * (left / before) <= accuracy:
                break
            before = left
        else:
            x = best
        return combine((x,), (size,), dtype=np.dtype(np.float64))
