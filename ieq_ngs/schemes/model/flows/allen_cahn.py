"""Allen-Cahn in a stage: (K, φ) = −dt(Mw, φ) + dt(s, φ)."""

import math

import numpy as np

from ....linalg.direct import BlockMatrix, BlockRow
from ....linalg.matrices import inverted
from ....linalg.systems import System
from ....linalg.vectors import dot, product
from ..discretisation import Discretisation
from ..region import Moment, Rows
from .flow import FieldPreconditioner, FieldStage, Flow, InverseFor, Places, SourceRow, StandIn, largest_entry


class AllenCahn(Flow):
    """The mobility is a constant, and dividing by it eliminates w."""

    def _unmasked(self, stage: FieldStage) -> np.ndarray:
        residual = self._potential(stage, stage.K, -1 / (stage.dt * self._M))
        return residual if stage.source is None else residual + stage.source / self._M

    def residual(self, stage: FieldStage) -> tuple[np.ndarray, None]:
        return self._unmasked(stage) * self._held.free if self._held else self._unmasked(stage), None

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        work = 0.0 if stage.source is None else dot(stage.source, stage.K) / self._M
        if self._held and self._held.moves:  # the residual there is the boundary's reaction
            work -= self._unmasked(stage)[self._held.unknowns] @ stage.K[self._held.unknowns]
        return dot(stage.K, product(self._matrices.G, stage.K)) / (stage.dt * self._M), work

    def _system(self, model: StandIn) -> tuple[System, np.ndarray | float]:
        """With the reciprocal of the mobility."""
        return System(
            self._field.kappa, model.shift + (1 / model.tau + model.decay) / self._M, C=model.C
        ), 1 / self._M

    def preconditioner(
        self, model: StandIn, triangle: np.ndarray, inverse_for: InverseFor
    ) -> FieldPreconditioner:
        system, resistance = self._system(model)
        inverse = inverse_for(system, model.tau)
        inertia = resistance / model.tau
        # The inverse may be that of an earlier system. This factor makes it right for smooth functions.
        scale = inverse.built_for.total(self._matrices) / system.total(self._matrices)
        factor = 1 + model.excess / float(np.min(np.where(self._matrices.one, resistance, math.inf))) / (
            1 / model.tau + model.decay
        )

        def apply(potential: np.ndarray, _: None, K: np.ndarray, __: None) -> None:
            if model.mobility is not None:
                potential = potential * resistance
            size = largest_entry(potential)
            for i in range(len(K) if size else 0):
                earlier = triangle[i, :i] @ K[:i]
                load = potential[i] + inertia * product(self._matrices.G, earlier) if i else potential[i]
                K[i] = (scale * inverse.once((load,), size)[0] - earlier) / triangle[i, i]

        return FieldPreconditioner(apply, lambda *_: factor)

    def linearise(self, stage: FieldStage, variation: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        matrix.add(at.K, variation)
        matrix.add(at.K, {at.K: self._matrices.mass / (stage.dt * self._M)})
        return SourceRow(at.K, -1 / self._M)

    def rate(self, variation: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        return -self._M * variation

    def fastest_growth(self, concavity: float) -> float:
        return concavity

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        """`balance` counts all of K, and so the source's part too."""
        return size**2 / (tau * self._M)


class WeightedAllenCahn(AllenCahn):
    """The mobility varies, and may vanish. So w is found by a projection."""

    def _w(self, stage: FieldStage) -> tuple[np.ndarray, np.ndarray]:
        """The load and the function."""
        load = -self._potential(stage, stage.K, None)
        return load, self._discrete.project(self._f, load, accuracy=1e-13)

    def _unmasked(self, stage: FieldStage) -> np.ndarray:
        assert stage.mobility is not None
        residual = (
            -product(self._matrices.G, stage.K) / stage.dt
            - self._matrices.csr(stage.mobility) @ self._w(stage)[1]
        )
        return residual if stage.source is None else residual + stage.source

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        assert stage.mobility is not None
        load, w = self._w(stage)
        work = 0.0 if stage.source is None else stage.dt * dot(stage.source, w)
        if self._held and self._held.moves:
            work += (load - product(self._matrices.G, w))[self._held.unknowns] @ stage.K[self._held.unknowns]
        return stage.dt * dot(w, self._matrices.csr(stage.mobility) @ w), work

    def _system(self, model: StandIn) -> tuple[System, np.ndarray]:
        assert model.mobility is not None
        matrices = self._matrices
        kappa = self._field.kappa
        nodal = matrices.diagonal(model.mobility) * matrices.weights
        # A mobility too small to move u within the stage is raised, since contrasts spoil the preconditioner.
        slight = 0.3 * inverted(
            model.tau * (kappa * matrices.stiffness_diagonal * matrices.weights + model.shift)
        )
        resistance = inverted(np.maximum(nodal, np.minimum(slight, nodal.max() or math.inf)) * matrices.one)
        C = matrices.scaled(matrices.mass, np.sqrt(resistance * (1 / model.tau + model.decay)))
        return System(kappa, model.shift + 1e-300, C=C if model.C is None else C + model.C), resistance

    def linearise(self, stage: FieldStage, variation: BlockRow, at: Places, matrix: BlockMatrix) -> SourceRow:
        assert stage.mobility is not None
        G = self._matrices.mass
        w = matrix.further(matrix.kept[at.K])
        matrix.add(w, {**variation, w: -G})
        matrix.add(at.K, {at.K: G / stage.dt, w: stage.mobility})
        return SourceRow(at.K, -1.0)

    def rate(self, variation: np.ndarray, u: Rows, moment: Moment) -> np.ndarray:
        w = self._discrete.project(self._f, variation)
        return -(self._matrices.csr(self._discrete.mobility(self._f, u, moment)) @ w)

    def unforced_loss(self, loss: float, size: float, tau: float) -> float:
        return loss


def allen_cahn(discrete: Discretisation, f: int) -> Flow:
    """The flow that suits the field's mobility."""
    return (WeightedAllenCahn if discrete.fields[f].mobility.names else AllenCahn)(discrete, f)
