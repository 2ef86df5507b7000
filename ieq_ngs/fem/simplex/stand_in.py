"""Inverts a `StandIn` on simplices: stage by stage through its triangle, with a multigrid cycle for each."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np

from ...linalg.matrices import Assembled, Matrices, inverted
from ...linalg.systems import ApproximateInverse, System
from ...linalg.vectors import product
from ..operators import Inverse, StandIn, StandInSolver, added, largest_entry

_SLACK = 1.8  # the factor by which the coefficients may move before the multigrid is rebuilt
_SLIGHT_MOTION = 0.3  # τM times a node's stiffness, below which the stage hardly moves that node


class _Built(NamedTuple):
    inverse: ApproximateInverse
    tau: float
    held: tuple[str, ...]


class MultigridSolver(StandInSolver):
    """Keeps each field's multigrid while it suits. Fields with like equations share one."""

    def __init__(self, matrices: Matrices, free: Callable[[tuple[str, ...]], np.ndarray]) -> None:
        self._matrices = matrices
        self._free = free
        self._built: dict[int, _Built] = {}
        self._recalled: dict[int, tuple[System, float]] = {}

    def _build(self, field: int, system: System, tau: float, held: tuple[str, ...]) -> None:
        self._built.pop(field, None)  # frees the old one first
        inverse = ApproximateInverse(self._matrices, system, self._free(held) if held else None, exact=True)
        self._built[field] = _Built(inverse, tau, held)

    def _suits(self, built: _Built, system: System, stand_in: StandIn) -> bool:
        old = built.inverse.built_for
        if (old.diffusion, bool(old.flux), built.held) != (
            system.diffusion,
            bool(system.flux),
            stand_in.held,
        ):
            return False
        # With a variable mobility all short steps have the same profile, so their lengths are compared too.
        alike = isinstance(stand_in.mobility, float) or 1 / _SLACK < built.tau / stand_in.tau < _SLACK
        return alike and built.inverse.suits(system, _SLACK)

    def _near(self, field: int, system: System, stand_in: StandIn) -> ApproximateInverse:
        """The inverse of a system that is near this one."""
        if field in self._recalled:
            self._build(field, *self._recalled.pop(field), stand_in.held)
        for other in (field, *range(field if system.C is None else 0)):
            if other in self._built and self._suits(self._built[other], system, stand_in):
                self._built[field] = self._built[other]
                break
        else:
            self._build(field, system, stand_in.tau, stand_in.held)
        return self._built[field].inverse

    def _weighted_part(self, stand_in: StandIn) -> Assembled | None:
        """The curvature's weighted matrices. The walls' are left out where the rest outweighs them."""
        diffusion, shift, varying, on_walls, *_ = stand_in.curvature
        rest = (
            on_walls and diffusion * self._matrices.stiffness_diagonal + shift * self._matrices.mass_diagonal
        )
        if isinstance(on_walls, Assembled) and (2 * on_walls.diagonal() > rest).any():
            varying = added(varying, on_walls)
        return cast(Assembled | None, added(varying, stand_in.curvature.conduction))

    def _conserved(self, field: int, stand_in: StandIn) -> Inverse:
        G = self._matrices.G
        diffusion, shift, *_ = stand_in.curvature
        damping = 1 + stand_in.tau * stand_in.decay
        M = stand_in.mobility
        flux = stand_in.tau / damping
        system = System(
            diffusion, shift, flux * M if isinstance(M, float) else flux, self._weighted_part(stand_in)
        )
        if isinstance(M, Assembled):
            system = system.weighted(M)
        inverse = self._near(field, system, stand_in)
        T = stand_in.triangle * inverse.built_for.flux / system.flux

        def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
            r, s = residuals
            K, w = solution
            size = largest_entry(r, s)
            for i in range(len(K) if size else 0):
                earlier = T[i, :i] @ K[:i]
                second = T[i, i] * s[i] - (product(G, earlier) if i else 0.0)
                Y, w[i] = inverse.once((r[i], second / damping if stand_in.decay else second), size)
                K[i] = (Y - earlier) / T[i, i]

        return Inverse(apply, system.flux / flux)

    def _resistance(self, stand_in: StandIn, M: Assembled) -> np.ndarray:
        """1/M at the nodes. A mobility that moves nothing is raised, since contrasts spoil the multigrid."""
        matrices = self._matrices
        diffusion, shift, *_ = stand_in.curvature
        nodal = M.diagonal() * matrices.weights
        stiffness = diffusion * matrices.stiffness_diagonal * matrices.weights + shift
        slight = _SLIGHT_MOTION * inverted(stand_in.tau * stiffness)
        return inverted(np.maximum(nodal, np.minimum(slight, nodal.max() or math.inf)) * matrices.one)

    def _unconserved(self, field: int, stand_in: StandIn) -> Inverse:
        """The equation is divided by the mobility, which makes it symmetric."""
        matrices = self._matrices
        diffusion, shift, *_ = stand_in.curvature
        rate = 1 / stand_in.tau + stand_in.decay
        C = self._weighted_part(stand_in)
        resistance: np.ndarray | float
        if isinstance(M := stand_in.mobility, float):
            resistance = least = 1 / M
            system = System(diffusion, shift + rate / M, C=C)
        else:
            resistance = self._resistance(stand_in, cast(Assembled, M))
            least = float(resistance[matrices.one > 0].min())
            inertia = matrices.mass.scaled(np.sqrt(resistance * rate))
            system = System(diffusion, shift + 1e-300, C=inertia if C is None else inertia + C)
        inverse = self._near(field, system, stand_in)
        # The inverse may be that of an earlier system. This factor makes it right for smooth functions.
        scale = inverse.built_for.total(matrices) / system.total(matrices)
        T = stand_in.triangle

        def apply(residuals: tuple[np.ndarray, ...], solution: tuple[np.ndarray, ...]) -> None:
            r = residuals[0] * resistance
            (K,) = solution
            size = largest_entry(r)
            for i in range(len(K) if size else 0):
                earlier = T[i, :i] @ K[:i]
                load = r[i] + resistance / stand_in.tau * product(matrices.G, earlier) if i else r[i]
                K[i] = (scale * inverse.once((load,), size)[0] - earlier) / T[i, i]

        return Inverse(apply, 1 / least)

    def inverse(self, field: int, stand_in: StandIn) -> Inverse:
        return (self._conserved if stand_in.conserved else self._unconserved)(field, stand_in)

    def memory(self) -> dict[str, np.ndarray]:
        """What each multigrid was built for."""
        systems = {field: (built.inverse.built_for, built.tau) for field, built in self._built.items()}
        memory: dict[str, np.ndarray] = {}
        for field, (system, tau) in (systems | self._recalled).items():
            memory |= system.stored(f"built_{field}_for_") | {f"built_{field}_length": np.array(tau)}
        return memory

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        for name, length in memory.items():
            found = re.fullmatch(r"built_(\d+)_length", name)
            if found and (system := System.restored(self._matrices, memory, f"built_{found[1]}_for_")):
                self._recalled[int(found[1])] = system, length.item()
