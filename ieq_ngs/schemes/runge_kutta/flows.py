"""The flow of one field in a stage of `Collocation`: its residual, its energy balance and its preconditioner.

    Cahn-Hilliard    (K, φ) = −dt(M∇w, ∇φ) + dt(s, φ)
    Allen-Cahn       (K, φ) = −dt(Mw, φ) + dt(s, φ)

With a triangle in place of the tableau, each stage is a backward Euler stage given those before. That, with
a constant in place of F″, is the preconditioner.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ...jit.trace import Pack
from ...linalg.matrices import inverted
from ...linalg.rows import Matrix, Vector, rowwise
from ...linalg.systems import ApproximateInverse, System, balance
from ...linalg.vectors import Packs, dot, product
from ..model.discretisation import Discretisation

# The preconditioner holds back ripples along a front by a factor that grows like the stage's length to the
# power 2/3. This is the typical coefficient; for the slowest ripple of a tanh profile it is 0.35.
_RIPPLES = 0.2


class FieldStage(NamedTuple):
    dt: float
    K: np.ndarray
    moved: np.ndarray  # uᵢ − uⁿ
    w: np.ndarray | None  # of a conserved field
    loads: tuple[np.ndarray, np.ndarray]  # the parts of (w, φ) that come from uⁿ, and from the U
    source: np.ndarray | None
    mobility: np.ndarray | None  # the values of its matrix, unless it is a constant


class StandIn(NamedTuple):
    """The backward Euler stage that stands in for a field's equations."""

    tau: float  # its length
    shift: float  # stands for βF″, together with
    C: np.ndarray | None  # the values of a weighted mass matrix
    excess: float  # of those two over the true curvature, for the motion of a front
    decay: float  # the rate at which the field's own reactions take it away
    mobility: np.ndarray | None


class Preconditioner(NamedTuple):
    # From the two residuals of all stages, it writes K and w. Allen-Cahn has None for the second of each.
    apply: Callable[..., None]
    # From K and w: by how much the error of an iterate may exceed its correction. A front costs no
    # energy to move, so the constant for F″ holds it back far more than the equation does.
    magnification: Callable[..., float]


# For a system and its stage's length: an inverse of one that is near it.
InverseFor = Callable[[System, float], ApproximateInverse]


class Flow(Protocol):
    def residual(self, stage: FieldStage) -> tuple[np.ndarray, np.ndarray | None]:
        """Of the equation for w, and of the conservation law if there is one."""

    def balance(self, stage: FieldStage) -> tuple[float, float]:
        """The energy that the flow loses, and the work of sources and of moving boundary values."""

    def preconditioner(
        self, model: StandIn, triangle: np.ndarray, inverse_for: InverseFor
    ) -> Preconditioner: ...


@rowwise
def _potential_row(moved: Vector, w: Vector, G: Matrix, D: Matrix, loads: Packs, numbers: tuple) -> Pack:
    (explicit, force), (kappa, beta_S, weight) = loads, numbers
    residual = -explicit - force - kappa * (D @ moved)
    if beta_S is not None:
        residual -= beta_S * (G @ moved)
    return residual if weight is None else residual + weight * (G @ w)


@rowwise
def _conservation_row(K: Vector, w: Vector, G: Matrix, D: Matrix, flux: Pack) -> Pack:
    return G @ K + flux * (D @ w)


def _largest(*residuals: np.ndarray) -> float:
    """The largest entry. It is 0 for a source's far tail, which is too small to divide by."""
    largest = float(max(max(abs(r.max()), abs(r.min())) for r in residuals))
    return 0.0 if largest < 1e-250 else largest


class _OfField:
    def __init__(self, discrete: Discretisation, f: int) -> None:
        self._discrete, self._matrices, self._f = discrete, discrete.matrices, f
        self._field, self._held = discrete.fields[f], discrete.held[f]
        self._M = 1.0 if self._field.mobility.names else float(self._field.mobility())

    def _potential(self, stage: FieldStage, w: np.ndarray, weight: float | None) -> np.ndarray:
        """weight·(w, φ), less the load of the stage's own w."""
        numbers = self._field.kappa, self._discrete.beta_S or None, weight
        return _potential_row(stage.moved, w, self._matrices.G, self._matrices.D, stage.loads, numbers)


class _Conserved(_OfField, Flow):
    """Cahn-Hilliard, in the unknowns K and w."""

    def residual(self, stage: FieldStage) -> tuple[np.ndarray, np.ndarray]:
        matrices, w = self._matrices, stage.w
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
        matrices, w = self._matrices, stage.w
        assert w is not None
        flux = (
            self._M * product(matrices.D, w) if stage.mobility is None else matrices.csr(stage.mobility) @ w
        )
        if stage.source is None:
            return stage.dt * dot(w, flux), 0.0
        mean = -self._potential(stage, w, None).sum() / matrices.volume
        return stage.dt * dot(w, flux), stage.dt * (dot(stage.source, w) + mean * stage.source.sum())

    def preconditioner(self, model: StandIn, triangle: np.ndarray, inverse_for: InverseFor) -> Preconditioner:
        matrices, damping = self._matrices, 1 + model.tau * model.decay
        system = System(self._field.kappa, model.shift, model.tau * self._M / damping, model.C)
        if model.mobility is not None:
            system = system.weighted(model.mobility, matrices)
        inverse = inverse_for(system, model.tau)
        T = triangle * inverse.built_for.flux / system.flux
        sigma = balance(system.diffusion, system.shift, system.flux)

        def apply(potential: np.ndarray, conservation: np.ndarray, K: np.ndarray, w: np.ndarray) -> None:
            size = _largest(potential, conservation)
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

        return Preconditioner(apply, magnification)


class _NotConserved(_OfField, Flow):
    """Allen-Cahn with a constant mobility. Dividing by it eliminates w."""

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

    def preconditioner(self, model: StandIn, triangle: np.ndarray, inverse_for: InverseFor) -> Preconditioner:
        system, resistance = self._system(model)
        inverse, inertia = inverse_for(system, model.tau), resistance / model.tau
        # The inverse may be that of an earlier system. This factor makes it right for smooth functions.
        scale = inverse.built_for.total(self._matrices) / system.total(self._matrices)
        factor = 1 + model.excess / float(np.min(np.where(self._matrices.one, resistance, math.inf))) / (
            1 / model.tau + model.decay
        )

        def apply(potential: np.ndarray, _: None, K: np.ndarray, __: None) -> None:
            if model.mobility is not None:
                potential = potential * resistance
            size = _largest(potential)
            for i in range(len(K) if size else 0):
                earlier = triangle[i, :i] @ K[:i]
                load = potential[i] + inertia * product(self._matrices.G, earlier) if i else potential[i]
                K[i] = (scale * inverse.once((load,), size)[0] - earlier) / triangle[i, i]

        return Preconditioner(apply, lambda *_: factor)


class _Weighted(_NotConserved):
    """Allen-Cahn with a mobility that varies, and may vanish. Its w is found by a projection."""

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
        matrices, kappa = self._matrices, self._field.kappa
        nodal = matrices.diagonal(model.mobility) * matrices.weights
        # A mobility too small to move u within the stage is raised, since contrasts spoil the preconditioner.
        slight = 0.3 * inverted(
            model.tau * (kappa * matrices.stiffness_diagonal * matrices.weights + model.shift)
        )
        resistance = inverted(np.maximum(nodal, np.minimum(slight, nodal.max() or math.inf)) * matrices.one)
        C = matrices.scaled(matrices.mass, np.sqrt(resistance * (1 / model.tau + model.decay)))
        return System(kappa, model.shift + 1e-300, C=C if model.C is None else C + model.C), resistance


def flow_of(discrete: Discretisation, f: int) -> Flow:
    field = discrete.fields[f]
    return (_Conserved if field.conserved else _Weighted if field.mobility.names else _NotConserved)(
        discrete, f
    )
