"""Cahn-Hilliard in a stage: (K, φ) = −dt(M∇w, ∇φ) + dt(s, φ)."""

import math

import numpy as np

from ....jit.trace import Pack
from ....linalg.direct import BlockMatrix, BlockRow
from ....linalg.rows import Matrix, Vector, rowwise
from ....linalg.systems import System, balance
from ....linalg.vectors import dot, product
from ..region import Moment, Rows
from .flow import FieldPreconditioner, FieldStage, Flow, InverseFor, Places, SourceRow, StandIn, largest_entry

# The preconditioner holds back ripples along a front by a factor that grows like the stage's length to the
# power 2/3. This is the typical coefficient; for the slowest ripple of a tanh profile it is 0.35.
_RIPPLES = 0.2


@rowwise
def _conservation_row(K: Vector, w: Vector, G: Matrix, D: Matrix, flux: Pack) -> Pack:
    return G @ K + flux * (D @ w)


class CahnHilliard(Flow):
    """The unknowns are K and w."""

    def residual(self, stage: FieldStage) -> tuple[np.ndarray, np.ndarray]:
        matrices = self._matrices
        w = stage.w
        assert w is not None
        if stage.mobility is None:
            conservation = _conservation_row(stage.K, w, matrices.G, matrices.D, stage.dt * self._M)
        else:
            conservation = product(matrices.G, stage.K) + stage.dt * (matrices.csr(stage.mobility) @ w)
        if stage.source is not None:
            conservation -= stage.dt * stage.source
        # The total of the first is the mean of w, and that of the second is rounding.
        return matrices.without_total(self._potential(stage, w, 1.0)), matrices.without_total(conservation)

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        matrices = self._matrices
        w = stage.w
        assert w is not None
        flux = (
            self._M * product(matrices.D, w) if stage.mobility is None else matrices.csr(stage.mobility) @ w
        )
        if stage.source is None:
            return stage.dt * dot(w, flux), 0.0
        mean = -self._potential(stage, w, None).sum() / matrices.volume
        return stage.dt * dot(w, flux), stage.dt * (dot(stage.source, w) + mean * stage.source.sum())

    def preconditioner(
        self, model: StandIn, triangle: np.ndarray, inverse_for: InverseFor
    ) -> FieldPreconditioner:
        matrices = self._matrices
        damping = 1 + model.tau * model.decay
        system = System(self._field.kappa, model.shift, model.tau * self._M / damping, model.C)
        if model.mobility is not None:
            system = system.weighted(model.mobility, matrices)
        inverse = inverse_for(system, model.tau)
        T = triangle * inverse.built_for.flux / system.flux
        sigma = balance(system.diffusion, system.shift, system.flux)

        def apply(potential: np.ndarray, conservation: np.ndarray, K: np.ndarray, w: np.ndarray) -> None:
            size = largest_entry(potential, conservation)
            for i in range(len(K) if size else 0):
                earlier = T[i, :i] @ K[:i]
                second = T[i, i] * conservation[i] - (product(matrices.G, earlier) if i else 0.0)
                moved, w[i] = inverse.once((potential[i], second / damping if model.decay else second), size)
                K[i] = (moved - earlier) / T[i, i]

        def magnification(K: np.ndarray, w: np.ndarray) -> float:
            # As for a mode with the wave number that K and w show, which is no shorter than the mesh allows.
            ratio = matrices.lumped_norm(K[-1]) / (matrices.lumped_norm(w[-1]) or math.inf)
            length = system.flux * sigma**2 / system.diffusion
            return 1 + max(
                min(T[0, 0] * system.shift * ratio, length), _RIPPLES * max(length - 1, 0) ** (2 / 3)
            )

        return FieldPreconditioner(apply, magnification)

    def linearise(self, stage: FieldStage, variation: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        assert at.w is not None
        G = self._matrices.mass
        M = self._M * self._matrices.stiffness if stage.mobility is None else stage.mobility
        matrix.add(at.K, {**variation, at.w: -G})
        matrix.add(at.w, {at.K: -G, at.w: -stage.dt * M})
        return SourceRow(at.w, stage.dt)

    def rate(self, variation: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        w = self._discrete.project(self._f, self._matrices.without_total(variation))
        return -(self._matrices.csr(self._discrete.mobility(self._f, u, moment)) @ w)

    def fastest_growth(self, concavity: float) -> float:
        return concavity**2 / (4 * self._field.kappa)
