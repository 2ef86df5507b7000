"""The two gradient flows. With the force f = (HU, φ) of the method in use, both have

    (w, φ) = κ(∇u, ∇φ) + βf + βS(u − u*, φ)

Residuals are signed so that their matrix is a symmetric `System`.
"""

import numpy as np

from ..jit.trace import Pack
from ..linalg.rows import Blocks, Matrix, Vector, rowwise
from ..linalg.systems import System, balance
from ..linalg.vectors import dot, quadratic_form
from .problem import Problem
from .stage import Stage


@rowwise
def _allen_cahn(
    delta: Vector, G: Matrix, D: Matrix, loads: tuple, free: Pack | None, numbers: tuple[Pack, ...]
) -> Pack:
    (known, force, source), (kappa, beta, shift, M) = loads, numbers
    residual = -(known + beta * force + kappa * (D @ delta) + shift * (G @ delta))
    residual = residual if source is None else residual + source / M
    return residual if free is None else residual * free


class AllenCahn:
    """(δ/τ, φ) = −M(w, φ) + (s, φ), with w eliminated."""

    unknowns = 1

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model, self._matrices = problem, problem.model, problem.matrices
        self._M = float(problem.model.mobility())

    def system(self, tau: float, u_star: np.ndarray) -> System:
        return System(self._model.kappa, self._model.beta * self._model.stabilization + 1 / (tau * self._M))

    def scales(self, stage: Stage) -> tuple[float, ...]:
        """What turns each row of the residual into a bound on the error in δ."""
        return (1 / stage.system.shift,)

    def admissible(self, stage: Stage, x: Blocks) -> Blocks:
        return x

    def residual(self, stage: Stage, x: Blocks, force: np.ndarray) -> Blocks:
        numbers = self._model.kappa, self._model.beta, stage.system.shift, self._M
        loads = stage.known, force, stage.source
        return (_allen_cahn(x[0], self._matrices.G, self._matrices.D, loads, self._problem.free, numbers),)

    def dissipation(self, stage: Stage, x: Blocks) -> float:
        return quadratic_form(self._matrices.G, x[0]) / (stage.tau * self._M)

    def work(self, stage: Stage, x: Blocks) -> float:
        return 0.0 if stage.source is None else dot(stage.source, x[0]) / self._M


@rowwise
def _cahn_hilliard(
    x: tuple[Vector, Vector], G: Matrix, D: Matrix, K: Matrix, loads: tuple, numbers: tuple[Pack, ...]
) -> tuple[Pack, Pack]:
    (delta, w), (known, force, source), (kappa, beta, shift, flux, tau) = x, loads, numbers
    G_delta = G @ delta
    potential = G @ w - (known + beta * force + kappa * (D @ delta) + shift * G_delta)
    conservation = G_delta + flux * (K @ w)
    return potential, conservation if source is None else conservation - tau * source


class CahnHilliard:
    """(δ/τ, φ) = −(M(u*)∇w, ∇φ) + (s, φ), in the unknowns δ and w."""

    unknowns = 2

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model, self._matrices = problem, problem.model, problem.matrices

    def system(self, tau: float, u_star: np.ndarray) -> System:
        kappa, M, shift = (
            self._model.kappa,
            self._model.mobility,
            self._model.beta * self._model.stabilization,
        )
        if not M.names:
            return System(kappa, shift, tau * float(M()))
        # K is scaled to the size of D, so that `flux` means the same as with a constant mobility.
        K = self._problem.mobility(u_star)
        typical = float(self._matrices.diagonal(K).sum() / self._matrices.stiffness_diagonal.sum()) or 1.0
        return System(kappa, shift, tau * typical, K=K / typical)

    def scales(self, stage: Stage) -> tuple[float, ...]:
        system = stage.system
        return 1 / balance(system.diffusion, system.shift, system.flux), 1.0

    def admissible(self, stage: Stage, x: Blocks) -> Blocks:
        """With the exact mass, however loosely the system is solved."""
        gained = 0.0 if stage.source is None else stage.tau * dot(stage.source, self._matrices.one)
        return self._matrices.with_integral(x[0], gained), *x[1:]

    def residual(self, stage: Stage, x: Blocks, force: np.ndarray) -> Blocks:
        numbers = self._model.kappa, self._model.beta, stage.system.shift, stage.system.flux, stage.tau
        loads = stage.known, force, stage.source
        potential, conservation = _cahn_hilliard(
            x[:2], self._matrices.G, self._matrices.D, stage.K, loads, numbers
        )
        # The mass of x is exact, so the total is K's rounding, which the solver must not chase.
        return potential, self._matrices.without_total(conservation)

    def dissipation(self, stage: Stage, x: Blocks) -> float:
        # K annihilates constants only up to rounding, which a long step would magnify.
        return stage.system.flux * quadratic_form(stage.K, self._matrices.with_integral(x[1], 0.0))

    def work(self, stage: Stage, x: Blocks) -> float:
        return 0.0 if stage.source is None else stage.tau * dot(stage.source, x[1])


Flow = AllenCahn | CahnHilliard
FLOWS: dict[str, type[Flow]] = {"allen-cahn": AllenCahn, "cahn-hilliard": CahnHilliard}
